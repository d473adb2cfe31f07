$(foreach source,$(wildcard examples/*.c),\
	$(call test_program,$(basename $(notdir $(source))),$(source),$(LIBBINDERBOX)))
