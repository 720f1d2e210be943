/* SPDX-License-Identifier: MIT */
/* Collects the allocator's events during one call, and afterwards puts them into words. */
#ifndef PTM_EXPLAIN_H
#define PTM_EXPLAIN_H

#include <stdbool.h>

#include "events.h"
#include "print.h"

#define STORY_STEPS 32

/* An event, and how often it came. */
struct story_step {
	struct ptm_event event;
	size_t times;
};

/* Zero @steps and @chunk before each call. */
struct story {
	size_t steps;
	const void *chunk; /* the one that the call returns */
	struct story_step step[STORY_STEPS];
};

/* Runs inside the call, so it prints nothing. */
void ptm_story_note(struct story *story, const struct ptm_heap *heap,
		    const struct ptm_event *event);

/* Prints the rest of a line. @call is its name, and @frees is set if it returns no block. */
void ptm_story_tell(const struct story *story, const struct ptm_heap *heap, const char *call,
		    bool frees, struct ptm_printer *out);

#endif
