# Test programs that need a binder client of raw ioctls add $(RAW_CLIENT) to their sources.
RAW_CLIENT := tests/conformance/raw/wire.c tests/conformance/raw/client.c

conformance_harness := tests/conformance/raw/wire.c \
	$(patsubst %,tests/conformance/harness/%.c,actor check clients leaks stage talk)
conformance_puppet := $(RAW_CLIENT) $(patsubst %,tests/conformance/harness/%.c,leaks puppet stream)

$(call test_program,conformance,$(conformance_harness) \
	$(patsubst %,tests/conformance/harness/%.c,freezer main mounts) \
	$(sort $(wildcard tests/conformance/cases/*.c)),)
$(call test_program,conformance-random,$(conformance_harness) \
	$(wildcard tests/conformance/random/*.c),)
$(call test_program,conformance-puppet,$(conformance_puppet),)

# The 32-bit client is static, so the host needs no 32-bit libraries.
CC32 ?= i686-linux-gnu-gcc

ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine)),)
test-programs: $(BUILD)/tests/conformance-puppet32
endif

$(BUILD)/tests/conformance-puppet32: $(conformance_puppet) \
		$(wildcard tests/conformance/*/*.h) lib/util/binder-abi.h lib/util/macro.h
	$(call say,CC32,$@)
	@mkdir -p $(@D)
	$(Q)$(CC32) -std=gnu11 -D_GNU_SOURCE -I. -Ilib -O2 $(WARNINGS) -static -pthread -o $@ \
		$(conformance_puppet)
