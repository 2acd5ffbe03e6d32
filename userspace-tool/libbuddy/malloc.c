// SPDX-License-Identifier: GPL-2.0-only
/* malloc() and its kin, by glibc's rules. C++'s new and delete call these. */
#include <malloc.h>
#include <unistd.h>

#include "pool/request.h"
#include "dense.h"
#include "detour.h"
#include "gate.h"
#include "hit.h"
#include "large.h"
#include "process.h"
#include "purge.h"

/* No thread of ours watches the clock, so one free in so many does. */
#define FREES_PER_LOOK	256
/* A realloc() to no more than this makes no call. */
#define SHORT_COPY	128

/* Size 0 gets memory of its own, which is not the kernel's rule. */
static inline size_t at_least_one(size_t size)
{
	return size + !size;
}

static void *leave_with(struct buddy_pool *pool, void *ptr, size_t size, int saved_errno)
{
	if (pool) {
		detour_catch_up(pool);
		if (size >= LARGE_BYTES)
			purge_after_call(pool);
		gate_leave();
	}
	errno = ptr ? saved_errno : ENOMEM;
	return ptr;
}

static void *alloc_small(struct buddy_pool *pool, size_t size)
{
	struct buddy_cache **classes = gate_pass.classes ?: pool->objects.head.heap;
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
		ptr = alloc_small(pool, size);
	return leave_with(pool, ptr, size, saved);
}

static __always_inline void *alloc(size_t size)
{
	struct task_struct *self = gate_pass.self;
	void *ptr;

	if (unlikely(!self))
		return alloc_missed(size, 1);
	shim_set_hit(self, true);
	if (likely(hit_alloc(self, size, &ptr))) {
		shim_set_hit(self, false);
		return ptr;
	}
	shim_set_hit(self, false);
	return alloc_missed(size, 1);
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
	if (pool) {
		buddy_free(pool, ptr);
		purge_after_call(pool);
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

/* @cpu has taken the object, or is NULL. */
static __always_inline bool free_is_finished(const struct buddy_cpu_head *cpu)
{
	return likely(cpu) && likely(cpu->frees % FREES_PER_LOOK);
}

static __always_inline void finish_free(void *ptr, const struct buddy_cpu_head *cpu)
{
	if (!cpu)
		free_missed(ptr);
	else
		look_at_the_clock();
}

__visible void free(void *ptr)
{
	struct task_struct *self = gate_pass.self;
	const struct buddy_cpu_head *cpu = NULL;
	struct buddy_object object;

	if (likely(self)) {
		shim_set_hit(self, true);
		if (likely(hit_find(ptr, &object)))
			cpu = hit_free(self, &object);
		shim_set_hit(self, false);
	}
	if (!free_is_finished(cpu))
		finish_free(ptr, cpu);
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
	int saved = errno;
	struct buddy_pool *pool;
	size_t old_size;

	if (!size) {
		free(ptr);
		return NULL;
	}
	old_size = detour_size(ptr);
	pool = old_size ? NULL : gate_enter();
	if (!pool)
		return move(ptr, old_size ?: detour_peek_size(ptr), size);
	ptr = size >= LARGE_BYTES ? large_realloc(pool, ptr, size) :
				    buddy_realloc(pool, ptr, size, GFP_KERNEL);
	return leave_with(pool, ptr, size, saved);
}

/* Out of line, so that realloc() needs no registers across a call. */
static noinline void *finish_move(void *ptr, const struct buddy_cpu_head *cpu, void *new)
{
	finish_free(ptr, cpu);
	return new;
}

static __always_inline void copy_short(void *to, const void *from, size_t size)
{
	size_t at;

	for (at = 0; at < size; at += BUDDY_HEAP_ALIGN)
		__builtin_memcpy(to + at, from + at, BUDDY_HEAP_ALIGN);
}

__visible void *realloc(void *ptr, size_t size)
{
	struct task_struct *self = gate_pass.self;
	const struct buddy_cpu_head *cpu;
	struct buddy_object object;
	size_t old_size;
	u32 slack;
	void *new;

	if (!ptr)
		return malloc(size);
	if (unlikely(!self))
		return realloc_missed(ptr, size);
	shim_set_hit(self, true);
	old_size = hit_find_resizable(ptr, &object, &slack);
	if (size && size <= old_size && hit_resize(self, &object, slack, size)) {
		shim_set_hit(self, false);
		return ptr;
	}
	if (likely(old_size && old_size < size && size <= SHORT_COPY &&
		   hit_alloc(self, size, &new))) {
		copy_short(new, ptr, old_size);
		cpu = hit_free(self, &object);
		shim_set_hit(self, false);
		return free_is_finished(cpu) ? new : finish_move(ptr, cpu, new);
	}
	shim_set_hit(self, false);
	return old_size && old_size < size && size <= BUDDY_HEAP_MAX ? move(ptr, old_size, size) :
								       realloc_missed(ptr, size);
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
