# SPDX-License-Identifier: MIT
# With -DPTM_SELFTEST, lib/malloc/ptmetal.c includes these files.
SELFTEST_FILES := $(wildcard lib/selftest/*.[ch])

LINT_SETS += selftest-parts selftest-32
LINT_FILES_selftest-parts := $(filter %.c,$(SELFTEST_FILES))
LINT_FLAGS_selftest-parts := -ffreestanding -DPTM_DEBUG
LINT_FILES_selftest-32 := lib/malloc/ptmetal.c
LINT_FLAGS_selftest-32 := -ffreestanding -m32 -DPTM_SELFTEST
