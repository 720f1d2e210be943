/* SPDX-License-Identifier: MIT */
/* The memory of wrong_port.h. A page that it takes back really goes, so a late use is a crash. */
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ptmetal.h"
#include "wrong_port.h"

#define PAGE PTM_PAGE_SIZE
#define REGION_BYTES (16 * PAGE)
#define BREAK_BYTES (1024 * PAGE)
#define USABLE (PROT_READ | PROT_WRITE)

static char *region, *break_start, *break_now, *last_mapping;
static size_t lent, reserved;

size_t bytes_lent(void)
{
	return lent + reserved + (size_t)(break_now - break_start);
}

static char *fresh_pages(void *at, size_t bytes, int protection)
{
	return mmap(at, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1,
		    0);
}

/* Puts one frame behind all these pages. */
static char *one_frame(char *start, size_t bytes)
{
	int frame = memfd_create("frame", 0);

	if (ftruncate(frame, PAGE))
		return NULL;
	for (size_t at = 0; at < bytes; at += PAGE)
		(void)mmap(start + at, PAGE, USABLE, MAP_SHARED | MAP_FIXED, frame, 0);
	return start;
}

static void *shrink(size_t bytes)
{
	char *old = break_now;

	if (mistake("fine-grower-never-shrinks"))
		return (void *)-1;
	if (mistake("grower-ignores-shrinking"))
		return old;
	break_now -= bytes;
	fresh_pages(break_now, bytes, PROT_NONE);
	if (mistake("grower-shrinks-too-far"))
		fresh_pages(break_now - PAGE, PAGE, USABLE);
	return old;
}

static void *grow(void *context, ptrdiff_t amount)
{
	size_t bytes = (size_t)amount;
	char *old = break_now;

	if (amount <= 0)
		return amount ? shrink(-bytes) : old;
	if (mistake("all-refuse") || bytes > (size_t)(break_start + BREAK_BYTES - old))
		return NULL;
	if (mistake("fine-grower-allocates"))
		ptm_free(ptm_malloc(100));
	if (mistake("fine-grower-skips-bytes"))
		old += 13;
	if (!mistake("grower-maps-nothing"))
		mprotect(break_start, (size_t)(old - break_start) + bytes, USABLE);
	if (mistake("grower-maps-one-frame"))
		one_frame(old, bytes);
	if (mistake("grower-wipes-earlier-pages"))
		fresh_pages(break_start, PAGE, USABLE);
	if (!mistake("grower-stands-still"))
		break_now = old + (mistake("grower-gives-less") ? bytes / 2 : bytes);
	if (mistake("grower-gives-the-stack"))
		return __builtin_frame_address(0);
	if (mistake("grower-gives-the-region"))
		return region + PAGE;
	return (void)context, mistake("grower-returns-new-break") ? break_now : old;
}

static void *map(void *context, size_t bytes)
{
	char *start;

	(void)context;
	if (mistake("all-refuse"))
		return NULL;
	if (mistake("map-refuses-with-minus-one"))
		return MAP_FAILED;
	if (mistake("map-repeats") && last_mapping)
		return last_mapping;
	if (mistake("map-gives-the-region"))
		return region;
	if (mistake("map-wipes-the-last") && last_mapping)
		fresh_pages(last_mapping, PAGE, USABLE);
	start = fresh_pages(NULL, bytes, USABLE);
	lent += bytes;
	if (mistake("map-reuses-dirty-pages") && lent == 2 * bytes && !last_mapping)
		start[bytes - 1] = 1;
	last_mapping = start;
	if (mistake("map-maps-one-frame"))
		one_frame(start, bytes);
	return start + (mistake("map-is-unaligned") ? 16 : 0);
}

static void unmap(void *context, void *start, size_t bytes)
{
	(void)context;
	last_mapping = NULL;
	lent -= bytes;
	munmap(start, bytes);
}

/* Hands out neighbours, so that one page too many is a page of another mapping. */
static void *map_downwards(void *context, size_t bytes)
{
	(void)context;
	lent += bytes;
	return fresh_pages(break_start + BREAK_BYTES - lent, bytes, USABLE);
}

static void unmap_too_much(void *context, void *start, size_t bytes)
{
	(void)context;
	fresh_pages(start, bytes + PAGE, USABLE);
}

static void *remap(void *context, void *start, size_t old_bytes, size_t new_bytes)
{
	char *moved;

	if (mistake("remap-refuses-too-late"))
		fresh_pages(start, old_bytes, USABLE);
	if (mistake("remap-refuses-too-late") || mistake("fine-remap-refuses"))
		return NULL;
	if (mistake("remap-refuses-with-minus-one"))
		return MAP_FAILED;
	if (mistake("remap-takes-the-neighbour"))
		return last_mapping;
	moved = map(context, new_bytes);
	if (!mistake("remap-loses-data"))
		memcpy(moved, start, old_bytes < new_bytes ? old_bytes : new_bytes);
	if (mistake("remap-maps-one-frame") && new_bytes > old_bytes)
		one_frame(moved + old_bytes, new_bytes - old_bytes);
	unmap(context, start, old_bytes);
	return moved;
}

static void *reserve(void *context, size_t bytes)
{
	static char *start;

	(void)context;
	if (mistake("all-refuse"))
		return NULL;
	if (start && mistake("reserve-repeats"))
		return start;
	start = fresh_pages(NULL, 2 * bytes, PROT_NONE);
	start += -(uintptr_t)start % bytes;
	reserved += bytes;
	return start + (mistake("reserve-is-unaligned") ? PAGE : 0);
}

static void unreserve(void *context, void *start, size_t bytes)
{
	(void)context;
	reserved -= bytes;
	munmap(start, bytes);
}

static int commit(void *context, void *start, size_t bytes)
{
	(void)context;
	if (mistake("fine-commit-refuses"))
		return -1;
	fresh_pages(start, bytes, USABLE);
	if (mistake("commit-wipes-the-last") && lent)
		fresh_pages((char *)start - PAGE, PAGE, USABLE);
	lent += bytes;
	return mistake("commit-returns-true");
}

static void decommit(void *context, void *start, size_t bytes)
{
	(void)context;
	lent -= bytes;
	fresh_pages(start, bytes, PROT_NONE);
	if (mistake("decommit-takes-more"))
		fresh_pages((char *)start - PAGE, PAGE, USABLE);
}

static void discard(void *context, void *start, size_t bytes)
{
	(void)context;
	fresh_pages(start, bytes + (mistake("discard-takes-more") ? PAGE : 0), USABLE);
}

void give_memory(void)
{
	struct ptm_source source = { NULL,   grow,     map,	  unmap,   remap, reserve,
				     commit, decommit, unreserve, discard, true };

	region = fresh_pages(NULL, REGION_BYTES, USABLE);
	break_start = break_now = fresh_pages(NULL, BREAK_BYTES, PROT_NONE);
	if (mistake("no-memory"))
		return;
	if (mistake("region-maps-one-frame"))
		one_frame(region + PAGE, REGION_BYTES - PAGE);
	if (!mistake("all-refuse") && !mistake("fine-without-a-region"))
		ptm_add_region(region, REGION_BYTES);
	if (mistake("region-has-another-use"))
		memset(region, 0, PAGE);
	if (mistake("unmap-takes-more")) {
		source.map = map_downwards;
		source.unmap = unmap_too_much;
	}
	ptm_set_source(NULL, &source);
}
