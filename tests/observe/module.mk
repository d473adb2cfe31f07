$(call test_program,observe-actor,tests/observe/actor.c,$(LIBBINDERBOX) $(UTIL))
