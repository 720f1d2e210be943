# SPDX-License-Identifier: MIT
# `make lint`. Each check that passes leaves a stamp, so a second run looks only at what changed.

LINT := $(BUILD)/lint
SOURCE_FOLDERS := $(wildcard .ci arch bench docs kernel lib ports tests tools)
find_sources = $(shell find $(SOURCE_FOLDERS) -type f $1)
with_interpreter = $(call find_sources,-perm -u+x -exec grep -lE '^#!.*[/ ]$1$$' {} +)

ifneq ($(filter lint format $(LINT)/%,$(MAKECMDGOALS)),)
C_FILES := $(call find_sources,\( -name '*.[ch]' -o -name '*.cpp' \))
SHELL_FILES := $(call with_interpreter,(ba)?sh)
PYTHON_FILES := $(sort $(call find_sources,-name '*.py') $(call with_interpreter,python3))
-include $(shell find $(LINT) -name '*.d' 2>/dev/null)
endif

LINT_STAMPS := $(LINT)/shellcheck $(LINT)/flake8 $(LINT)/mypy $(LINT)/clang-format
TIDIED :=

# Both compilers see every file of a set; clang-tidy sees a file in the first set that has it.
# gcc finds some faults only while it optimises, so it really compiles.
define lint_set
LINT_STAMPS += $(LINT_FILES_$1:%=$(LINT)/$1/%.compiled)
LINT_STAMPS += $(patsubst %,$(LINT)/$1/%.tidied,$(filter-out $(TIDIED),$(LINT_FILES_$1)))
TIDIED += $(LINT_FILES_$1)

$(LINT)/$1/%.compiled: %
	$$(call step,WARN)
	gcc -std=gnu11 -O2 $$(LINT_FLAGS_$1) $(WARNINGS) -MMD -MP -MT $$@ -MF $$@.d -S $$< -o /dev/null
	clang -std=gnu11 $$(LINT_FLAGS_$1) $(WARNINGS) -fsyntax-only $$<
	touch $$@

$(LINT)/$1/%.tidied: % $(LINT)/$1/%.compiled $(wildcard .clang-tidy */.clang-tidy */*/.clang-tidy)
	$$(call step,TIDY)
	clang-tidy --quiet $$< -- -std=gnu11 -fno-caret-diagnostics $$(LINT_FLAGS_$1)
	touch $$@
endef
$(foreach set,$(LINT_SETS),$(eval $(call lint_set,$(set))))

$(LINT)/clang-format: $(C_FILES) .clang-format
	$(call step,FORMAT)
	clang-format --dry-run --Werror $(C_FILES)
	touch $@

$(LINT)/shellcheck: $(SHELL_FILES)
	$(call step,SHELL)
	shellcheck $^
	touch $@

$(LINT)/flake8: $(PYTHON_FILES) .flake8
	$(call step,PYTHON)
	$(PYTHON) -m flake8 $(PYTHON_FILES)
	touch $@

$(LINT)/mypy: $(filter-out tests/%,$(PYTHON_FILES))
	$(call step,TYPES)
	$(PYTHON) -m mypy --strict --scripts-are-modules --no-error-summary --cache-dir=$@.cache $^
	touch $@

.PHONY: lint format lint-tools

$(LINT_STAMPS): | lint-tools
lint-tools:
	command -v apt-get >/dev/null || exit 0; tools/install-packages base lint

lint: $(LINT_STAMPS) ## check format, warnings, clang-tidy, shell and Python; installs its tools

format: ## put the C sources in the project's format
	clang-format -i $(C_FILES)
