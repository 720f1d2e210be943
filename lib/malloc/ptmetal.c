/* SPDX-License-Identifier: MIT */
/*
 * The whole allocator, as one translation unit: its parts inline into each other,
 * and it exports only the names in ptmetal.h. The list runs from the bottom up,
 * and each file calls only those before it. To read it, start with chunk.h and
 * heap.h, and then follow a malloc down from calls.c.
 */
#define INTERNAL static

/* Reports, locks, and which memory is the heap's */
#include "fault.c"
#include "lock.c"
#include "ranges.c"
#include "retention.c"
#include "arena.c"
#include "source.c"
#include "call.c"

/* Inside one arena */
#include "bins.c"
#include "merge.c"
#include "fastbins.c"
#include "search.c"
#include "top.c"

/* Between an arena and the memory source */
#include "mapped.c"
#include "main_arena.c"
#include "arena_heaps.c"
#include "trim.c"
#include "release.c"
#include "obtain.c"

/* Each CPU's cache */
#include "members.c"
#include "depot.c"
#include "refill.c"
#include "cache.c"

/* The long way through a call */
#include "survey.c"
#include "walk.c"
#include "verify.c"
#include "free.c"
#include "guard.c" /* debug build */
#include "quarantine.c" /* debug build */
#include "allocate.c"
#include "resize.c"
#include "guarded.c" /* debug build */

/* The public calls */
#include "direct.c"
#include "calls.c"
#include "setup.c"
#include "upkeep.c"
#include "stats.c"
#include "check.c"
#include "debug.c"

/* The port self-test */
#ifdef PTM_SELFTEST
#include "../selftest/try_runtime.c"
#include "../selftest/try_hooks.c"
#include "../selftest/try_source.c"
#include "../selftest/selftest.c"
#endif
