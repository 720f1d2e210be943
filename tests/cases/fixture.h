/* SPDX-License-Identifier: MIT */
/*
 * A case defined by one of these macros starts with an empty private @heap on the
 * mock source. At its end the heap must be sound, and give all its memory back.
 *
 *	TEST_ANY	runs in both profiles, and in the debug build
 *	TEST_BOTH	both profiles; it knows the chunk layout, so not the debug build
 *	TEST_CLASSIC	likewise, in one profile
 *	TEST_FAST
 */
#ifndef TESTS_FIXTURE_H
#define TESTS_FIXTURE_H

#include <string.h>

#include "harness.h"
#include "mock_source.h"

#define CASE_BODY(suite, name) __attribute__((unused)) static void body_##suite##_##name(void)
#define CASE_IN(profile, suite, name, label)              \
	TEST(suite, label)                                \
	{                                                 \
		run_case(profile, body_##suite##_##name); \
	}
#define CASE_IN_ONE(profile, suite, name) \
	CASE_BODY(suite, name);           \
	CASE_IN(profile, suite, name, name) CASE_BODY(suite, name)

/* Criterion starts a process for each case, which costs more than the case; so two share one. */
#ifdef TEST_WITH_CRITERION
#define TEST_ANY(suite, name)                                                        \
	CASE_BODY(suite, name);                                                      \
	TEST(suite, name)                                                            \
	{                                                                            \
		run_case(PTM_CLASSIC, body_##suite##_##name);                        \
		fputs(#suite "." #name " passed as classic; now as fast\n", stdout); \
		fflush(stdout);                                                      \
		run_case(PTM_FAST, body_##suite##_##name);                           \
	}                                                                            \
	CASE_BODY(suite, name)
#else
#define TEST_ANY(suite, name)                             \
	CASE_BODY(suite, name);                           \
	CASE_IN(PTM_CLASSIC, suite, name, name##_classic) \
	CASE_IN(PTM_FAST, suite, name, name##_fast) CASE_BODY(suite, name)
#endif

#ifdef PTM_DEBUG
#define GUARDED true
#define TEST_BOTH CASE_BODY
#define TEST_CLASSIC CASE_BODY
#define TEST_FAST CASE_BODY
#else
#define GUARDED false
#define TEST_BOTH TEST_ANY
#define TEST_CLASSIC(suite, name) CASE_IN_ONE(PTM_CLASSIC, suite, name)
#define TEST_FAST(suite, name) CASE_IN_ONE(PTM_FAST, suite, name)
#endif

#define ASSERT_SOUND() assert_sound(__FILE__, __LINE__)

/* @action(@argument) must end in the panic hook. The heap is then fit only for fresh_heap(). */
#define ASSERT_FAULT(kind, action, argument) \
	assert_fault(kind, action, (void *)(uintptr_t)(argument), __FILE__, __LINE__)

/* For ASSERT_FAULT(), where the kind depends on which check comes first. */
#define ANY_FAULT ((enum ptm_fault_kind)0)

extern struct ptm_heap *heap;
extern enum ptm_profile case_profile;

void run_case(enum ptm_profile profile, void (*body)(void));
void assert_sound(const char *file, int line);
const struct ptm_fault *assert_fault(enum ptm_fault_kind kind, void (*action)(void *argument),
				     void *argument, const char *file, int line);

/* Ends the heap as the end of a case does, and starts another. */
void fresh_heap(void);

/* Says that the case has damaged the heap on purpose. */
void expect_damage(void);

/* Says what a case that loops is at, for the report of an unexpected or missing fault. */
void note_step(const char *what, size_t number);

void use_source(unsigned int features);

/* Leaves the heap with one region, and no source. */
char *use_region(size_t bytes);

void set_option(enum ptm_option option, size_t value);
struct ptm_mallinfo heap_info(void);
struct ptm_stats heap_stats(void);

/* What ptm_walk() says of the block that @address lies in. */
enum ptm_block_state state_at(const void *address);
size_t count_blocks(enum ptm_block_state state);

/* malloc, which must succeed, and free. */
char *take(size_t bytes);
void give(void *block);

/* Actions for ASSERT_FAULT(), besides give(). */
void do_malloc(void *bytes);
void do_realloc(void *block);
void do_flush(void *unused);

/* A block whose chunk has @size. In the classic profile it comes from a search of the arena. */
char *new_chunk(size_t size);

/* Likewise, with a live chunk above it. No chunk may be free; the fast profile is flushed. */
char *new_fenced(size_t size);

/* These two are for the classic profile. No chunk may be free for the first. */
void fill_tcache(size_t size);
void drain_tcache(size_t size);

/* Has the unsorted bin filed, by a request that no free chunk of a case can serve. */
void file_unsorted(void);

/* Allocates blocks of @bytes, a word at least, until there are @most or one fails. */
struct chain {
	void *first;
	size_t count;
};

struct chain take_chain(size_t bytes, size_t most);
void give_chain(struct chain chain);

bool is_filled(const void *start, int byte, size_t bytes);

/* Data that shows where it belongs, so that a shifted copy is noticed. */
char *write_pattern(char *block, size_t bytes);
bool has_pattern(const char *block, size_t bytes);

#endif
