$(call program,binderbox,$(wildcard cli/*.c),\
	$(UTIL_LIBS))
