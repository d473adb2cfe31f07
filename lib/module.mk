$(call archive,$(LIBBINDERBOX),$(wildcard lib/*.c))
all: $(LIBBINDERBOX)
