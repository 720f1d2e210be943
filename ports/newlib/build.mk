# SPDX-License-Identifier: MIT
# newlib itself, from Debian's newlib-source. Its configure and make take minutes for each width,
# so the files that are needed are compiled directly, against the headers of libnewlib-dev.
NEWLIB := $(BUILD)/newlib
NEWLIB_TARBALL := $(lastword $(wildcard /usr/src/newlib/newlib-*.tar.*))
NEWLIB_CC = $(KERNEL_CC) $(KERNEL_WIDTH_$(arch)) $(KERNEL_TUNING_$(arch)) -O2 -g -w -ffreestanding \
	-nostdinc -isystem $(COMPILER_HEADERS) -isystem $(NEWLIB_HEADERS) -U__linux__ -fno-pie \
	-fno-stack-protector -fcf-protection=none -fno-asynchronous-unwind-tables

$(NEWLIB)/source/unpacked: $(NEWLIB_TARBALL)
	$(if $<,,$(error Debian's newlib-source is not installed; run `make deps-all`))
	$(call step,UNPACK)
	tar -xf $< -C $(@D) --strip-components=2 --wildcards '*/newlib/lib[cm]/*'
	touch $@

# newlib compiles mallocr.c once for each function, which a macro chooses.
NEWLIB_MALLOC_PARTS := MALLOC FREE CALLOC REALLOC MEMALIGN

# For the benchmark: newlib's own malloc, with its empty locks, as one object for each ARCH. It
# defines these functions as newlib_malloc() and so on, and needs newlib_sbrk().
NEWLIB_MALLOC = $(NEWLIB)/$(arch)/newlib-malloc.o
NEWLIB_MALLOC_CALLS := malloc free calloc realloc memalign
NEWLIB_MALLOC_FILES := stdlib/malloc stdlib/calloc stdlib/realloc stdlib/malign stdlib/mlock \
	reent/impure reent/sbrkr reent/reent

define newlib_rules
$(NEWLIB)/$(arch)/%: arch := $(arch)

$(NEWLIB)/$(arch)/obj/%.o: $(NEWLIB)/source/unpacked
	mkdir -p $$(@D)
	$$(NEWLIB_CC) $$(NEWLIB_FLAGS) -c $(NEWLIB)/source/$$*.[cS] -o $$@

$(NEWLIB)/$(arch)/mallocr/%.o: $(NEWLIB)/source/unpacked
	mkdir -p $$(@D)
	$$(NEWLIB_CC) -mgeneral-regs-only -DINTERNAL_NEWLIB -DDEFINE_$$* \
		-c $(NEWLIB)/source/libc/stdlib/mallocr.c -o $$@

$(NEWLIB_MALLOC_FILES:%=$(NEWLIB)/$(arch)/obj/libc/%.o): NEWLIB_FLAGS := -mgeneral-regs-only
$(NEWLIB_MALLOC): $(NEWLIB_MALLOC_PARTS:%=$(NEWLIB)/$(arch)/mallocr/%.o) \
		$(NEWLIB_MALLOC_FILES:%=$(NEWLIB)/$(arch)/obj/libc/%.o)
	$$(call step,LINK)
	$$(NEWLIB_CC) -r -nostdlib $$^ -o $$@
	objcopy --redefine-sym _sbrk=newlib_sbrk $(foreach name,$(NEWLIB_MALLOC_CALLS), \
		--redefine-sym $(name)=newlib_$(name) --keep-global-symbol=newlib_$(name)) $$@
endef
$(foreach arch,$(ARCHES),$(eval $(newlib_rules)))
