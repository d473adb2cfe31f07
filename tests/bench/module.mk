$(call test_program,bench-calls,$(patsubst %,tests/bench/%.c,calls echo measure) \
	tests/helpers/child.c $(wildcard tests/conformance/raw/*.c),$(UTIL_LIBS))
$(call test_program,bench-filter,tests/bench/filter.c tests/bench/measure.c tests/helpers/child.c,$(UTIL_LIBS))
$(call test_program,bench-library,tests/bench/library.c tests/bench/measure.c tests/helpers/child.c,\
	$(LIBBINDERBOX))

.PHONY: bench
bench:
	@scripts/need-packages build check bench
	@$(MAKE) --no-print-directory all test-programs
	@BUILD=$(BUILD) tests/bench/run $(BENCH)
