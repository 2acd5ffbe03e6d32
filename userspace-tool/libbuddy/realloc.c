// SPDX-License-Identifier: GPL-2.0-only
/* realloc(), by glibc's rules. */
#include <malloc.h>

#include "detour.h"
#include "front.h"
#include "large.h"

/* A copy of no more than this makes no call. */
#define SHORT_COPY	128

/* @new may be NULL. Shrinking never fails, as in glibc. */
static inline void *move_to(void *new, void *ptr, size_t old_size, size_t size)
{
	if (!new)
		return size <= old_size ? ptr : NULL;
	memcpy(new, ptr, min(old_size, size));
	free(ptr);
	return new;
}

static noinline void *move(void *ptr, size_t old_size, size_t size)
{
	return move_to(malloc(size), ptr, old_size, size);
}

static noinline void *realloc_missed(void *ptr, size_t size)
{
	int saved = errno;
	struct buddy_pool *pool;
	size_t old_size;
	void *new;

	if (!size) {
		free(ptr);
		return NULL;
	}
	old_size = detour_size(ptr);
	if (old_size)
		return front_leave(NULL, move(ptr, old_size, size), size, saved);
	pool = front_enter(size, 1, &new);
	if (!pool)
		new = move_to(new, ptr, detour_peek_size(ptr), size);
	else if (size >= LARGE_BYTES)
		new = large_realloc(pool, ptr, size);
	else
		new = buddy_realloc(pool, ptr, size, GFP_KERNEL);
	return front_leave(pool, new, size, saved);
}

/*
 * Returns the size of the class whose live object @ptr is, or 0. If @size is no more than that and
 * leaves no whole page unused, the object now has @size, and @resized is set.
 */
static __always_inline size_t resize_in_class(const void *ptr, size_t size, bool *resized)
{
	const struct buddy_pool_head *pool = buddy_pool_head(gate_pass.pool);
	struct buddy_object object;
	struct buddy_cpu_head *cpu;
	size_t room = 0;
	u32 slack;

	preempt_disable();
	if (likely(buddy_object_find_any(pool, (uintptr_t)ptr, &object) &&
		   object.cache->kind == BUDDY_CACHE_HEAP && buddy_cache_is_open(object.cache) &&
		   buddy_state_is_live(object.state, object.addr, false, &slack)))
		room = object.cache->head.size;
	*resized = size - 1 < room && room - size < PAGE_SIZE;
	if (*resized) {
		cpu = &this_cpu_ptr(object.cache->cpus)->head;
		WRITE_ONCE(cpu->slack, cpu->slack + (room - size) - slack);
		buddy_state_set_live(object.state, object.addr, false, room - size);
	}
	preempt_enable();
	return room;
}

/* Out of line, so that realloc() needs no registers across a call. */
static noinline void *finish_move(void *ptr, void *new)
{
	free(ptr);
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
	struct buddy_object new;
	size_t room;
	bool resized;

	if (!ptr)
		return malloc(size);
	if (unlikely(!gate_pass.pool))
		return realloc_missed(ptr, size);
	room = resize_in_class(ptr, size, &resized);
	if (resized)
		return ptr;
	if (unlikely(!room || size < room || size > BUDDY_HEAP_MAX))
		return realloc_missed(ptr, size);
	if (room > SHORT_COPY || !front_try_alloc(size, &new))
		return move(ptr, room, size);
	copy_short((void *)new.addr, ptr, room);
	return likely(front_try_free(ptr)) ? (void *)new.addr : finish_move(ptr, (void *)new.addr);
}

__visible void *reallocarray(void *ptr, size_t count, size_t size)
{
	return realloc(ptr, size_mul(count, size));
}
