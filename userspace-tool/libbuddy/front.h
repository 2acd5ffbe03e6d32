/* SPDX-License-Identifier: GPL-2.0-only */
/* What malloc.c and realloc.c share: the way into the module's fast path, and through the gate. */
#ifndef LIBBUDDY_FRONT_H
#define LIBBUDDY_FRONT_H

#include "pool/pool.h"
#include "gate.h"

static __always_inline bool front_try_alloc(size_t size, struct buddy_object *object)
{
	const struct buddy_cache *class = buddy_heap_class(gate_pass.classes, size);

	if (unlikely(!class))
		return false;
	return buddy_fast_alloc(class, false, class->head.size - size, GFP_KERNEL, object, false);
}

static __always_inline bool front_try_free(const void *ptr)
{
	return likely(gate_pass.pool) &&
	       buddy_fast_free(buddy_pool_head(gate_pass.pool), NULL, false, ptr);
}

/*
 * Starts a call that needs memory, and returns the pool. If it returns NULL instead, @detoured is
 * the memory, or NULL if there is none.
 */
struct buddy_pool *front_enter(size_t size, size_t align, void **detoured);
/* Ends a call that front_enter() gave @pool, or NULL. Sets errno, and returns @ptr. */
void *front_leave(struct buddy_pool *pool, void *ptr, size_t size, int saved_errno);

#endif /* LIBBUDDY_FRONT_H */
