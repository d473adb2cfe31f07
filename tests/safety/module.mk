$(call test_program,safety,$(wildcard tests/safety/*.c) tests/helpers/child.c $(RAW_CLIENT),$(UTIL))
