# `make check-vm` runs each program in tests/vm/jobs/. A job prints TAP and starts its machines
# with tests/vm/boot. VM_JOBS="tests/vm/jobs/NAME..." narrows the run.

VM_JOBS ?= $(sort $(wildcard tests/vm/jobs/*))

.PHONY: check-vm
check-vm:
	@scripts/need-packages build check vm
	@$(MAKE) --no-print-directory all test-programs
	@for kernel in binderfs debian-6.1 debian-6.12; do tests/vm/kernel $$kernel >/dev/null || exit; done
	@BUILD=$(BUILD) tests/run $(VM_JOBS)
