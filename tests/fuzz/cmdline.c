/* SPDX-License-Identifier: MIT */
/* Fuzzes the kernel's command line, and holds its numbers against the C library's. */
#include "kernel/cmdline.h"

#include <errno.h>
#include <string.h>

#include "fuzz.h"

static void check_number(const char *text)
{
	bool hex = !strncmp(text, "0x", 2);
	const char *digits = hex ? text + 2 : text;
	size_t length = strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789");
	unsigned long expected;
	unsigned long found;

	errno = 0;
	expected = strtoul(digits, NULL, hex ? 16 : 10);
	if (length && !digits[length] && !errno)
		REQUIRE(parse_ulong(text, &found) && found == expected);
	else
		REQUIRE(!parse_ulong(text, &found));
}

static bool is_word_of(const char *word, const char *line, size_t bytes)
{
	return (uintptr_t)word - (uintptr_t)line <= bytes && !strpbrk(word, " \t\r\n");
}

static void check_line(char *line, size_t bytes, bool path_first)
{
	const char *profile = "classic";
	const char *filter = NULL;
	unsigned long wide_seed = 0;
	unsigned int seed = 0;
	bool quiet = false;
	const struct kernel_param params[] = {
		{ "profile", PARAM_charp, &profile, "classic|fast" },
		{ "filter", PARAM_charp, &filter, NULL },
		{ "seed", PARAM_ulong, &wide_seed, NULL },
		{ "seed", PARAM_uint, &seed, NULL },
		{ "quiet", PARAM_bool, &quiet, NULL },
	};
	struct cmdline_error error = cmdline_parse(line, path_first, params, COUNT_OF(params));

	REQUIRE(!strcmp(profile, "classic") || !strcmp(profile, "fast"));
	REQUIRE(!filter || is_word_of(filter, line, bytes));
	if (error.word)
		REQUIRE(*error.word && is_word_of(error.word, line, bytes) && *error.expected);
	else
		REQUIRE(seed == wide_seed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
	char *line = calloc(bytes + 1, 1);

	REQUIRE(line);
	for (int path_first = 0; path_first <= 1; path_first++) {
		memcpy(line, data, bytes);
		check_number(line);
		check_line(line, bytes, path_first);
	}
	free(line);
	return 0;
}
