# SPDX-License-Identifier: MIT
# newlib itself, from Debian's newlib-source. Its configure and make take minutes for each width,
# so the files that are needed are compiled directly, against the headers of libnewlib-dev.
NEWLIB := $(BUILD)/newlib
NEWLIB_TARBALL := $(lastword $(wildcard /usr/src/newlib/newlib-*.tar.*))
NEWLIB_CC = $(KERNEL_CC) $(KERNEL_WIDTH_$(arch)) $(KERNEL_TUNING_$(arch)) -O2 -g -ffreestanding \
	-nostdinc -isystem $(COMPILER_HEADERS) -isystem $(NEWLIB_HEADERS) -U__linux__ -fno-pie \
	-fno-stack-protector -fcf-protection=none -fno-asynchronous-unwind-tables

$(NEWLIB)/source/unpacked: $(NEWLIB_TARBALL)
	$(if $<,,$(error Debian's newlib-source is not installed; run `make deps-all`))
	$(call step,UNPACK)
	tar -xf $< -C $(@D) --strip-components=2 --wildcards '*/newlib/lib[cm]/*'
	touch $@

# newlib's own malloc. It compiles mallocr.c once for each function, which a macro chooses.
NEWLIB_MALLOC_PARTS := MALLOC FREE CALLOC REALLOC MEMALIGN
NEWLIB_MALLOC_FILES := stdlib/malloc stdlib/calloc stdlib/realloc stdlib/malign stdlib/mlock \
	reent/impure reent/sbrkr reent/reent
NEWLIB_MALLOC_OBJECTS = $(NEWLIB_MALLOC_PARTS:%=$(NEWLIB)/$(arch)/mallocr/%.o) \
	$(NEWLIB_MALLOC_FILES:%=$(NEWLIB)/$(arch)/obj/libc/%.o)

# For the benchmark: that malloc, with its empty locks, as one object for each ARCH. It defines
# these functions as newlib_malloc() and so on, and needs newlib_sbrk().
NEWLIB_MALLOC = $(NEWLIB)/$(arch)/newlib-malloc.o
NEWLIB_MALLOC_CALLS := malloc free calloc realloc memalign

# What the demo needs of libc and libm. The archive has newlib's malloc too, as any newlib does.
NEWLIB_LIBC = $(NEWLIB)/$(arch)/libc.a
newlib_files = $(addprefix $1/,$2)
NEWLIB_FILES = libc/machine/$(arch)/setjmp \
	$(call newlib_files,libc/ctype,ctype_ iswspace iswspace_l) \
	$(call newlib_files,libc/errno,errno) \
	$(call newlib_files,libc/locale,lnumeric locale localeconv) \
	$(call newlib_files,libc/misc,fini) \
	$(call newlib_files,libc/reent,closer fstatr gettimeofdayr isattyr lseekr readr \
		signalr writer) \
	$(call newlib_files,libc/signal,signal) \
	$(call newlib_files,libc/stdio,asprintf fclose fflush findfp fiprintf fprintf \
		fputs fputwc fvwrite fwalk makebuf printf puts sccl setvbuf siscanf snprintf \
		sprintf sscanf stdio svfiprintf svfiscanf svfprintf svfscanf ungetc vfiprintf \
		vfprintf vsnprintf wbuf wsetup) \
	$(call newlib_files,libc/stdlib,__atexit __call_atexit abort assert atexit div \
		dtoa environ envlock exit gdtoa-gethex gdtoa-hexnan getenv_r mbrtowc mbtowc_r \
		mprec reallocarray reallocf strtod strtol strtoll strtoul strtoull wcrtomb \
		wctomb_r) \
	$(call newlib_files,libc/string,memchr memcmp memcpy memmove memset strcmp \
		strcpy strdup strdup_r strlen strncmp) \
	$(call newlib_files,libc/syscalls,syssbrk) \
	$(call newlib_files,libc/time,difftime gettzinfo gmtime gmtime_r lcltime \
		lcltime_r mktime month_lengths time tzcalc_limits tzlock tzset tzset_r tzvars) \
	$(call newlib_files,libm/common,s_cbrt s_copysign s_finite s_lib_ver s_nan \
		s_rint s_scalbn s_trunc sf_nan) \
	$(call newlib_files,libm/math,e_acos e_asin e_atan2 e_exp e_fmod e_log e_log10 \
		e_pow e_rem_pio2 e_sqrt k_cos k_rem_pio2 k_sin k_tan s_atan s_ceil s_cos \
		s_fabs s_floor s_sin s_tan w_acos w_asin w_atan2 w_exp w_fmod w_log w_log10 \
		w_pow w_sqrt)

# newlib makes these from vfprintf.c and vfscanf.c, narrowed by macros.
NEWLIB_VARIANT_svfprintf := vfprintf.c -DSTRING_ONLY
NEWLIB_VARIANT_vfiprintf := vfprintf.c -DINTEGER_ONLY
NEWLIB_VARIANT_svfiprintf := vfprintf.c -DSTRING_ONLY -DINTEGER_ONLY
NEWLIB_VARIANT_svfscanf := vfscanf.c -DSTRING_ONLY
NEWLIB_VARIANT_svfiscanf := vfscanf.c -DSTRING_ONLY -DINTEGER_ONLY

define newlib_rules
$(NEWLIB)/$(arch)/%: arch := $(arch)

$(NEWLIB)/$(arch)/obj/%.o: $(NEWLIB)/source/unpacked
	mkdir -p $$(@D)
	$$(NEWLIB_CC) -w $$(NEWLIB_FLAGS) -I$(NEWLIB)/source/$$(*D) -I$(NEWLIB)/source/libm/common \
		-c $(NEWLIB)/source/$$(*D)/$$(or $$(NEWLIB_VARIANT_$$(*F)),$$(*F).[cS]) -o $$@

$(NEWLIB)/$(arch)/mallocr/%.o: $(NEWLIB)/source/unpacked
	mkdir -p $$(@D)
	$$(NEWLIB_CC) -w $$(NEWLIB_FLAGS) -DINTERNAL_NEWLIB -DDEFINE_$$* \
		-c $(NEWLIB)/source/libc/stdlib/mallocr.c -o $$@

$(NEWLIB_MALLOC_OBJECTS): NEWLIB_FLAGS := -mgeneral-regs-only
$(NEWLIB_MALLOC): $(NEWLIB_MALLOC_OBJECTS)
	$$(call step,LINK)
	$$(NEWLIB_CC) -r -nostdlib $$^ -o $$@
	objcopy --redefine-sym _sbrk=newlib_sbrk $(foreach name,$(NEWLIB_MALLOC_CALLS), \
		--redefine-sym $(name)=newlib_$(name) --keep-global-symbol=newlib_$(name)) $$@

$(NEWLIB_LIBC): $(NEWLIB_MALLOC_OBJECTS) $(NEWLIB_FILES:%=$(NEWLIB)/$(arch)/obj/%.o)
	$$(call step,AR)
	rm -f $$@
	$(AR) qcs $$@ $$^
endef
$(foreach arch,$(ARCHES),$(eval $(newlib_rules)))
