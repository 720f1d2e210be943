/* SPDX-License-Identifier: MIT */
/*
 * When the fast profile gives memory back.
 *
 * Giving back pages that are wanted again a moment later is the dearest thing
 * an allocator can do. So an arena sits out any fall in its use of up to @keep
 * bytes; its @streak says how far use has fallen lately. Beyond that it is
 * ebbing, and lets go of what is freed. If it then has to take again what it
 * has @given_back, it was wrong, and @keep grows so that the next such cycle
 * costs nothing.
 */
#include "internal.h"

/* The most that an arena learns to keep, and that all idle arenas keep together. */
#define KEEP_MAX (128 * MEBIBYTE)

/* A streak this far beyond @keep is a mass free, and cached chunks would pin its pages. */
#define MASS_FREE_MARGIN (4 * MEBIBYTE)

/*
 * A program in a mass free still takes temporaries. It is in steady use once it has
 * taken so many with no further fall; then each also pays a toll, which ends the streak.
 */
#define FREE_TAKINGS 32
#define TAKING_TOLL (16 * KIBIBYTE)

/* A smaller rebound is taken for temporaries too, and does not count as regrowth. */
#define REGROWTH_MIN (4 * MEBIBYTE)

/* An ebbing arena discards aligned stretches of this size, to keep the calls few. */
#define DISCARD_UNIT (64 * KIBIBYTE)

/* How many free bytes the arena holds on to. */
INTERNAL size_t retention_keep(const struct arena *arena)
{
	return greater(arena->retention.keep, shared_load(arena->heap->settings.keep_min));
}

static void note_fall(struct arena *arena, size_t bytes)
{
	struct retention *retention = &arena->retention;
	size_t keep = retention_keep(arena), further = bytes - lesser(bytes, retention->rebound);

	retention->streak += bytes;
	retention->rebound -= bytes - further;
	if (further)
		retention->takings = 0;
	if (retention->streak <= keep)
		return;
	retention->given_back += lesser(further, retention->streak - keep);
	retention->streak = keep + lesser(retention->streak - keep, 2 * MASS_FREE_MARGIN);

	/* No @keep could have covered a fall like this, so holding on is of no use. */
	if (retention->given_back > 2 * KEEP_MAX) {
		retention->keep = 0;
		retention->given_back = 0;
	}
}

static void note_rise(struct arena *arena, size_t bytes)
{
	struct retention *retention = &arena->retention;
	size_t regrown = lesser(bytes, retention->given_back);

	if (++retention->takings > FREE_TAKINGS)
		bytes += bytes + TAKING_TOLL;
	retention->streak -= lesser(retention->streak, bytes);
	retention->rebound = retention->streak ? retention->rebound + bytes : 0;
	if (!regrown || (retention->streak && retention->rebound < REGROWTH_MIN))
		return;
	retention->given_back -= regrown;
	retention->keep = lesser(retention_keep(arena) + 2 * regrown, KEEP_MAX);
}

/* The arena's use goes from arena->used_bytes to @used. */
INTERNAL void retention_note(struct arena *arena, size_t used)
{
	if (used < arena->used_bytes)
		note_fall(arena, arena->used_bytes - used);
	else if (used > arena->used_bytes)
		note_rise(arena, used - arena->used_bytes);
}

/* Top can outgrow @keep without any streak; taking that back again must teach the same lesson. */
INTERNAL void retention_note_trim(struct arena *arena, size_t bytes)
{
	arena->retention.given_back = greater(arena->retention.given_back, lesser(bytes, KEEP_MAX));
}

INTERNAL bool retention_is_ebbing(const struct arena *arena)
{
	return arena->retention.streak > retention_keep(arena);
}

INTERNAL bool retention_wants_caches(const struct arena *arena)
{
	return retention_is_ebbing(arena) &&
	       arena->retention.streak - retention_keep(arena) > MASS_FREE_MARGIN;
}

/* Whether the arenas without a user hold on to too much free memory. Needs the members lock. */
INTERNAL bool retention_idle_keep_too_much(const struct call *call)
{
	size_t kept = 0;

	for_each_arena(arena, call->heap) {
		if (arena->users)
			continue;
		lock_take(call, &arena->lock);
		kept += lesser(arena->retention.keep, arena->system_bytes - arena->used_bytes);
		lock_drop(&arena->lock);
	}
	return kept > KEEP_MAX;
}

/*
 * The @size bytes at @freed have become part of the free chunk @merged. Discards
 * the units that this has completed, so that none is discarded twice.
 */
INTERNAL void retention_discard(struct arena *arena, const struct chunk *merged,
				const struct chunk *freed, size_t size)
{
	const struct ptm_source *source = &arena->heap->source;
	uintptr_t start, end;

	if (!source->discard || chunk_size(merged) < DISCARD_UNIT + LARGE_HEADER)
		return;
	start = greater(align_up((uintptr_t)merged + LARGE_HEADER, DISCARD_UNIT),
			align_down((uintptr_t)freed, DISCARD_UNIT));
	end = lesser(align_down((uintptr_t)chunk_next(merged), DISCARD_UNIT),
		     align_up((uintptr_t)freed + size + LARGE_HEADER, DISCARD_UNIT));
	if (start < end)
		source->discard(source->context, (void *)start, end - start);
}
