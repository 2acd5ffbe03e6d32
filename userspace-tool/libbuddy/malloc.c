// SPDX-License-Identifier: GPL-2.0-only
/* malloc() and its kin, by glibc's rules. C++'s new and delete call these. */
#include <malloc.h>
#include <unistd.h>

#include "pool/pool.h"
#include "detour.h"
#include "gate.h"
#include "large.h"
#include "purge.h"

/* No thread of ours watches the clock, so one free in so many does. */
#define FREES_PER_LOOK	64

static SHIM_LOCAL unsigned int frees;

/* Size 0 gets memory of its own, which is not the kernel's rule. */
static inline size_t at_least_one(size_t size)
{
	return size + !size;
}

static void *leave_with(struct buddy_pool *pool, void *ptr, size_t size, int saved_errno)
{
	if (pool) {
		detour_catch_up(pool);
		if (size >= LARGE_BYTES && purge_is_due(pool))
			purge(pool);
		gate_leave();
	}
	errno = ptr ? saved_errno : ENOMEM;
	return ptr;
}

static noinline void *alloc_missed(size_t size, size_t align)
{
	int saved = errno;
	struct buddy_pool *pool = gate_enter();
	void *ptr;

	size = at_least_one(size);
	if (!pool)
		ptr = detour_alloc(size, align);
	else if (size >= LARGE_BYTES)
		ptr = large_alloc(pool, size, align);
	else if (align > 1)
		ptr = buddy_alloc_aligned(pool, size, align, GFP_KERNEL);
	else
		ptr = buddy_alloc(pool, size, GFP_KERNEL);
	return leave_with(pool, ptr, size, saved);
}

static __always_inline void *alloc(size_t size)
{
	const struct buddy_pool *pool = thread_pool;
	const struct buddy_cache *cache;
	void *ptr;

	if (likely(pool)) {
		shim_assume_attached();
		cache = buddy_heap_class(&pool->objects.head, size);
		if (likely(cache && buddy_hit_alloc(cache, (cache->head.size - size) % BUDDY_SLACKS,
						    GFP_KERNEL, &ptr)))
			return ptr;
	}
	return alloc_missed(size, 1);
}

__visible void *malloc(size_t size)
{
	return alloc(size);
}

static noinline void free_missed(void *ptr)
{
	struct buddy_pool *pool;
	int saved = errno;

	if (!ptr || detour_free(ptr))
		return;
	pool = gate_enter();
	if (pool) {
		buddy_free(pool, ptr);
		if (purge_is_due(pool))
			purge(pool);
		gate_leave();
	} else {
		detour_free_later(ptr);
	}
	errno = saved;
}

static noinline void look_at_the_clock(void)
{
	struct buddy_pool *pool = purge_is_due(thread_pool) ? gate_enter() : NULL;

	if (pool) {
		purge(pool);
		gate_leave();
	}
}

static __always_inline void release(void *ptr)
{
	const struct buddy_pool *pool = thread_pool;

	if (likely(pool)) {
		shim_assume_attached();
		if (likely(buddy_hit_free(&pool->objects.head, NULL, false, ptr))) {
			if (unlikely(!(++frees % FREES_PER_LOOK)))
				look_at_the_clock();
			return;
		}
	}
	free_missed(ptr);
}

__visible void free(void *ptr)
{
	if (ptr)
		release(ptr);
}

__visible void *calloc(size_t count, size_t size)
{
	void *ptr;

	size = size_mul(count, size);
	ptr = alloc(size);
	if (likely(ptr && size < LARGE_BYTES))
		return memset(ptr, 0, size);
	if (ptr)
		large_clear(ptr, size);
	return ptr;
}

/* The usable size of live heap memory of a class, which is made @size if that fits; or 0. */
static __always_inline size_t resize_in_class(const struct buddy_pool *pool, void *ptr, size_t size)
{
	unsigned long addr = (unsigned long)ptr, index;
	const struct buddy_label *label;
	const struct buddy_cache *cache;
	struct buddy_window *window;
	u32 slack;

	if (!buddy_find_label(&pool->objects.head.lookup, addr, &label))
		return 0;
	cache = buddy_label_cache(label);
	if (!cache || cache->kind != BUDDY_CACHE_HEAP || !buddy_cache_is_open(cache))
		return 0;
	index = buddy_row_index(&cache->head, addr);
	if (index >= cache->per_slab ||
	    !buddy_state_is_live(&cache->head, label->states + index, &slack))
		return 0;
	if (size > cache->stride)
		return cache->stride;
	/* Whole pages that shrink give their tail back. */
	if (cache->of_pages && size <= cache->stride - PAGE_SIZE)
		return 0;
	window = &this_cpu_ptr(cache->stashes)->window;
	window->slack += cache->stride - size - slack;
	buddy_state_set_live(label->states + index, cache->stride - size);
	return cache->stride;
}

static void *move(void *ptr, size_t old_size, size_t size)
{
	void *new = alloc(size);

	if (new) {
		memcpy(new, ptr, min(old_size, size));
		release(ptr);
	}
	return new;
}

static noinline void *realloc_missed(void *ptr, size_t size)
{
	size_t old_size = detour_size(ptr);
	int saved = errno;
	struct buddy_pool *pool = old_size ? NULL : gate_enter();

	if (!pool)
		return move(ptr, old_size ?: detour_peek_size(ptr), size);
	ptr = size >= LARGE_BYTES ? large_realloc(pool, ptr, size) :
				    buddy_realloc(pool, ptr, size, GFP_KERNEL);
	return leave_with(pool, ptr, size, saved);
}

__visible void *realloc(void *ptr, size_t size)
{
	const struct buddy_pool *pool = thread_pool;
	size_t usable = 0;

	if (!ptr)
		return alloc(size);
	if (!size) {
		free(ptr);
		return NULL;
	}
	if (likely(pool && size <= BUDDY_HEAP_MAX)) {
		preempt_disable();
		usable = resize_in_class(pool, ptr, size);
		preempt_enable();
	}
	if (unlikely(!usable))
		return realloc_missed(ptr, size);
	return size <= usable ? ptr : move(ptr, usable, size);
}

__visible void *reallocarray(void *ptr, size_t count, size_t size)
{
	return realloc(ptr, size_mul(count, size));
}

/* An alignment that is no power of two is rounded up to one. */
__visible void *memalign(size_t align, size_t size)
{
	if (align > SIZE_MAX / 2 + 1) {
		errno = EINVAL;
		return NULL;
	}
	return align <= BUDDY_HEAP_ALIGN ? alloc(size) :
					   alloc_missed(size, roundup_pow_of_two(align));
}

__visible void *aligned_alloc(size_t align, size_t size)
{
	/* glibc has refused other alignments since 2.38. */
	if (__GLIBC_PREREQ(2, 38) && !is_power_of_2(align)) {
		errno = EINVAL;
		return NULL;
	}
	return memalign(align, size);
}

__visible int posix_memalign(void **result, size_t align, size_t size)
{
	void *ptr;

	if (!is_power_of_2(align) || align < sizeof(void *))
		return EINVAL;
	ptr = memalign(align, size);
	if (!ptr)
		return ENOMEM;
	*result = ptr;
	return 0;
}

__visible void *valloc(size_t size)
{
	return memalign(sysconf(_SC_PAGESIZE), size);
}

__visible void *pvalloc(size_t size)
{
	size_t page = sysconf(_SC_PAGESIZE);

	return memalign(page, size_mul(size / page + !!(size % page), page));
}

__visible size_t malloc_usable_size(void *ptr)
{
	size_t size = ptr ? detour_size(ptr) : 0;
	struct buddy_pool *pool;

	if (size || !ptr)
		return size;
	pool = gate_enter();
	if (!pool)
		return detour_peek_size(ptr);
	size = buddy_usable_size(pool, ptr);
	gate_leave();
	return size;
}
