/* SPDX-License-Identifier: MIT */
/*
 * One way to write a test for two runners: Criterion on the host, and the
 * kernel's "test" module, which prints KTAP.
 *
 *	TEST(suite, name) { ... }	defines the case "suite.name"
 *	ASSERT(condition)		ends the case as failed unless it holds
 *	ASSERT_EQ(left, right)		likewise, for integers or pointers; shows both
 *	SKIP("reason")			ends the case as skipped
 *
 * The last three work in any function that a case calls. <setjmp.h> and the
 * common functions of <string.h> are there for both runners.
 */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <stdint.h>

#if __STDC_HOSTED__

#include <criterion/criterion.h>

#define TEST(suite, name) Test(suite, name)
#define SKIP(reason) cr_skip_test("%s", reason)
#define TEST_FAIL(...) cr_assert_fail(__VA_ARGS__)

#else

struct test_case {
	const char *name;
	void (*run)(void);
};

_Noreturn void test_skip(const char *reason);
_Noreturn void test_fail(const char *file, int line, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

#define TEST(suite, name)                                                                   \
	static void test_##suite##_##name(void);                                            \
	static const struct test_case case_##suite##_##name                                 \
		__attribute__((used, section(".table.tests"), aligned(sizeof(void *)))) = { \
			#suite "." #name, test_##suite##_##name                             \
		};                                                                          \
	static void test_##suite##_##name(void)
#define SKIP(reason) test_skip(reason)
#define TEST_FAIL(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)

#endif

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
