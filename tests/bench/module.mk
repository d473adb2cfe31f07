bench_sources = $(patsubst %,tests/bench/%.c,$(1) measure) tests/helpers/child.c

$(call test_program,bench-calls,$(call bench_sources,calls echo) \
	$(wildcard tests/conformance/raw/*.c),$(UTIL_LIBS))
$(call test_program,bench-filter,$(call bench_sources,filter),$(UTIL_LIBS))
$(call test_program,bench-library,$(call bench_sources,library),$(LIBBINDERBOX))
$(call test_program,bench-lookup,$(call bench_sources,lookup),$(MANAGER_LIBS))

.PHONY: bench
bench:
	@scripts/need-packages build check bench
	@$(MAKE) --no-print-directory all test-programs
	@BUILD=$(BUILD) tests/bench/run $(BENCH)
