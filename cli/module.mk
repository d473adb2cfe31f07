$(call program,binderbox,$(wildcard cli/*.c),\
	$(BUILD)/lib/libinstance.a \
	$(LIBBINDERBOX) \
	$(UTIL_LIBS))
