$(call program,binderbox,$(wildcard cli/*.c),\
	$(LIBBINDERBOX) \
	$(UTIL_LIBS))
