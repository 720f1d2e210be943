# SPDX-License-Identifier: MIT
# Whoever links this compiles it, with ptmetal.h on the include path.
KMALLOC_SOURCES := lib/kmalloc/ptmetal_kmalloc.c

LINT_SETS += kmalloc
LINT_FILES_kmalloc := $(KMALLOC_SOURCES)
LINT_FLAGS_kmalloc := -ffreestanding -Ilib/malloc
