# SPDX-License-Identifier: MIT
# Whoever links these compiles them, with -Ilib/malloc.
INSPECT_SOURCES := $(wildcard lib/inspect/*.c)
VIEW_SOURCES := lib/inspect/print.c $(sort $(wildcard lib/inspect/scan*.c lib/inspect/view*.c))

LINT_SETS += inspect-64 inspect-32
LINT_FILES_inspect-64 := $(INSPECT_SOURCES)
LINT_FILES_inspect-32 := $(INSPECT_SOURCES)
LINT_FLAGS_inspect-64 := -m64 -ffreestanding -Ilib/malloc -DPTM_EVENTS
LINT_FLAGS_inspect-32 := -m32 -ffreestanding -Ilib/malloc
