/* SPDX-License-Identifier: MIT */
/* The allocating calls: first the quick path, then any hook, then the long way. */
#include "internal.h"
#include "quick.h"

/* The flags that a caller may pass. */
#define PUBLIC_FLAGS (PTM_ZERO | PTM_ATOMIC | PTM_IN_PLACE)

#define HAS_DIRECT (HAS_CLASSIC && HAS_SHORTCUTS)

static HOT_INLINE void *try_quick_malloc(struct ptm_heap *heap, size_t bytes)
{
	unsigned long flags = ptm_port_quick_save();
	void *block = quick_malloc(quick_cache(heap), bytes);

	ptm_port_quick_restore(flags);
	return block;
}

static HOT_INLINE bool try_quick_free(struct ptm_heap *heap, void *block)
{
	unsigned long flags = ptm_port_quick_save();
	bool done = quick_free(quick_cache(heap), block);

	ptm_port_quick_restore(flags);
	return done;
}

/* The usable size of @block, or 0 if the quick paths cannot vouch for it. */
static HOT_INLINE size_t try_quick_measure(struct ptm_heap *heap, const void *block)
{
	unsigned long flags = ptm_port_quick_save();
	bool passes = HAS_SHORTCUTS && quick_verify(quick_cache(heap), block);

	ptm_port_quick_restore(flags);
	return passes ? quick_size(block) - WORD_BYTES : 0;
}

static HOT_INLINE bool try_quick_put(struct ptm_heap *heap, void *block, size_t usable)
{
	unsigned long flags = ptm_port_quick_save();
	const struct cache *cache = quick_cache(heap);
	bool done = racy_load(cache->quick_sizes) && quick_put(cache, block, usable + WORD_BYTES);

	ptm_port_quick_restore(flags);
	return done;
}

/* For the fast profile; resize.c has the same policy. */
static HOT_INLINE void *try_quick_realloc(struct ptm_heap *heap, void *block, size_t bytes,
					  const void *caller)
{
	size_t usable = is_fast(heap_or_default(heap)) ? try_quick_measure(heap, block) : 0;
	void *moved;

	if (!usable || !bytes)
		return NULL;
	if (block_stays(usable, bytes))
		return block;
	moved = try_quick_malloc(heap, bytes);
	if (!moved)
		return NULL;
	copy_bytes(moved, block, lesser(usable, bytes));
	if (rarely(!try_quick_put(heap, block, usable)))
		ptm_free_ex(heap, block, 0, caller);
	return moved;
}

static const struct ptm_hooks *hooks_of(struct ptm_heap *heap)
{
	return acquire_load(new_call(heap, NULL, NULL).heap->hooks);
}

static COLD void *failure(void)
{
	ptm_port_failed();
	return NULL;
}

static HOT_INLINE void *long_allocate(struct ptm_heap *heap, size_t bytes, size_t alignment,
				      unsigned int flags, const char *name, const void *caller)
{
	struct call call = new_call(heap, name, caller);
	void *block;

	call.flags = flags;
	block = guarded_allocate(&call, bytes, alignment);
	return block ? block : failure();
}

static HOT_INLINE void long_free(struct ptm_heap *heap, void *block, unsigned int flags,
				 const char *name, const void *caller)
{
	struct call call = new_call(heap, name, caller);

	call.flags = flags;
	if (block)
		guarded_free(&call, block);
}

static void *long_realloc(struct ptm_heap *heap, void *block, size_t bytes, size_t alignment,
			  unsigned int flags, const void *caller)
{
	struct call call = new_call(heap, "realloc", caller);

	call.flags = flags;
	if (!block && (flags & PTM_IN_PLACE))
		return failure();
	if (!block)
		return long_allocate(heap, bytes, alignment, flags, call.name, caller);
	if (!bytes && !(flags & PTM_IN_PLACE)) {
		long_free(heap, block, flags, call.name, caller);
		return NULL;
	}
	block = guarded_resize(&call, block, bytes, alignment);
	return block ? block : failure();
}

static OUT_OF_LINE void *hooked_malloc(size_t bytes, struct ptm_heap *heap, const void *caller)
{
	const struct ptm_hooks *hooks = hooks_of(heap);

	if (rarely(hooks && hooks->malloc))
		return hooks->malloc(bytes, caller);
	return long_allocate(heap, bytes, 0, 0, "malloc", caller);
}

static OUT_OF_LINE void hooked_free(void *block, struct ptm_heap *heap, const void *caller)
{
	const struct ptm_hooks *hooks = hooks_of(heap);

	if (rarely(hooks && hooks->free))
		hooks->free(block, caller);
	else
		long_free(heap, block, 0, "free", caller);
}

static OUT_OF_LINE void *missed_malloc(size_t bytes, struct ptm_heap *heap, const void *caller)
{
	unsigned long irq_flags = ptm_port_irq_save();
	void *block = HAS_DIRECT ? direct_malloc(heap_or_default(heap), bytes, caller) : NULL;

	ptm_port_irq_restore(irq_flags);
	return usually(block) ? block : hooked_malloc(bytes, heap, caller);
}

static OUT_OF_LINE void missed_free(void *block, struct ptm_heap *heap, const void *caller)
{
	unsigned long irq_flags = ptm_port_irq_save();
	bool done = HAS_DIRECT && direct_free(heap_or_default(heap), chunk_of(block), caller);

	ptm_port_irq_restore(irq_flags);
	if (rarely(!done))
		hooked_free(block, heap, caller);
}

/* The product does not overflow. */
static OUT_OF_LINE void *hooked_calloc(size_t count, size_t each, struct ptm_heap *heap,
				       const void *caller)
{
	const struct ptm_hooks *hooks = hooks_of(heap);
	size_t bytes = count * each;
	void *block;

	if (rarely(hooks && hooks->calloc))
		return hooks->calloc(count, each, caller);
	if (usually(!hooks || !hooks->malloc))
		return long_allocate(heap, bytes, 0, PTM_ZERO | CALL_SKIPS_TCACHE, "calloc",
				     caller);
	block = hooks->malloc(bytes, caller);
	return block ? fill_bytes(block, 0, bytes) : NULL;
}

static void *hooked_memalign(struct ptm_heap *heap, size_t alignment, size_t bytes,
			     const void *caller)
{
	const struct ptm_hooks *hooks = hooks_of(heap);

	if (rarely(hooks && hooks->memalign))
		return hooks->memalign(alignment, bytes, caller);
	return long_allocate(heap, bytes, alignment, 0, "memalign", caller);
}

static void *zero_block(void *block)
{
	return fill_bytes(block, 0, chunk_usable(chunk_of(block)));
}

static HOT_INLINE void *calloc_from(struct ptm_heap *heap, size_t count, size_t each,
				    const void *caller)
{
	const struct ptm_heap *real = heap_or_default(heap);
	void *block = NULL;
	size_t bytes;

	if (__builtin_mul_overflow(count, each, &bytes))
		return failure();
	if (HAS_SHORTCUTS && acquire_load(real->in_use) && is_fast(real))
		block = try_quick_malloc(heap, bytes);
	return block ? zero_block(block) : hooked_calloc(count, each, heap, caller);
}

static HOT_INLINE void *realloc_from(struct ptm_heap *heap, void *block, size_t bytes,
				     const void *caller)
{
	void *resized = block ? try_quick_realloc(heap, block, bytes, caller) :
				try_quick_malloc(heap, bytes);
	const struct ptm_hooks *hooks;

	if (resized)
		return resized;
	hooks = hooks_of(heap);
	if (rarely(hooks && hooks->realloc))
		return hooks->realloc(block, bytes, caller);
	return long_realloc(heap, block, bytes, 0, 0, caller);
}

static OUT_OF_LINE size_t long_measure(struct ptm_heap *heap, const void *block, const void *caller)
{
	struct call call = new_call(heap, "usable_size", caller);

	return block ? guarded_measure(&call, block) : 0;
}

static HOT_INLINE size_t usable_size_from(struct ptm_heap *heap, const void *block,
					  const void *caller)
{
	size_t usable = try_quick_measure(heap, block);

	return usually(usable) ? usable : long_measure(heap, block, caller);
}

void *ptm_malloc(size_t bytes)
{
	void *block = try_quick_malloc(NULL, bytes);

	return usually(block) ? block : missed_malloc(bytes, NULL, return_address());
}

void *ptm_heap_malloc(struct ptm_heap *heap, size_t bytes)
{
	void *block = try_quick_malloc(heap, bytes);

	return usually(block) ? block : missed_malloc(bytes, heap, return_address());
}

void ptm_free(void *block)
{
	if (rarely(!try_quick_free(NULL, block)))
		missed_free(block, NULL, return_address());
}

void ptm_heap_free(struct ptm_heap *heap, void *block)
{
	if (rarely(!try_quick_free(heap, block)))
		missed_free(block, heap, return_address());
}

void *ptm_calloc(size_t count, size_t bytes)
{
	return calloc_from(NULL, count, bytes, return_address());
}

void *ptm_heap_calloc(struct ptm_heap *heap, size_t count, size_t bytes)
{
	return calloc_from(heap, count, bytes, return_address());
}

void *ptm_realloc(void *block, size_t bytes)
{
	return realloc_from(NULL, block, bytes, return_address());
}

void *ptm_heap_realloc(struct ptm_heap *heap, void *block, size_t bytes)
{
	return realloc_from(heap, block, bytes, return_address());
}

void *ptm_reallocarray(void *block, size_t count, size_t bytes)
{
	if (__builtin_mul_overflow(count, bytes, &bytes))
		return failure();
	return realloc_from(NULL, block, bytes, return_address());
}

void *ptm_memalign(size_t alignment, size_t bytes)
{
	return hooked_memalign(NULL, alignment, bytes, return_address());
}

void *ptm_heap_memalign(struct ptm_heap *heap, size_t alignment, size_t bytes)
{
	return hooked_memalign(heap, alignment, bytes, return_address());
}

void *ptm_aligned_alloc(size_t alignment, size_t bytes)
{
	if (!is_one_bit(alignment))
		return NULL;
	return hooked_memalign(NULL, alignment, bytes, return_address());
}

int ptm_posix_memalign(void **result, size_t alignment, size_t bytes)
{
	void *block;

	if (!is_one_bit(alignment) || alignment < WORD_BYTES)
		return PTM_EINVAL;
	block = hooked_memalign(NULL, alignment, bytes, return_address());
	if (!block)
		return PTM_ENOMEM;
	*result = block;
	return 0;
}

void *ptm_valloc(size_t bytes)
{
	return hooked_memalign(NULL, PAGE_BYTES, bytes, return_address());
}

void *ptm_pvalloc(size_t bytes)
{
	if (bytes > REQUEST_MAX)
		return failure();
	return hooked_memalign(NULL, PAGE_BYTES, align_up(bytes, PAGE_BYTES), return_address());
}

size_t ptm_usable_size(const void *block)
{
	return usable_size_from(NULL, block, return_address());
}

size_t ptm_heap_usable_size(struct ptm_heap *heap, const void *block)
{
	return usable_size_from(heap, block, return_address());
}

/* A block is never larger than twice its request, or a mapping's last page, plus small change. */
void ptm_free_sized(void *block, size_t bytes)
{
	struct call call = new_call(NULL, "free_sized", return_address());

	if (block && !shared_load(call.heap->hooks)) {
		size_t usable = guarded_measure(&call, block);
		size_t spare = !DEBUG_BUILD && chunk_is_mapped(chunk_of(block)) ? usable : 0;

		if (bytes > usable || usable - bytes > greater(spare, bytes + 2 * CHUNK_MIN)) {
			call_begin(&call);
			fail_check(&call, PTM_FAULT_WRONG_SIZE, chunk_of(block));
		}
	}
	if (!try_quick_free(NULL, block))
		missed_free(block, NULL, call.caller);
}

void *ptm_alloc_ex(struct ptm_heap *heap, size_t bytes, size_t alignment, unsigned int flags,
		   const void *caller)
{
	void *block = alignment <= CHUNK_ALIGN ? try_quick_malloc(heap, bytes) : NULL;

	if (usually(block))
		return flags & PTM_ZERO ? zero_block(block) : block;
	return long_allocate(heap, bytes, alignment, flags & PUBLIC_FLAGS, "malloc",
			     caller ? caller : return_address());
}

void *ptm_realloc_ex(struct ptm_heap *heap, void *block, size_t bytes, size_t alignment,
		     unsigned int flags, const void *caller)
{
	return long_realloc(heap, block, bytes, alignment, flags & PUBLIC_FLAGS,
			    caller ? caller : return_address());
}

void ptm_free_ex(struct ptm_heap *heap, void *block, unsigned int flags, const void *caller)
{
	if (rarely(!try_quick_free(heap, block)))
		long_free(heap, block, flags & PUBLIC_FLAGS, "free",
			  caller ? caller : return_address());
}

size_t ptm_usable_size_ex(struct ptm_heap *heap, const void *block, const void *caller)
{
	return usable_size_from(heap, block, caller ? caller : return_address());
}
