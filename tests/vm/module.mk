# `make check-vm` runs each program in tests/vm/jobs/. A job prints TAP and starts its machines
# with tests/vm/boot. VM_JOBS="tests/vm/jobs/NAME..." narrows the run.

VM_JOBS ?= $(sort $(wildcard tests/vm/jobs/*))

.PHONY: check-vm
check-vm:
	@scripts/need-packages build check vm
	@$(MAKE) --no-print-directory all test-programs
	@for kernel in binderfs debian-6.1 debian-6.12; do tests/vm/kernel $$kernel >/dev/null || exit; done
	@BUILD=$(BUILD) JOBS=$${JOBS:-1} tests/run $(VM_JOBS)

# Compiles and links everything for arm64, in $(BUILD)/arm64. Nothing is run.
.PHONY: cross-arm64
cross-arm64:
	@scripts/need-packages build cross-arm64
	@root=$$(tests/vm/arm64-root) && PKG_CONFIG_SYSROOT_DIR=$$root \
		PKG_CONFIG_LIBDIR=$$root/usr/lib/aarch64-linux-gnu/pkgconfig \
		$(MAKE) --no-print-directory BUILD=$(BUILD)/arm64 WERROR=1 \
		CC="aarch64-linux-gnu-gcc --sysroot=$$root" AR=aarch64-linux-gnu-ar all
