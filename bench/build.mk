# SPDX-License-Identifier: MIT
BENCH := $(BUILD)/bench
BENCH_HOST_FLAGS := -D_GNU_SOURCE -Ibench -Ibench/host -Ilib/malloc -Ilib/inspect
BENCH_HEADERS := $(wildcard bench/*.h bench/*/*.h)

# Without -fno-builtin the compiler removes a malloc and its free.
$(BENCH)/measure: bench/host/measure.c bench/workloads.c
$(BENCH)/make-trace: bench/host/make-trace.c $(INSPECT_SOURCES) lib/malloc/ptmetal.c
$(BENCH)/measure $(BENCH)/make-trace: $(BENCH_HEADERS)
	$(call step,CC)
	$(CC) -std=gnu11 -O2 -g -fno-builtin $(WARNINGS) $(BENCH_HOST_FLAGS) -o $@ $(filter %.c,$^)

LINT_SETS += bench-host
LINT_FILES_bench-host := bench/workloads.c $(wildcard bench/host/*.c)
LINT_FLAGS_bench-host := $(BENCH_HOST_FLAGS)
