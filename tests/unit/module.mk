$(call unit_test,util,tests/unit/util.c,$(UTIL_LIBS))
