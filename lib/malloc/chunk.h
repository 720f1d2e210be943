/* SPDX-License-Identifier: MIT */
/*
 * A heap is a row of chunks. Each starts with two words, and the caller's block
 * follows them.
 *
 *               in use            cached             free
 *           +-------------+   +-------------+   +-------------+
 *  chunk -> |  prev_size  |   |  prev_size  |   |  prev_size  |  only if that one is free
 *           | size  S M P |   | size  S M P |   | size  S M P |
 *           +-------------+   +-------------+   +-------------+
 *  block -> |             |   | masked link |   |   forward   |
 *           |    the      |   |    mark     |   |    back     |
 *           |   caller's  |   |             |   |   smaller   |  large chunks
 *           |    data     |   |             |   |   larger    |  only
 *           :             :   :             :   :             :
 *           + - - - - - - +   + - - - - - - +   +-------------+
 *   next -> |  data, too  |   |             |   | size again  |
 *           | size      1 |   | size      1 |   | size      0 |
 *           +-------------+   +-------------+   +-------------+
 *
 * P: the previous chunk is in use.  M: mapped on its own.  S: in a secondary arena.
 *
 * So it is the next chunk that knows whether this one is free. A cached chunk
 * looks in use to its neighbours, and nothing merges with it. A mapped chunk has
 * no neighbours; its prev_size is its distance from the start of the mapping.
 */
#ifndef PTM_CHUNK_H
#define PTM_CHUNK_H

#include "sizes.h"

#define CHUNK_PREV_IN_USE ((size_t)1)
#define CHUNK_MAPPED ((size_t)2)
#define CHUNK_SECONDARY ((size_t)4)
#define CHUNK_FLAGS (CHUNK_PREV_IN_USE | CHUNK_MAPPED | CHUNK_SECONDARY)

/* No chunk has this head. It is left where a merge swallowed one, to expose a second free. */
#define HEAD_MERGED (CHUNK_MAPPED | CHUNK_SECONDARY)

struct chunk {
	size_t prev_size;
	size_t head;
	union {
		struct {
			uintptr_t link;
			uintptr_t mark;
		};
		struct {
			struct chunk *forward;
			struct chunk *back;
		};
		HALF_WORD link_halves[2];
	};
} __attribute__((__may_alias__));

/* A ring through the first chunk of each size in a large bin. Other large chunks hold NULL. */
struct size_links {
	struct chunk *smaller;
	struct chunk *larger;
} __attribute__((__may_alias__));

/* The bytes at the start of a large free chunk that mean something. */
#define LARGE_HEADER (sizeof(struct chunk) + sizeof(struct size_links))

_Static_assert(sizeof(struct chunk) == CHUNK_MIN, "the smallest chunk can be linked");

/* Addresses are added as integers, since a heap may end at the top of the address space. */
static inline struct chunk *chunk_at(const void *base, size_t offset)
{
	return (struct chunk *)((uintptr_t)base + offset);
}

static inline struct chunk *chunk_of(const void *block)
{
	return chunk_at(block, -CHUNK_HEADER);
}

/* chunk_of() for a block that is known to be in the heap. The compiler folds this form better. */
static inline struct chunk *header_of(const void *block)
{
	return (struct chunk *)((const char *)block - CHUNK_HEADER);
}

static inline void *chunk_block(const struct chunk *chunk)
{
	return chunk_at(chunk, CHUNK_HEADER);
}

static inline struct size_links *size_links(const struct chunk *chunk)
{
	return (struct size_links *)chunk_at(chunk, sizeof(*chunk));
}

/* A block's owner reads the head with no lock, while a neighbour may change its P flag. */
static inline size_t chunk_head(const struct chunk *chunk)
{
	return racy_load(chunk->head);
}

static inline void chunk_set_head(struct chunk *chunk, size_t head)
{
	shared_store(chunk->head, head);
}

static inline size_t chunk_size(const struct chunk *chunk)
{
	return chunk_head(chunk) & ~CHUNK_FLAGS;
}

static inline void chunk_set_size(struct chunk *chunk, size_t size)
{
	chunk_set_head(chunk, size | (chunk_head(chunk) & CHUNK_FLAGS));
}

static inline bool chunk_is_mapped(const struct chunk *chunk)
{
	return chunk_head(chunk) & CHUNK_MAPPED;
}

static inline size_t chunk_usable(const struct chunk *chunk)
{
	return chunk_size(chunk) - (chunk_is_mapped(chunk) ? CHUNK_HEADER : WORD_BYTES);
}

static inline struct chunk *chunk_next(const struct chunk *chunk)
{
	return chunk_at(chunk, chunk_size(chunk));
}

static inline bool prev_in_use(const struct chunk *chunk)
{
	return chunk_head(chunk) & CHUNK_PREV_IN_USE;
}

static inline struct chunk *chunk_prev(const struct chunk *chunk)
{
	return chunk_at(chunk, -chunk->prev_size);
}

/* Not for top or a last seal, which have no next chunk to ask. */
static inline bool chunk_is_free(const struct chunk *chunk)
{
	return !prev_in_use(chunk_next(chunk));
}

static inline void chunk_mark_in_use(const struct chunk *chunk)
{
	struct chunk *next = chunk_next(chunk);

	chunk_set_head(next, chunk_head(next) | CHUNK_PREV_IN_USE);
}

static inline void chunk_mark_free(const struct chunk *chunk, size_t size)
{
	struct chunk *next = chunk_at(chunk, size);

	next->prev_size = size;
	chunk_set_head(next, chunk_head(next) & ~CHUNK_PREV_IN_USE);
}

/* Cuts @chunk after @size bytes, which count as in use, and returns the rest. */
static inline struct chunk *chunk_cut(struct chunk *chunk, size_t size)
{
	size_t head = chunk_head(chunk);
	struct chunk *rest = chunk_at(chunk, size);

	chunk_set_head(rest, (head - size) | CHUNK_PREV_IN_USE);
	chunk_set_head(chunk, size | (head & CHUNK_FLAGS));
	return rest;
}

/* The opposite of a cut: @chunk swallows @next, the chunk above it. */
static inline void chunk_join(struct chunk *chunk, struct chunk *next)
{
	chunk_set_head(chunk, chunk_head(chunk) + chunk_size(next));
	chunk_set_head(next, HEAD_MERGED);
}

#endif
