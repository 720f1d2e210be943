/* SPDX-License-Identifier: MIT */
/*
 * One way to write a test for three runners: Criterion on the host, and two that
 * print KTAP: the kernel's "test" module, and with -DTEST_PLAIN host/plain/runner.c.
 *
 *	TEST(suite, name) { ... }	defines the case "suite.name"
 *	ASSERT(condition)		ends the case as failed unless it holds
 *	ASSERT_EQ(left, right)		likewise, for integers or pointers; shows both
 *	SKIP("reason")			ends the case as skipped
 *
 * The last three work in any function that a case calls. <setjmp.h> and the
 * common functions of <string.h> are there for every runner.
 */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <stdint.h>

#if __STDC_HOSTED__ && !defined(TEST_PLAIN)

#include <criterion/criterion.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Criterion's macros are slow to compile, so each file expands them once. */
__attribute__((format(printf, 3, 4), unused)) static _Noreturn void
test_fail(const char *file, int line, const char *format, ...)
{
	char text[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	cr_assert_fail("%s:%d: %s", file, line, text);
	abort();
}

#define TEST_WITH_CRITERION
#define TEST(suite, name) Test(suite, name)
#define SKIP(reason) cr_skip_test("%s", reason)

#else

/* The kernel's linker script bounds its table; any linker bounds a section with a C name. */
#ifdef TEST_PLAIN
#define TEST_TABLE "test_cases"
#else
#define TEST_TABLE ".table.tests"
#endif

struct test_case {
	const char *name;
	void (*run)(void);
};

_Noreturn void test_skip(const char *reason);
_Noreturn void test_fail(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

#define TEST(suite, name)                                                                         \
	static void test_##suite##_##name(void);                                                  \
	static const struct test_case case_##suite##_##name __attribute__((                       \
		used, section(TEST_TABLE), aligned(sizeof(void *)))) = { #suite "." #name,        \
									 test_##suite##_##name }; \
	static void test_##suite##_##name(void)
#define SKIP(reason) test_skip(reason)

#endif

#define TEST_FAIL(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)

#define ASSERT(condition)                                     \
	do {                                                  \
		if (!(condition))                             \
			TEST_FAIL("%s is false", #condition); \
	} while (0)

/* A 64-bit integer keeps all its bits on a 32-bit machine, and -1 equals SIZE_MAX there too. */
#define TEST_VALUE(value)                                                      \
	((unsigned long long)(__typeof__(__builtin_choose_expr(                \
		sizeof(__typeof__(1 ? (value) : 0)) > sizeof(uintptr_t), 0ULL, \
		(uintptr_t)0)))(value))

#define ASSERT_EQ(left, right)                                                                   \
	do {                                                                                     \
		unsigned long long left_ = TEST_VALUE(left);                                     \
		unsigned long long right_ = TEST_VALUE(right);                                   \
                                                                                                 \
		if (left_ != right_)                                                             \
			TEST_FAIL("%s is %#llx, but %s is %#llx", #left, left_, #right, right_); \
	} while (0)

#endif
