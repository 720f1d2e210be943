/* SPDX-License-Identifier: MIT */
/* What every fuzz target needs: a way to read its input, and a way to fail. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* For a hot loop of the target's own, which would only distract the fuzzer. */
#ifdef __clang__
#define UNTRACED __attribute__((no_sanitize("coverage")))
#else
#define UNTRACED
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))

static inline _Noreturn void give_up(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: %s is false\n", file, line, condition);
	abort();
}

struct input {
	const uint8_t *next;
	size_t left;
};

/* An input that has run out gives zeros. */
static inline size_t take_byte(struct input *input)
{
	if (!input->left)
		return 0;
	input->left--;
	return *input->next++;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);

#endif
