// SPDX-License-Identifier: GPL-2.0-only
/* malloc() and its kin, by glibc's rules. C++'s new and delete call these. */
#include <malloc.h>
#include <unistd.h>

#include "pool/request.h"
#include "dense.h"
#include "detour.h"
#include "front.h"
#include "large.h"
#include "process.h"
#include "purge.h"

/* Size 0 gets memory of its own, which is not the kernel's rule. */
static inline size_t at_least_one(size_t size)
{
	return size + !size;
}

struct buddy_pool *front_enter(size_t size, size_t align, void **detoured)
{
	struct buddy_pool *pool = gate_enter();

	*detoured = pool ? NULL : detour_alloc(size, align);
	if (!pool && !*detoured)
		pool = gate_enter_after_fork();
	if (pool)
		detour_catch_up(pool);
	return pool;
}

void *front_leave(struct buddy_pool *pool, void *ptr, size_t size, int saved_errno)
{
	if (pool) {
		widen_arenas(pool, false);
		if (size >= LARGE_BYTES)
			purge_after_call(pool);
		gate_leave();
	}
	errno = ptr ? saved_errno : ENOMEM;
	return ptr;
}

static void *alloc_small(struct buddy_pool *pool, size_t size)
{
	struct buddy_cache **classes = gate_pass.pool ? gate_pass.classes : pool->objects.head.heap;
	struct buddy_cache *class = buddy_heap_class(classes, size) ?: dense_class(size);
	struct buddy_request request = {
		pool, class, BUDDY_OWNER_SPAN, size, 1, GFP_KERNEL, NUMA_NO_NODE
	};
	size_t old_peak = READ_ONCE(pages_of(pool)->peak);
	void *ptr = buddy_request_run(&request);

	dense_notice(pool, classes, size, old_peak);
	return ptr;
}

static noinline void *alloc_missed(size_t size, size_t align)
{
	int saved = errno;
	struct buddy_pool *pool;
	void *ptr;

	size = at_least_one(size);
	pool = front_enter(size, align, &ptr);
	if (!pool)
		return front_leave(NULL, ptr, size, saved);
	if (size >= LARGE_BYTES)
		ptr = large_alloc(pool, size, align);
	else if (align > 1)
		ptr = buddy_alloc_aligned(pool, size, align, GFP_KERNEL);
	else
		ptr = alloc_small(pool, size);
	return front_leave(pool, ptr, size, saved);
}

static __always_inline void *alloc(size_t size)
{
	struct buddy_object object;

	return front_try_alloc(size, &object) ? (void *)object.addr : alloc_missed(size, 1);
}

__visible void *malloc(size_t size)
{
	return alloc(size);
}

static noinline void free_missed(void *ptr)
{
	struct buddy_pool *pool;
	int saved;

	if (!ptr || detour_free(ptr))
		return;
	saved = errno;
	pool = gate_enter();
	if (!pool && !detour_free_later(ptr))
		pool = gate_enter_after_fork();
	if (pool) {
		size_t before = READ_ONCE(pages_of(pool)->total);

		buddy_free_slow(pool, NULL, ptr);
		widen_arenas(pool, READ_ONCE(pages_of(pool)->total) < before);
		purge_after_call(pool);
		gate_leave();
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

__visible void free(void *ptr)
{
	if (unlikely(!front_try_free(ptr)))
		free_missed(ptr);
	else if (unlikely(!++gate_pass.frees))
		look_at_the_clock();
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
