// SPDX-License-Identifier: GPL-2.0-only
/* malloc() and its kin, by glibc's rules. C++'s new and delete call these. */
#include <malloc.h>
#include <unistd.h>

#include "pool/pool.h"
#include "process.h"

static noinline struct buddy_pool *enter_slowly(void)
{
	struct buddy_pool *pool = buddy_pool_default();
	int saved = errno;

	if (!shim_is_exiting()) {
		thread_pool = pool;
		buddy_magazines_provide(&pool->objects, GFP_KERNEL);
	}
	errno = saved;
	return pool;
}

static inline struct buddy_pool *enter(void)
{
	return likely(thread_pool) ? thread_pool : enter_slowly();
}

/* libc frees memory after a thread's last destructor, so such calls only borrow magazines. */
static inline void leave(void)
{
	if (unlikely(!thread_pool))
		shim_detach();
}

static inline void *leave_with(void *ptr)
{
	leave();
	if (unlikely(!ptr))
		errno = ENOMEM;
	return ptr;
}

/* Size 0 gets memory of its own, which is not the kernel's rule. */
static inline size_t at_least_one(size_t size)
{
	return size + !size;
}

__visible void *malloc(size_t size)
{
	return leave_with(buddy_alloc(enter(), at_least_one(size), GFP_KERNEL));
}

__visible void free(void *ptr)
{
	if (!ptr)
		return;
	buddy_free(enter(), ptr);
	leave();
}

/* An arena of its own is freshly mapped, and zeroing would make all of it resident. */
static void *calloc_large(struct buddy_pool *pool, size_t size)
{
	void *ptr = buddy_alloc(pool, size, GFP_KERNEL);
	bool used;

	rcu_read_lock();
	used = ptr &&
	       buddy_pages_find(pages_of(pool), (unsigned long)ptr)->kind != BUDDY_ARENA_DEDICATED;
	rcu_read_unlock();
	return used ? memset(ptr, 0, size) : ptr;
}

__visible void *calloc(size_t count, size_t size)
{
	size = at_least_one(size_mul(count, size));
	if (size > ARENA_BYTES)
		return leave_with(calloc_large(enter(), size));
	return leave_with(buddy_zalloc(enter(), size, GFP_KERNEL));
}

/* A large buffer that grows in small steps would be copied at each one, so leave it room. */
static void *realloc_large(struct buddy_pool *pool, void *ptr, size_t size)
{
	size_t usable = buddy_usable_size(pool, ptr);
	void *roomy = NULL;

	if (size <= usable && size > usable - usable / 4)
		return ptr;
	if (usable && size > usable && size < usable + usable / 4)
		roomy = buddy_realloc(pool, ptr, usable + usable / 4, GFP_KERNEL);
	return roomy ?: buddy_realloc(pool, ptr, size, GFP_KERNEL);
}

__visible void *realloc(void *ptr, size_t size)
{
	if (ptr && !size) {
		free(ptr);
		return NULL;
	}
	if (size > ARENA_BYTES / 4)
		return leave_with(realloc_large(enter(), ptr, size));
	return leave_with(buddy_realloc(enter(), ptr, at_least_one(size), GFP_KERNEL));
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
	return leave_with(buddy_alloc_aligned(enter(), at_least_one(size),
					      roundup_pow_of_two(align), GFP_KERNEL));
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
	size_t size = buddy_usable_size(enter(), ptr);

	leave();
	return size;
}
