$(call archive,$(UTIL),$(wildcard lib/util/*.c))
