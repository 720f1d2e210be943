/* SPDX-License-Identifier: MIT */
/*
 * The names in a recording: a hash table from block to number, in mappings of its
 * own. A freed number is given again, so a long run needs no more names than it
 * has live blocks.
 */
#include <stdint.h>

#include "host.h"

#define FIRST_CAPACITY 4096

/* An entry's index is its name. Entry 0 is not used, so that 0 ends a list. */
struct entry {
	const void *block;
	size_t next; /* in its bucket, or among the spare names */
	size_t bucket; /* the first name in the bucket of this index */
};

static struct entry *entries;
static size_t capacity, names_given, spare_names;

static size_t *bucket_of(const void *block)
{
	uint64_t hash = (uintptr_t)block * 0x9e3779b97f4a7c15ULL;

	return &entries[(hash >> 32) & (capacity - 1)].bucket;
}

static void enter(size_t name, const void *block)
{
	entries[name].block = block;
	entries[name].next = *bucket_of(block);
	*bucket_of(block) = name;
}

/* Only when no name is spare, so every entry is live. */
static bool grow_table(void)
{
	size_t old_capacity = capacity, wanted = capacity ? 2 * capacity : FIRST_CAPACITY;
	struct entry *old = entries, *grown = linux_source.map(NULL, wanted * sizeof(*grown));

	if (!grown)
		return false;
	entries = grown;
	capacity = wanted;
	for (size_t name = 1; name <= names_given; name++)
		enter(name, old[name].block);
	linux_source.unmap(NULL, old, old_capacity * sizeof(*old));
	return true;
}

/* 0 if there is no memory. */
size_t name_give(const void *block)
{
	size_t name = spare_names;

	if (name)
		spare_names = entries[name].next;
	else if (names_given + 1 < capacity || grow_table())
		name = ++names_given;
	if (name)
		enter(name, block);
	return name;
}

/* Returns the name that @block had, or 0. It is the next to be given. */
size_t name_take(const void *block)
{
	size_t *link, name;

	if (!entries)
		return 0;
	link = bucket_of(block);
	while (*link && entries[*link].block != block)
		link = &entries[*link].next;
	name = *link;
	if (name) {
		*link = entries[name].next;
		entries[name].next = spare_names;
		spare_names = name;
	}
	return name;
}
