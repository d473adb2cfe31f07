$(call test_program,java-peer,tests/java/peer.c,$(LIBBINDERBOX))
