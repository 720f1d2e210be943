/* SPDX-License-Identifier: MIT */
/* What the allocator asks of the compiler: attributes, bit scans and atomics. */
#ifndef PTM_COMPILER_H
#define PTM_COMPILER_H

#include <stdint.h>

#include "port.h"

/* Marks a function that the allocator's files share. ptmetal.c makes it static. */
#ifndef INTERNAL
#define INTERNAL
#endif

/* The build's options, as constants. */
#ifdef PTM_NO_CLASSIC
#define HAS_CLASSIC false
#else
#define HAS_CLASSIC true
#endif
#ifdef PTM_NO_FAST
#define HAS_FAST false
#else
#define HAS_FAST true
#endif
#ifdef PTM_PORT_SMP
#define HAS_SMP true
#else
#define HAS_SMP false /* so there is one cache and one arena, and no lock is ever awaited */
#endif
#ifdef PTM_PORT_QUICK
#define SLOT_IS_PRESET true
#else
#define SLOT_IS_PRESET false
#endif
#ifdef PTM_DEBUG
#define DEBUG_BUILD true
#else
#define DEBUG_BUILD false
#endif

#ifdef __has_feature
#define HAS_CLANG_FEATURE __has_feature
#else
#define HAS_CLANG_FEATURE(name) 0
#endif

#define OUT_OF_LINE __attribute__((__noinline__))
#define COLD __attribute__((__cold__, __noinline__))
#define OWN_CACHE_LINE __attribute__((__aligned__(64)))

#if defined(__OPTIMIZE_SIZE__) || !defined(__OPTIMIZE__)
#define HOT_INLINE inline
#else
#define HOT_INLINE inline __attribute__((__always_inline__))
#endif

#ifdef __OPTIMIZE_SIZE__
#define HAS_SHORTCUTS false /* no class table, and no quick calloc, resize or usable_size */
#else
#define HAS_SHORTCUTS true
#endif

#define usually(condition) __builtin_expect(!!(condition), 1)
#define rarely(condition) __builtin_expect(!!(condition), 0)
#define return_address() __builtin_return_address(0)

#define copy_bytes __builtin_memcpy
#define fill_bytes __builtin_memset

#define WORD_BITS ((unsigned int)sizeof(size_t) * 8)

/*
 * @value itself, but the compiler cannot merge how it was computed with how it is used.
 * Each use saves the quick paths an instruction under gcc; tests/test_bench.py counts them.
 */
static inline size_t opaque(size_t value)
{
	__asm__("" : "+r"(value));
	return value;
}

static inline size_t lesser(size_t a, size_t b)
{
	return a < b ? a : b;
}

static inline size_t greater(size_t a, size_t b)
{
	return a > b ? a : b;
}

/* In these three, @unit is a power of two. */
static inline size_t align_down(size_t value, size_t unit)
{
	return value & ~(unit - 1);
}

static inline size_t align_up(size_t value, size_t unit)
{
	return align_down(value + unit - 1, unit);
}

static inline bool is_aligned(size_t value, size_t unit)
{
	return !(value & (unit - 1));
}

static inline bool is_one_bit(size_t value)
{
	return value && !(value & (value - 1));
}

/* @value is not 0. A CPU without a bit scan would send the builtins to libgcc. */
#if defined(__i386__) || defined(__x86_64__) || defined(__ARM_FEATURE_CLZ) || defined(__riscv_zbb)
static inline unsigned int highest_bit(size_t value)
{
	return (unsigned int)__builtin_clzl(value) ^ (WORD_BITS - 1);
}
#else
static inline unsigned int highest_bit(size_t value)
{
	unsigned int bit = 0;

	for (unsigned int step = WORD_BITS / 2; step; step /= 2)
		if (value >> (bit + step))
			bit += step;
	return bit;
}
#endif

static inline unsigned int lowest_bit(size_t value)
{
	return highest_bit(value & -value);
}

/*
 * For a word that one CPU reads while another may write it. A shared load happens
 * exactly once; a racy one is for where any recent value will do, however often it
 * is read. Relaxed atomics say the same, but gcc optimises nothing across them.
 */
#ifndef PTM_PORT_SMP
#define shared_load(word) (word)
#define shared_store(word, value) ((word) = (value))
#define racy_load shared_load
#elif defined(__SANITIZE_THREAD__) || HAS_CLANG_FEATURE(thread_sanitizer)
#define shared_load(word) __atomic_load_n(&(word), __ATOMIC_RELAXED)
#define shared_store(word, value) __atomic_store_n(&(word), value, __ATOMIC_RELAXED)
#define racy_load shared_load
#else
#define shared_load(word) (*(const volatile __typeof__(word) *)&(word))
#define shared_store(word, value) (*(volatile __typeof__(word) *)&(word) = (value))
#define racy_load(word) (word)
#endif

/*
 * swap_if() stores @value if @word still holds @expected, and says whether it did.
 * A port with one CPU gets no atomic instruction, since its CPU may have none.
 */
#define swap_if_alone(word, expected, value) \
	(shared_load(word) == (expected) && (shared_store(word, value), true))
#ifdef PTM_PORT_SMP
#define acquire_load(word) __atomic_load_n(&(word), __ATOMIC_ACQUIRE)
#define release_store(word, value) __atomic_store_n(&(word), value, __ATOMIC_RELEASE)
#define swap_if(word, expected, value)                             \
	(ptm_port_alone() ? swap_if_alone(word, expected, value) : \
			    __sync_bool_compare_and_swap(&(word), expected, value))
#else
#define acquire_load shared_load
#define release_store shared_store
#define swap_if swap_if_alone
#endif

/* Returns the new value. A wrapped @amount subtracts. */
static inline size_t shared_add(size_t *word, size_t amount)
{
	size_t old;

	do
		old = shared_load(*word);
	while (!swap_if(*word, old, old + amount));
	return old + amount;
}

/* Reads a word that its owner may be writing; the caller must validate what it gets. */
__attribute__((__no_sanitize_thread__)) static inline uintptr_t peek_word(const void *word)
{
	typedef uintptr_t __attribute__((__may_alias__)) any_word;

	return *(const volatile any_word *)word;
}

#endif
