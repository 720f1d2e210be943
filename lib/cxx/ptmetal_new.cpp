/* SPDX-License-Identifier: MIT */
/*
 * Every replaceable form of C++'s new and delete, on ptmetal's default heap. With
 * -fno-exceptions it needs no C++ library, and a plain new that finds no memory traps.
 */
#include "ptmetal.h"

#ifdef __cpp_exceptions
#include <new>
#else
namespace std
{
struct nothrow_t;
enum class align_val_t : size_t;
} // namespace std
#endif

#define CALLER __builtin_return_address(0)

/* On i386 the compiler counts on 16 bytes, which is more than PTM_ALIGNMENT. */
#ifdef __STDCPP_DEFAULT_NEW_ALIGNMENT__
#define PLAIN_ALIGNMENT ((size_t)__STDCPP_DEFAULT_NEW_ALIGNMENT__)
#else
#define PLAIN_ALIGNMENT alignof(max_align_t)
#endif

/* No object is smaller than its alignment. */
static size_t alignment_for(size_t bytes)
{
	return bytes < PLAIN_ALIGNMENT ? 0 : PLAIN_ALIGNMENT;
}

static void *must_allocate(size_t bytes, size_t alignment, const void *caller)
{
	for (;;) {
		if (void *block = ptm_alloc_ex(nullptr, bytes, alignment, 0, caller))
			return block;
#ifdef __cpp_exceptions
		std::new_handler handler = std::get_new_handler();

		if (!handler)
			throw std::bad_alloc();
		handler();
#else
		__builtin_trap();
#endif
	}
}

static void *may_allocate(size_t bytes, size_t alignment, const void *caller) noexcept
{
#ifdef __cpp_exceptions
	try {
		return must_allocate(bytes, alignment, caller);
	} catch (...) {
		return nullptr;
	}
#else
	return ptm_alloc_ex(nullptr, bytes, alignment, 0, caller);
#endif
}

/* The forms for one object and those for an array are the same. */
#define PLAIN_FORMS(new, delete)                                           \
	void *operator new(size_t bytes)                                   \
	{                                                                  \
		return must_allocate(bytes, alignment_for(bytes), CALLER); \
	}                                                                  \
	void *operator new(size_t bytes, const std::nothrow_t &) noexcept  \
	{                                                                  \
		return may_allocate(bytes, alignment_for(bytes), CALLER);  \
	}                                                                  \
	void operator delete(void *block) noexcept                         \
	{                                                                  \
		ptm_free_ex(nullptr, block, 0, CALLER);                    \
	}                                                                  \
	void operator delete(void *block, const std::nothrow_t &) noexcept \
	{                                                                  \
		ptm_free_ex(nullptr, block, 0, CALLER);                    \
	}                                                                  \
	void operator delete(void *block, size_t bytes) noexcept           \
	{                                                                  \
		ptm_free_sized(block, bytes);                              \
	}

#define ALIGNED_FORMS(new, delete)                                                           \
	void *operator new(size_t bytes, std::align_val_t alignment)                         \
	{                                                                                    \
		return must_allocate(bytes, (size_t)alignment, CALLER);                      \
	}                                                                                    \
	void *operator new(size_t bytes, std::align_val_t alignment,                         \
			   const std::nothrow_t &) noexcept                                  \
	{                                                                                    \
		return may_allocate(bytes, (size_t)alignment, CALLER);                       \
	}                                                                                    \
	void operator delete(void *block, std::align_val_t) noexcept                         \
	{                                                                                    \
		ptm_free_ex(nullptr, block, 0, CALLER);                                      \
	}                                                                                    \
	void operator delete(void *block, std::align_val_t, const std::nothrow_t &) noexcept \
	{                                                                                    \
		ptm_free_ex(nullptr, block, 0, CALLER);                                      \
	}                                                                                    \
	void operator delete(void *block, size_t bytes, std::align_val_t) noexcept           \
	{                                                                                    \
		ptm_free_sized(block, bytes);                                                \
	}

PLAIN_FORMS(new, delete)
PLAIN_FORMS(new[], delete[])
#ifdef __cpp_aligned_new
ALIGNED_FORMS(new, delete)
ALIGNED_FORMS(new[], delete[])
#endif
