# SPDX-License-Identifier: MIT
# The kernel that docs/porting.md starts from. Of ptmetal it uses only the two dist files.
BAREBONES := $(BUILD)/barebones/kernel
BAREBONES_SOURCES := $(wildcard ports/barebones/*.c)
BAREBONES_FLAGS := -m32 -ffreestanding -mgeneral-regs-only -fno-pie -DPTM_SELFTEST

$(BAREBONES): $(DIST_CORE) $(wildcard ports/barebones/*.*)
	$(call step,CC)
	$(CC) $(BAREBONES_FLAGS) -Os $(WARNINGS) -I$(DIST) -nostdlib -static -T ports/barebones/link.ld \
		$(BAREBONES_SOURCES) $(DIST)/ptmetal.c -o $@

.PHONY: barebones
barebones: $(BAREBONES) ## boot ports/barebones, the smallest kernel with a heap
	qemu-system-i386 -kernel $< -nic none -display none -serial stdio -no-reboot

TEST_ALL_NEEDS += $(BAREBONES)
LINT_SETS += barebones
LINT_FILES_barebones := $(BAREBONES_SOURCES) $(wildcard ports/barebones/extras/*.c)
LINT_FLAGS_barebones := $(BAREBONES_FLAGS) -Ilib/malloc -Iports/barebones
