# All but the programs' own files, for the CLI and the tests too.
INSTANCE := $(BUILD)/lib/libinstance.a
$(call archive,$(INSTANCE),\
	$(filter-out %/hook.c %/wrapper.c,$(wildcard containerd-hook/*.c)))

$(call program,binderbox-keeper,$(wildcard containerd-hook/keeper/*.c),$(INSTANCE) $(UTIL_LIBS))
