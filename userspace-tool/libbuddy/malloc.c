// SPDX-License-Identifier: GPL-2.0-only
/* malloc() and its kin, by glibc's rules. C++'s new and delete call these. */
#include <malloc.h>
#include <unistd.h>

#include "pool/pool.h"
#include "detour.h"
#include "gate.h"
#include "large.h"
#include "process.h"
#include "purge.h"

/* No thread of ours watches the clock, so one free in so many does. */
#define FREES_PER_LOOK	64

/* Size 0 gets memory of its own, which is not the kernel's rule. */
static inline size_t at_least_one(size_t size)
{
	return size + !size;
}

/* NULL unless there is a pool, and this thread has a CPU and is outside RCU. */
static __always_inline const struct buddy_pool_head *pool_for_hit(void)
{
	if (unlikely(!shim_self || shim_self->readers))
		return NULL;
	return buddy_pool_head(smp_load_acquire(&process_pool));	/* pairs with make_pool() */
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

/* The remainder spares a test for a wide slack, which the heap never has. */
static __always_inline bool take(const struct buddy_cache *class, size_t size, void **ptr)
{
	return buddy_hit_take(class, (class->head.size - size) % BUDDY_SLACKS, ptr);
}

static __always_inline void *alloc(size_t size)
{
	const struct buddy_pool_head *pool = pool_for_hit();
	const struct buddy_cache *cache = likely(pool) ? buddy_heap_class(pool, size) : NULL;
	struct task_struct *self = shim_self;
	void *ptr;
	bool hit;

	if (unlikely(!cache))
		return alloc_missed(size, 1);
	shim_set_readers(self, 1);
	hit = take(cache, size, &ptr);
	shim_set_readers(self, 0);
	return likely(hit) ? ptr : alloc_missed(size, 1);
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
	struct buddy_pool *pool = purge_is_due(process_pool) ? gate_enter() : NULL;

	if (pool) {
		purge(pool);
		gate_leave();
	}
}

static __always_inline void finish_free(struct task_struct *self, void *ptr, bool hit)
{
	if (unlikely(!hit))
		free_missed(ptr);
	else if (unlikely(!(++self->frees % FREES_PER_LOOK)))
		look_at_the_clock();
}

__visible void free(void *ptr)
{
	const struct buddy_pool_head *pool = pool_for_hit();
	struct task_struct *self = shim_self;
	struct buddy_sighting seen;
	bool hit = false;

	if (!ptr)
		return;
	if (likely(pool)) {
		shim_set_readers(self, 1);
		hit = buddy_hit_find(pool, NULL, false, ptr, &seen) && buddy_hit_give(&seen, false);
		shim_set_readers(self, 0);
	}
	finish_free(self, ptr, hit);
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

static noinline void *move(void *ptr, size_t old_size, size_t size)
{
	void *new = malloc(size);

	if (new) {
		memcpy(new, ptr, min(old_size, size));
		free(ptr);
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

/* Resize live heap memory of a class, in place or by two hits. NULL leaves it as it was. */
static __always_inline void *realloc_hit(const struct buddy_pool_head *pool, void *ptr, size_t size,
					 bool *freed)
{
	const struct buddy_cache *old, *class = buddy_heap_class(pool, size);
	struct buddy_sighting seen;
	u32 slack;
	void *new;

	if (!class || !buddy_hit_find(pool, NULL, false, ptr, &seen))
		return NULL;
	old = seen.cache;
	if (old->kind != BUDDY_CACHE_HEAP || !buddy_cache_is_open(old) ||
	    !buddy_state_is_live(&old->head, seen.state, &slack))
		return NULL;
	if (size <= old->stride) {
		/* Whole pages that shrink give their tail back. */
		if (old->of_pages && size <= old->stride - PAGE_SIZE)
			return NULL;
		this_cpu_ptr(old->stashes)->window.slack += old->stride - size - slack;
		buddy_state_set_live(seen.state, old->stride - size);
		return ptr;
	}
	if (!take(class, size, &new))
		return NULL;
	memcpy(new, ptr, old->stride);
	*freed = buddy_hit_give(&seen, false);
	return new;
}

__visible void *realloc(void *ptr, size_t size)
{
	const struct buddy_pool_head *pool = pool_for_hit();
	struct task_struct *self = shim_self;
	bool freed = false;
	void *new = NULL;

	if (!ptr)
		return malloc(size);
	if (!size) {
		free(ptr);
		return NULL;
	}
	if (likely(pool)) {
		shim_set_readers(self, 1);
		new = realloc_hit(pool, ptr, size, &freed);
		shim_set_readers(self, 0);
	}
	if (unlikely(!new))
		return realloc_missed(ptr, size);
	if (new != ptr)
		finish_free(self, ptr, freed);
	return new;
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
