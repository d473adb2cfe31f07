$(call test_program,container-probe,tests/containers/probe.c,$(UTIL_LIBS))
