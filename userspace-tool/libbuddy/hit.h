/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The hits of buddy_hit.h, with fewer stores, which are what a hit's time goes by.
 * Nothing interrupts a call here, so no window is marked. The caller marks its thread
 * with shim_set_hit(), which stands both for that and for disabled preemption.
 */
#ifndef LIBBUDDY_HIT_H
#define LIBBUDDY_HIT_H

#include "pool/pool.h"
#include "gate.h"
#include "process.h"

/* As buddy_window_through(), which would load @self again. */
#define window_through(self, gate)	shim_area_ptr(self, smp_load_acquire(gate))

static __always_inline bool hit_take(struct task_struct *self, size_t size, void **ptr)
{
	const struct buddy_cache *class = buddy_heap_class(gate_pass.classes, size);

	if (unlikely(!class))
		return false;
	/* This spares a test for a wide slack. */
	if (class->head.size - size >= BUDDY_SLACKS)
		__builtin_unreachable();
	size = class->head.size - size;
	return buddy_window_take(window_through(self, &class->head.takes), class, size, ptr);
}

static __always_inline bool hit_find(const void *ptr, struct buddy_sighting *seen)
{
	return buddy_hit_find(buddy_pool_head(process_pool), NULL, false, ptr, seen);
}

/* Returns the window that took the object, or NULL. */
static __always_inline const struct buddy_window *hit_give(struct task_struct *self,
							   const struct buddy_sighting *seen)
{
	const struct buddy_cache_head *head = &seen->cache->head;
	struct buddy_window *window = window_through(self, &head->gives);

	return buddy_window_give(window, head, false, seen->slot, seen->state) ? window : NULL;
}

/* The size of the class whose live object @ptr is, or 0. */
static __always_inline size_t hit_find_resizable(const void *ptr, struct buddy_sighting *seen)
{
	if (likely(hit_find(ptr, seen) && seen->cache->kind == BUDDY_CACHE_HEAP &&
		   buddy_cache_is_open(seen->cache) &&
		   buddy_state_is_live(&seen->cache->head, seen->state, &seen->slot.slack)))
		return seen->cache->head.size;
	return 0;
}

/* To a @size that is no more than its class's. Whole pages that fall free are for the slow path. */
static __always_inline bool hit_resize(struct task_struct *self, const struct buddy_sighting *seen,
				       size_t size)
{
	size_t slack = size ? seen->cache->head.size - size : PAGE_SIZE;

	if (slack >= PAGE_SIZE)
		return false;
	shim_area_ptr(self, seen->cache->stashes)->window.slack += slack - seen->slot.slack;
	buddy_state_set_live(seen->state, slack);
	return true;
}

#endif /* LIBBUDDY_HIT_H */
