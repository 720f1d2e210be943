/* SPDX-License-Identifier: MIT */
/* Each form of new and delete. With an argument, it ends on a mistake of that name. */
#include <cassert>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

#include "ptmetal.h"

static char region[1 << 20];

template <size_t bytes, size_t alignment> struct alignas(alignment) object {
	char data[bytes];
	~object()
	{
		data[0] = 0; /* a destructor gives an array a hidden count */
	}
};

/* What a plain new owes. On i386 that is 16 under g++, and 8 under clang++. */
#ifdef __clang__
#define PLAIN_ALIGNMENT __STDCPP_DEFAULT_NEW_ALIGNMENT__
#else
#define PLAIN_ALIGNMENT 16
#endif

template <typename type> static type *checked(type *made)
{
	volatile uintptr_t address = (uintptr_t)made; /* or the compiler takes its word for it */

	assert(address - (uintptr_t)region < sizeof(region));
	assert(address % alignof(type) == 0);
	return made;
}

static size_t used_bytes()
{
	struct ptm_stats stats;

	ptm_stats(nullptr, &stats);
	return stats.used;
}

template <typename type> static void use_each_form()
{
	size_t before = used_bytes();
	type *ones[8], *arrays[8];

	for (int i = 0; i < 8; i++) {
		ones[i] = checked(i % 2 ? new type : new (std::nothrow) type);
		arrays[i] = checked(i % 2 ? new type[i + 1] : new (std::nothrow) type[i + 1]);
	}
	for (int i = 0; i < 8; i++) {
		delete ones[i];
		delete[] arrays[i];
	}
	assert(used_bytes() == before && !ptm_check());
}

static void run_out_of_memory()
{
#ifdef __cpp_exceptions
	std::set_new_handler([] {
		puts("handler");
		std::set_new_handler(nullptr);
	});
	try {
		checked(new char[sizeof(region)]);
	} catch (const std::bad_alloc &) {
		puts("bad_alloc");
	}
#else
	checked(new char[sizeof(region)]);
#endif
}

static void report(const struct ptm_fault *fault)
{
	puts(fault->what);
	exit(0);
}

int main(int argc, char **argv)
{
	void *volatile block;

	ptm_set_panic(report);
	ptm_add_region(region, sizeof(region));
	delete checked(new int);
	use_each_form<object<1, 1>>();
	use_each_form<object<24, 8>>();
	use_each_form<object<16, PLAIN_ALIGNMENT>>();
	use_each_form<object<3000, PLAIN_ALIGNMENT>>();
#ifdef __cpp_aligned_new
	use_each_form<object<64, 64>>();
	use_each_form<object<100, 4096>>();
#endif
	block = operator new(0);
	assert(block && block != operator new(0));
	block = operator new(sizeof(region), std::nothrow);
	assert(!block);

	if (!strcmp(argv[argc - 1], "too-much"))
		run_out_of_memory();
#ifdef __cpp_sized_deallocation
	if (!strcmp(argv[argc - 1], "wrong-size"))
		operator delete(operator new(8), 800);
#endif
	return 0;
}
