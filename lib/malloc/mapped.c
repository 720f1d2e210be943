/* SPDX-License-Identifier: MIT */
/* Mapped chunks: a big block has a mapping of its own, which goes back when it is freed. */
#include "internal.h"

/* With no next chunk to borrow a word from, a mapped chunk needs one more. */
static size_t mapping_size(size_t lead, size_t size)
{
	return align_up(lead + size + WORD_BYTES, PAGE_BYTES);
}

static OUT_OF_LINE struct chunk *write_mapped_header(struct heap_range *range, size_t lead)
{
	struct chunk *chunk = (struct chunk *)(range->start + lead);

	range->header = lead;
	chunk->prev_size = lead;
	chunk_set_head(chunk, (range->size - lead) | CHUNK_MAPPED);
	return chunk;
}

static void count_mapped(struct ptm_heap *heap, size_t change)
{
	heap->mapped_bytes += change;
	note_used_elsewhere(heap, change);
}

/* NULL if @size is not to be mapped, or the source refuses. Needs the source lock. */
INTERNAL struct chunk *map_chunk(struct call *call, size_t size)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range *range;

	if (size < shared_load(heap->settings.mmap_threshold) ||
	    heap->mapped_chunks >= shared_load(heap->settings.mmap_max))
		return NULL;
	range = source_map(call, mapping_size(0, size), RANGE_MAPPED_CHUNK);
	if (!range)
		return NULL;
	heap->mapped_chunks++;
	count_mapped(heap, range->size);
	tell(heap, PTM_EVENT_TAKE_MAPPED, range_first_chunk(range), range->size, 0);
	return write_mapped_header(range, 0);
}

/* A program that frees a block of some size will likely want another, so stop mapping those. */
static void slide_threshold(struct ptm_heap *heap, size_t size)
{
	struct heap_settings *settings = &heap->settings;

	if (shared_load(settings->fixed) || size < shared_load(settings->mmap_threshold) ||
	    size >= MMAP_CEILING)
		return;
	shared_store(settings->mmap_threshold, size);
	shared_store(settings->trim_threshold, 2 * size);
	tell(heap, PTM_EVENT_THRESHOLD, NULL, size, 0);
}

INTERNAL void unmap_chunk(struct call *call, struct chunk *chunk)
{
	tell(call->heap, PTM_EVENT_UNMAP, chunk, chunk_size(chunk), 0);
	slide_threshold(call->heap, chunk_size(chunk));
	source_unmap_freed(call, range_find(call, chunk));
}

static void *move_mapping(const struct ptm_source *source, void *old, size_t old_bytes,
			  size_t bytes)
{
	void *start;

	if (source->remap)
		return source->remap(source->context, old, old_bytes, bytes);
	start = source->map(source->context, bytes);
	if (start) {
		copy_bytes(start, old, lesser(old_bytes, bytes));
		source->unmap(source->context, old, old_bytes);
	}
	return start;
}

/* Fits the mapping of @old to a chunk of @size. Returns that chunk, or NULL for no change. */
INTERNAL struct chunk *remap_chunk(struct call *call, struct chunk *old, size_t size)
{
	struct heap_range *range = range_find(call, old);
	struct chunk *chunk = NULL;
	size_t lead = range->header, old_bytes = range->size, bytes = mapping_size(lead, size);
	void *start;

	if (size > REQUEST_MAX - PAGE_BYTES - lead || bytes == old_bytes || !source_lock(call))
		return NULL;
	start = move_mapping(&call->heap->source, (void *)range->start, old_bytes, bytes);
	if (start) {
		range_remove(call, range);
		range_insert(call, range, (uintptr_t)start, bytes, RANGE_MAPPED_CHUNK);
		count_mapped(call->heap, bytes - old_bytes);
		chunk = write_mapped_header(range, lead);
		tell(call->heap, PTM_EVENT_RESIZE_REMAP, chunk, chunk_size(chunk), 0);
	}
	source_unlock(call);
	return chunk;
}

/* Moves the header of a chunk that this call has just mapped up by @lead bytes. */
INTERNAL struct chunk *mapped_chunk_skip(struct call *call, struct chunk *chunk, size_t lead)
{
	/* The lock keeps a walk of the heap from seeing half of this. */
	source_lock(call);
	chunk = write_mapped_header(range_find(call, chunk), lead);
	source_unlock(call);
	return chunk;
}
