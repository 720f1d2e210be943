/* SPDX-License-Identifier: MIT */
#include <setjmp.h>

#include "harness.h"

static int value_after_jump(int value)
{
	static jmp_buf target;

	switch (setjmp(target)) {
	case 0:
		longjmp(target, value);
	case 1:
		return 1;
	case 7:
		return 7;
	default:
		return -1;
	}
}

TEST(setjmp, returns_the_value_of_longjmp_but_never_zero)
{
	ASSERT_EQ(value_after_jump(7), 7);
	ASSERT_EQ(value_after_jump(0), 1);
}
