/* SPDX-License-Identifier: MIT */
#include "explain.h"

#include "heap.h"

#ifdef PTM_EVENTS

/* ---- Collecting: a call that moves thousands of chunks must still make a short story ---- */

static bool ends_a_merge(enum ptm_event_kind kind, bool fast)
{
	return kind == PTM_EVENT_PUT_UNSORTED || kind == PTM_EVENT_PUT_TOP ||
	       (fast && kind == PTM_EVENT_PUT_BIN);
}

/* These steps count the merges that follow them, in place of their own repeats. */
static bool gathers_merges(enum ptm_event_kind kind, bool fast)
{
	return kind == PTM_EVENT_CONSOLIDATE || kind == PTM_EVENT_RESCUE ||
	       (fast && kind == PTM_EVENT_CACHE_FULL);
}

static bool is_take(enum ptm_event_kind kind)
{
	return kind <= PTM_EVENT_TAKE_DEPOT;
}

/* Sorting the unsorted bin files some chunks and caches others, in any order. */
static struct story_step *repeated_step(struct story *story, const struct ptm_event *event)
{
	for (size_t i = story->steps; i--;) {
		const struct ptm_event *earlier = &story->step[i].event;

		if (earlier->kind != PTM_EVENT_PUT_BIN && earlier->kind != PTM_EVENT_PUT_CACHE)
			break;
		if (earlier->kind == event->kind)
			return &story->step[i];
	}
	return NULL;
}

/* How the heap found room for its own record is beside the point, but for any growth. */
static void forget_search(struct story *story)
{
	size_t kept = 0;

	for (size_t i = 0; i < story->steps; i++) {
		enum ptm_event_kind kind = story->step[i].event.kind;

		if (kind == PTM_EVENT_GROW || kind == PTM_EVENT_NEW_ARENA ||
		    kind == PTM_EVENT_CACHE_RECORD)
			story->step[kept++] = story->step[i];
	}
	story->steps = kept;
	story->chunk = NULL;
}

static void follow_result(struct story *story, const struct ptm_event *event)
{
	if (event->kind == PTM_EVENT_CUT_LEAD)
		story->chunk = chunk_at(event->chunk, event->size);
	else if ((is_take(event->kind) && event->kind != PTM_EVENT_TAKE_DEPOT) ||
		 (event->kind >= PTM_EVENT_RESIZE_FITS && event->kind <= PTM_EVENT_RESIZE_REMAP))
		story->chunk = event->chunk;
}

void ptm_story_note(struct story *story, const struct ptm_heap *heap, const struct ptm_event *event)
{
	struct story_step *last = story->steps ? &story->step[story->steps - 1] : NULL;
	bool fast = is_fast(heap), merged = ends_a_merge(event->kind, fast);
	struct story_step *repeated = fast ? NULL : repeated_step(story, event);

	if (last && gathers_merges(last->event.kind, fast) &&
	    (merged || event->kind == PTM_EVENT_MERGE_BELOW ||
	     event->kind == PTM_EVENT_MERGE_ABOVE)) {
		last->times += merged;
		return;
	}
	if (event->kind == PTM_EVENT_CACHE_RECORD)
		forget_search(story);
	follow_result(story, event);
	if (repeated)
		*repeated = (struct story_step){ *event, repeated->times + 1 };
	else if (story->steps < STORY_STEPS)
		story->step[story->steps++] =
			(struct story_step){ *event, !gathers_merges(event->kind, fast) };
}

/* ---- Telling ---- */

struct teller {
	struct ptm_printer *out;
	const char *joint; /* what comes before the next clause */
	bool fast;
	bool releasing; /* the steps are about a chunk on its way back, not about a search */
	bool tcache_told; /* why the tcache did not serve */
	bool tcache_full;
};

__attribute__((format(printf, 3, 4))) static void say(struct teller *teller, const char *joint,
						      const char *format, ...)
{
	va_list arguments;

	ptm_print(teller->out, "%s", teller->joint);
	va_start(arguments, format);
	ptm_vprint(teller->out, format, &arguments);
	va_end(arguments);
	teller->joint = joint;
}

#define THEN "; "
#define SO ", so "

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
}

static void say_bin(struct teller *teller, size_t bin)
{
	if (bin < FIRST_LARGE_BIN)
		ptm_print(teller->out, "small bin 0x%zx", bin * CHUNK_ALIGN);
	else
		ptm_print(teller->out, "large bin %zu", bin);
}

static void tell_take(struct teller *teller, const struct ptm_event *event)
{
	size_t size = event->size, detail = event->detail;

	if (event->kind == PTM_EVENT_TAKE_CACHE) {
		say(teller, THEN, "took the newest of tcache bin 0x%zx (%zu left)",
		    class_size(class_of_chunk(size)), detail);
	} else if (event->kind == PTM_EVENT_TAKE_DEPOT) {
		say(teller, THEN, "fetched a list of %zu from the depot", detail);
	} else if (event->kind == PTM_EVENT_TAKE_FAST) {
		say(teller, THEN, "took the newest of fast bin 0x%zx", size);
	} else if (event->kind == PTM_EVENT_TAKE_SMALL) {
		say(teller, THEN, "took the oldest of small bin 0x%zx", size);
	} else if (event->kind == PTM_EVENT_TAKE_REMAINDER) {
		say(teller, THEN,
		    "the last remainder (0x%zx) is alone in the unsorted bin, so took it", size);
	} else if (event->kind == PTM_EVENT_TAKE_UNSORTED) {
		say(teller, THEN, "took %s",
		    detail ? "the last of them back" : "an exact fit from the unsorted bin");
	} else if (event->kind == PTM_EVENT_TAKE_TOP) {
		say(teller, THEN, "no free chunk fits, so cut from top (0x%zx)", size);
	} else if (event->kind == PTM_EVENT_TAKE_MAPPED) {
		say(teller, THEN, "nothing fits and it reaches the mmap threshold, so mapped 0x%zx",
		    size);
	} else {
		say(teller, THEN,
		    event->kind == PTM_EVENT_TAKE_LARGER ?
			    "its own bin has no fit, so took 0x%zx from the next that holds any, " :
			    "took the best fit, 0x%zx, from ",
		    size);
		say_bin(teller, detail);
	}
}

static void tell_caching(struct teller *teller, const struct story_step *step)
{
	size_t size = class_size(class_of_chunk(step->event.size));

	if (!teller->releasing)
		say(teller, THEN, "moved %zu of that size to tcache bin 0x%zx", step->times, size);
	else if (teller->fast)
		say(teller, THEN, "into tcache bin 0x%zx (now %zu)", size, step->event.detail);
	else
		say(teller, THEN, "into tcache bin 0x%zx (now %zu of %u)", size, step->event.detail,
		    TCACHE_FULL);
}

static void tell_full(struct teller *teller, const struct story_step *step, bool depot_next)
{
	size_t limit = step->event.detail;

	say(teller, SO, "tcache bin 0x%zx is full (%zu of %zu)",
	    class_size(class_of_chunk(step->event.size)), limit, limit);
	teller->tcache_full = true;
	if (step->times)
		say(teller, THEN, "merged %zu chunk%s into the arena", step->times,
		    plural(step->times));
	else if (teller->fast && !depot_next)
		say(teller, THEN, "raised its limit");
}

/* Why a freed chunk is merged, before the first step of that. */
static void tell_why_merged(struct teller *teller)
{
	if (!teller->releasing || teller->tcache_told)
		return;
	if (teller->tcache_full) {
		teller->joint = " and ";
		say(teller, SO, "no fast bin takes it");
	} else {
		say(teller, SO, "no tcache bin takes it");
	}
	teller->tcache_told = true;
}

static void tell_merge(struct teller *teller, const struct story_step *step)
{
	const struct ptm_event *event = &step->event;

	if (event->kind == PTM_EVENT_PUT_BIN && !teller->fast) {
		say(teller, THEN, "filed %zu unsorted chunk%s in ", step->times,
		    plural(step->times));
		if (step->times == 1)
			say_bin(teller, event->detail);
		else
			ptm_print(teller->out, "their bins");
		return;
	}
	tell_why_merged(teller);
	if (event->kind == PTM_EVENT_MERGE_BELOW || event->kind == PTM_EVENT_MERGE_ABOVE) {
		say(teller, THEN, "merged with the free 0x%zx %s", event->size,
		    event->kind == PTM_EVENT_MERGE_BELOW ? "below" : "above");
	} else if (event->kind == PTM_EVENT_PUT_TOP) {
		say(teller, THEN, "merged into top (now 0x%zx)", event->size);
	} else {
		say(teller, THEN, "0x%zx goes to ", event->size);
		if (event->kind == PTM_EVENT_PUT_BIN)
			say_bin(teller, event->detail);
		else
			ptm_print(teller->out, "the unsorted bin");
	}
}

/* The steps that need no more than their event's size. */
static const char *const plain_clauses[] = {
	[PTM_EVENT_PUT_FAST] = "fast bin 0x%zx",
	[PTM_EVENT_UNMAP] = "it is a mapped chunk, so unmapped 0x%zx",
	[PTM_EVENT_RESIZE_FITS] = "its chunk is large enough, so it stays",
	[PTM_EVENT_RESIZE_TOP] = "top lies above, so it grew in place",
	[PTM_EVENT_RESIZE_ABSORB] = "the chunk above is free, so it grew in place",
	[PTM_EVENT_RESIZE_REMAP] = "it is a mapped chunk, so remapped it to 0x%zx",
	[PTM_EVENT_RESIZE_MOVE] =
		"it cannot grow in place, so copied it there and freed the old chunk",
	[PTM_EVENT_CACHE_RECORD] = "set aside 0x%zx for this CPU's cache",
	[PTM_EVENT_CACHE_EMPTY] = "tcache bin 0x%zx is empty",
	[PTM_EVENT_SPLIT] = "split it",
	[PTM_EVENT_CUT_LEAD] = "cut off 0x%zx in front, to align it",
	[PTM_EVENT_CUT_TAIL] = "cut off a tail of 0x%zx",
	[PTM_EVENT_TRIM] = "gave 0x%zx back",
	[PTM_EVENT_THRESHOLD] = "raised the mmap threshold to 0x%zx",
};

static void tell_step(struct teller *teller, const struct story_step *step, bool depot_next)
{
	const struct ptm_event *event = &step->event;
	enum ptm_event_kind kind = event->kind;

	if (is_take(kind))
		tell_take(teller, event);
	else if (kind == PTM_EVENT_PUT_CACHE)
		tell_caching(teller, step);
	else if (kind == PTM_EVENT_CACHE_FULL)
		tell_full(teller, step, depot_next);
	else if (ends_a_merge(kind, true) || kind == PTM_EVENT_MERGE_BELOW ||
		 kind == PTM_EVENT_MERGE_ABOVE)
		tell_merge(teller, step);
	else if (kind == PTM_EVENT_PUT_DEPOT)
		say(teller, THEN, "its list of %zu goes to the depot", event->detail);
	else if (kind == PTM_EVENT_CUT_RUN)
		say(teller, THEN, "cached a run of %zu", event->detail);
	else if (kind == PTM_EVENT_CONSOLIDATE)
		say(teller, THEN, "merged the fast bins (%zu chunk%s)", step->times,
		    plural(step->times));
	else if (kind == PTM_EVENT_RESCUE)
		say(teller, THEN, "out of memory, so emptied the caches (%zu chunk%s)", step->times,
		    plural(step->times));
	else if (kind == PTM_EVENT_NEW_ARENA)
		say(teller, THEN, "made arena %zu for this CPU", event->detail);
	else if (kind == PTM_EVENT_GROW)
		say(teller, THEN, "grew the heap by 0x%zx", event->size);
	else if (kind < sizeof(plain_clauses) / sizeof(plain_clauses[0]) && plain_clauses[kind])
		say(teller, THEN, plain_clauses[kind], event->size);
}

static bool story_has(const struct story *story, enum ptm_event_kind kind)
{
	for (size_t i = 0; i < story->steps; i++)
		if (story->step[i].event.kind == kind)
			return true;
	return false;
}

/* No event says that the tcache was passed over; the lack of one does. */
static void tell_why_searched(struct teller *teller, const struct story *story, const char *call)
{
	size_t size = chunk_size(story->chunk);
	bool searched = false;

	for (size_t i = 0; i < story->steps; i++)
		searched |= is_take(story->step[i].event.kind);
	if (!searched || story_has(story, PTM_EVENT_CACHE_EMPTY) ||
	    story_has(story, PTM_EVENT_TAKE_CACHE))
		return;
	if (size > (teller->fast ? CLASS_CHUNK_MAX : TCACHE_CHUNK_MAX))
		say(teller, THEN, "too large for the tcache");
	else
		say(teller, THEN, "%s skips the tcache", call);
}

void ptm_story_tell(const struct story *story, const struct ptm_heap *heap, const char *call,
		    bool frees, struct ptm_printer *out)
{
	struct teller teller = { out, ": ", .fast = is_fast(heap), .releasing = frees };

	if (story->chunk) {
		ptm_print(out, " (chunk 0x%zx)", chunk_size(story->chunk));
		tell_why_searched(&teller, story, call);
	}
	for (size_t i = 0; i < story->steps; i++) {
		enum ptm_event_kind kind = story->step[i].event.kind;

		tell_step(&teller, &story->step[i], story_has(story, PTM_EVENT_PUT_DEPOT));
		if (kind == PTM_EVENT_CUT_LEAD || kind == PTM_EVENT_CUT_TAIL ||
		    kind == PTM_EVENT_RESIZE_MOVE) {
			teller.releasing = true;
			teller.tcache_told = teller.tcache_full = false;
		}
	}
	if (story->steps == STORY_STEPS)
		say(&teller, THEN, "and more");
}

#endif
