/* SPDX-License-Identifier: MIT */
#include "arch/x86/ranges.h"

#include "arch/x86/layout.h"

static uint64_t page_below(uint64_t address)
{
	return address & ~(uint64_t)(PAGE_SIZE - 1);
}

static uint64_t page_above(uint64_t address)
{
	return page_below(address > UINT64_MAX - PAGE_SIZE ? UINT64_MAX : address + PAGE_SIZE - 1);
}

static void insert(struct range_set *set, unsigned int index, struct range range)
{
	if (set->count == MAX_RANGES)
		return;
	for (unsigned int i = set->count++; i > index; i--)
		set->ranges[i] = set->ranges[i - 1];
	set->ranges[index] = range;
}

static struct range take(struct range_set *set, unsigned int index)
{
	struct range range = set->ranges[index];

	set->count--;
	for (unsigned int i = index; i < set->count; i++)
		set->ranges[i] = set->ranges[i + 1];
	return range;
}

void ranges_add(struct range_set *set, uint64_t start, uint64_t end)
{
	struct range added = { page_above(start), page_below(end) };
	unsigned int index = 0;

	if (added.start >= added.end)
		return;
	while (index < set->count && set->ranges[index].end < added.start)
		index++;
	while (index < set->count && set->ranges[index].start <= added.end) {
		struct range joined = take(set, index);

		if (joined.start < added.start)
			added.start = joined.start;
		if (joined.end > added.end)
			added.end = joined.end;
	}
	insert(set, index, added);
}

void ranges_remove(struct range_set *set, uint64_t start, uint64_t end)
{
	if (start >= end)
		return;
	start = page_below(start);
	end = page_above(end);

	/* Downwards, so that what is left of a range is not met again. */
	for (unsigned int index = set->count; index--;) {
		struct range cut = set->ranges[index];

		if (cut.end <= start || cut.start >= end)
			continue;
		take(set, index);
		if (cut.end > end)
			insert(set, index, (struct range){ end, cut.end });
		if (cut.start < start)
			insert(set, index, (struct range){ cut.start, start });
	}
}

bool ranges_contain(const struct range_set *set, uint64_t start, uint64_t end)
{
	for (unsigned int i = 0; i < set->count; i++)
		if (set->ranges[i].start <= start && end <= set->ranges[i].end)
			return true;
	return false;
}
