/* SPDX-License-Identifier: MIT */
/* printk's formats, function names and the string functions. */
#include <string.h>

#include "kernel/format.h"
#include "kernel/symbols.h"
#include "tests/kernel/support.h"

static char written[100];

static void collect(const char *text, size_t length)
{
	size_t used = strlen(written);

	ASSERT(used + length < sizeof(written));
	memcpy(written + used, text, length);
}

static PRINTF_LIKE(2, 3) void expect_text(const char *expected, const char *format, ...)
{
	va_list arguments;

	memset(written, 0, sizeof(written));
	va_start(arguments, format);
	format_text(collect, format, arguments);
	va_end(arguments);
	if (strcmp(written, expected) != 0)
		TEST_FAIL("'%s' gave '%s', not '%s'", format, written, expected);
}

TEST(printk, knows_its_conversions)
{
	expect_text("-5 5 ff 100%", "%d %u %x 100%%", -5, 5U, 255U);
	expect_text("-9223372036854775808", "%lld", (long long)INT64_MIN);
	expect_text("18446744073709551615 7", "%llu %zu", (unsigned long long)UINT64_MAX,
		    (size_t)7);
	expect_text("[  -1|-001|12  |0x0a]", "[%4d|%04ld|%-4u|%#04x]", -1, -1L, 12U, 10U);
	expect_text("[ab|  c|d  |e  ]", "[%.*s|%3c|%-3s|%*s]", 2, "abc", 'c', "d", -3, "e");
	expect_text("0x10 0x10", "%p %pS", (void *)16, (void *)16);
	expect_text("collect+0x1.", "%pS.", (char *)collect + 1);
}

TEST(symbols, only_code_has_names)
{
	size_t offset;

	ASSERT_EQ(strcmp(symbol_lookup((uintptr_t)ptm_trim, &offset), "ptm_trim"), 0);
	ASSERT_EQ(offset, 0);
	ASSERT_EQ(strcmp(symbol_lookup((uintptr_t)ptm_malloc, &offset), "ptm_malloc"), 0);
	ASSERT(!symbol_lookup((uintptr_t)written, &offset) && !symbol_lookup(0, &offset));
}

TEST(string, functions_meet_their_edges)
{
	char text[] = "abcdefghijklmnopqrstuvwxyz";

	memmove(text + 1, text, 20);
	ASSERT_EQ(strcmp(text, "aabcdefghijklmnopqrstvwxyz"), 0);
	memmove(text, text + 3, 19);
	memset(text + 1, '.', 11);
	ASSERT_EQ(strcmp(text, "c...........opqrstvstvwxyz"), 0);
	ASSERT(strcmp("a", "ab") < 0 && strcmp("ab", "a") > 0 && strcmp("\xff", "a") > 0);
	ASSERT(!strncmp("abc", "abd", 2) && strncmp("abc", "abd", 3) < 0);
	ASSERT_EQ(strstr(text, "stvw"), text + 19);
	ASSERT_EQ(strchr(text, '\0'), text + 26);
	ASSERT(!strstr(text, "zz") && !strchr(text, 'b') && !memchr(text, 'z', 25));
}
