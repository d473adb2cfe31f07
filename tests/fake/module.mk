# Programs that drive the core through fake clients link $(FAKE_LIBS).
FAKE := $(BUILD)/lib/libfake.a
FAKE_LIBS := $(FAKE) $(BINDER_CORE) $(UTIL_LIBS) \
	$(foreach function,malloc calloc realloc reallocarray free,-Xlinker --wrap=$(function))

$(call archive,$(FAKE),$(wildcard tests/fake/*.c) tests/conformance/raw/wire.c)
