# SPDX-License-Identifier: MIT
# A port that is wrong on purpose, for the self-test. The tests build this folder's other files.
WRONG_PORT := $(BUILD)/tests/wrong-port
WRONG_PORT_SOURCES := $(wildcard tests/dist/wrong_*.c)
WRONG_PORT_FLAGS := -D_GNU_SOURCE -fno-builtin -Itests/dist -DPTM_PORT='"wrong_port.h"' -DPTM_SELFTEST

$(WRONG_PORT): $(DIST_CORE) $(WRONG_PORT_SOURCES) tests/dist/wrong_port.h
	$(call step,CC)
	$(CC) $(WARNINGS) $(WRONG_PORT_FLAGS) -c $(DIST)/ptmetal.c -o $@.o
	objcopy --rename-section .bss=allocator_bss $@.o
	$(CC) $(WARNINGS) $(WRONG_PORT_FLAGS) -I$(DIST) $(WRONG_PORT_SOURCES) $@.o -pthread -o $@

TEST_NEEDS += $(WRONG_PORT)
LINT_SETS += dist-tests
LINT_FILES_dist-tests := $(wildcard tests/dist/*.c)
LINT_FLAGS_dist-tests := $(WRONG_PORT_FLAGS) -I$(DIST)
$(BUILD)/lint/dist-tests/flags: | $(DIST_FILES)
