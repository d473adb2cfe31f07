$(call unit_test,util,tests/unit/util.c,$(UTIL_LIBS))
$(call unit_test,userfiles,tests/unit/userfiles.c,$(UTIL_LIBS))
