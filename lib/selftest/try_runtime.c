/* SPDX-License-Identifier: MIT */
/* Trials of what C itself takes for granted: zeroed statics, memset, memcpy and memmove. */
#include "selftest.h"

/* Under other names, so that they clash with no declaration or macro of the port's. */
#define QUOTED(text) #text
#define QUOTED_VALUE(macro) QUOTED(macro)
#define SYMBOL_OF(name) __asm__(QUOTED_VALUE(__USER_LABEL_PREFIX__) #name)
void *ptm_tried_memset(void *to, int byte, size_t bytes) SYMBOL_OF(memset);
void *ptm_tried_memcpy(void *to, const void *from, size_t bytes) SYMBOL_OF(memcpy);
void *ptm_tried_memmove(void *to, const void *from, size_t bytes) SYMBOL_OF(memmove);

#define SHEET_BYTES 160U
#define SHEET_MARGIN 16U
#define OFFSETS_TRIED 9U /* every place in a word, on both sides */
#define LENGTHS_TRIED 40U
#define FILL_TRIED 0xe5

typedef void *copy_fn(void *to, const void *from, size_t bytes);

INTERNAL const char *try_bss(struct call *call)
{
	static volatile size_t never_written[16];

	(void)call;
	for (size_t i = 0; i < sizeof(never_written) / sizeof(never_written[0]); i++)
		if (never_written[i])
			return "static variables do not start as 0: the boot code must clear .bss";
	return NULL;
}

/* A sheet is volatile, or the compiler would use the suspects to fill and to read it. */
static void number_sheet(volatile unsigned char *sheet)
{
	for (size_t i = 0; i < SHEET_BYTES; i++)
		sheet[i] = (unsigned char)i;
}

/* Whether just the @bytes at @to have changed, to @first and on by @step. */
static bool sheet_shows(const volatile unsigned char *sheet, size_t to, size_t bytes, size_t first,
			size_t step)
{
	for (size_t i = 0; i < SHEET_BYTES; i++)
		if (sheet[i] != (i - to < bytes ? first + (i - to) * step : i))
			return false;
	return true;
}

INTERNAL const char *try_memset(struct call *call)
{
	void *(*volatile fill)(void *to, int byte, size_t bytes) = ptm_tried_memset;
	unsigned char sheet[SHEET_BYTES];

	(void)call;
	for (size_t to = SHEET_MARGIN; to < SHEET_MARGIN + OFFSETS_TRIED; to++) {
		for (size_t bytes = 0; bytes < LENGTHS_TRIED; bytes++) {
			number_sheet(sheet);
			if (fill(sheet + to, FILL_TRIED, bytes) != sheet + to)
				return "memset does not return its destination";
			if (!sheet_shows(sheet, to, bytes, FILL_TRIED, 0))
				return "memset does not fill exactly the bytes that it is given";
		}
	}
	return NULL;
}

/* Copies from @from to each of the places from @first on. */
static bool copies_rightly(copy_fn *volatile copy, size_t first, size_t from)
{
	unsigned char sheet[SHEET_BYTES];

	for (size_t to = first; to < first + OFFSETS_TRIED; to++) {
		for (size_t bytes = 0; bytes < LENGTHS_TRIED; bytes++) {
			number_sheet(sheet);
			if (copy(sheet + to, sheet + from, bytes) != sheet + to ||
			    !sheet_shows(sheet, to, bytes, from, 1))
				return false;
		}
	}
	return true;
}

INTERNAL const char *try_memcpy(struct call *call)
{
	(void)call;
	if (copies_rightly(ptm_tried_memcpy, SHEET_MARGIN, SHEET_BYTES / 2) &&
	    copies_rightly(ptm_tried_memcpy, SHEET_BYTES / 2, SHEET_MARGIN + 1))
		return NULL;
	return "memcpy does not copy exactly the given bytes and return its destination";
}

INTERNAL const char *try_memmove(struct call *call)
{
	(void)call;
	if (copies_rightly(ptm_tried_memmove, SHEET_MARGIN, SHEET_MARGIN + OFFSETS_TRIED / 2))
		return NULL;
	return "memmove does not copy overlapping bytes both ways and return its destination";
}
