# SPDX-License-Identifier: MIT
# One Criterion program, under ASan and UBSan: the cases of tests/cases, which the kernels run
# too, and those of this folder, which need a host.
CRITERION := $(BUILD)/tests/criterion
CRITERION_CASES := $(wildcard tests/host/*.c tests/cases/*.c)
CRITERION_SOURCES := lib/malloc/ptmetal.c $(INSPECT_SOURCES) $(CRITERION_CASES)
CRITERION_OBJECTS := $(CRITERION_SOURCES:%.c=$(CRITERION).objects/%.o)
CRITERION_FLAGS := -Ilib/malloc -Ilib/inspect -Itests

$(CRITERION).objects/%.o: %.c tests/host/build.mk
	$(call step,CC)
	$(CC) -std=gnu11 -Og -g $(SANITIZERS) $(WARNINGS) $(CRITERION_FLAGS) -MMD -MP -c $< -o $@

# The folders are there so that removing a file links the program again.
$(CRITERION): $(CRITERION_OBJECTS) $(wildcard tests/host tests/cases)
	$(call step,LD)
	$(CC) $(SANITIZERS) $(CRITERION_OBJECTS) -lcriterion -pthread -o $@

-include $(CRITERION_OBJECTS:.o=.d)
TEST_NEEDS += $(CRITERION)

LINT_SETS += criterion
LINT_FILES_criterion := $(CRITERION_CASES)
LINT_FLAGS_criterion := $(CRITERION_FLAGS)
