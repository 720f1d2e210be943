/* SPDX-License-Identifier: MIT */
/*
 * The standard names, with newlib's prototypes, and errno. linker.ld has the names that are
 * plain aliases. An image that links a C library leaves this file out.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include "kernel/cpu.h"
#include "ptmetal.h"

#define CHECK_ALIAS(standard, ours)                                                          \
	_Static_assert(__builtin_types_compatible_p(__typeof__(standard), __typeof__(ours)), \
		       #standard " has the type of " #ours)

CHECK_ALIAS(malloc, ptm_malloc);
CHECK_ALIAS(free, ptm_free);
CHECK_ALIAS(calloc, ptm_calloc);
CHECK_ALIAS(realloc, ptm_realloc);
CHECK_ALIAS(reallocarray, ptm_reallocarray);
CHECK_ALIAS(memalign, ptm_memalign);
CHECK_ALIAS(posix_memalign, ptm_posix_memalign);
CHECK_ALIAS(valloc, ptm_valloc);
CHECK_ALIAS(pvalloc, ptm_pvalloc);
CHECK_ALIAS(malloc_trim, ptm_trim);
_Static_assert(ENOMEM == PTM_ENOMEM && EINVAL == PTM_EINVAL, "posix_memalign returns these");

int *__errno(void)
{
	return &this_cpu()->error_number;
}

void *aligned_alloc(size_t alignment, size_t bytes)
{
	if (alignment && !(alignment & (alignment - 1)))
		return ptm_aligned_alloc(alignment, bytes);
	errno = EINVAL;
	return NULL;
}

size_t malloc_usable_size(void *block)
{
	return ptm_usable_size(block);
}

int mallopt(int parameter, int value)
{
	static const struct {
		int parameter;
		enum ptm_option option;
	} options[] = {
		{ M_MXFAST, PTM_MXFAST },     { M_TRIM_THRESHOLD, PTM_TRIM_THRESHOLD },
		{ M_TOP_PAD, PTM_TOP_PAD },   { M_MMAP_THRESHOLD, PTM_MMAP_THRESHOLD },
		{ M_MMAP_MAX, PTM_MMAP_MAX },
	};

	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		if (options[i].parameter == parameter)
			return !ptm_mallopt(NULL, options[i].option, (size_t)value);
	return 0;
}

struct mallinfo mallinfo(void)
{
	struct ptm_mallinfo info;

	ptm_mallinfo(NULL, &info);
	return (struct mallinfo){
		.arena = info.arena,
		.ordblks = info.ordblks,
		.smblks = info.smblks,
		.hblks = info.hblks,
		.hblkhd = info.hblkhd,
		.fsmblks = info.fsmblks,
		.uordblks = info.uordblks,
		.fordblks = info.fordblks,
		.keepcost = info.keepcost,
	};
}
