# SPDX-License-Identifier: MIT
# The test kernel: its own cases, and those that it shares with the host.

IMAGES += ptmetal-test
ptmetal-test_SOURCES = $(sort $(wildcard tests/kernel/*.c)) $(sort $(wildcard tests/cases/*.c)) \
	$(INSPECT_SOURCES) $(KMALLOC_SOURCES)
TEST_NEEDS += $(ARCHES:%=$(BUILD)/%/ptmetal-test.img)

# Cases run in the order in which they are written, and compile faster at -O1.
KERNEL_CFLAGS_tests/kernel := -O1 -fno-toplevel-reorder
KERNEL_CFLAGS_tests/cases := $(KERNEL_CFLAGS_tests/kernel)
