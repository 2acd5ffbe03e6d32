/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The steps of the fast path in buddy_hit.h, as malloc() and realloc() combine them. The
 * caller marks its thread with shim_set_hit(), which stands for disabled preemption.
 * Nothing interrupts a call here, so a free does not mark its CPU cache busy.
 */
#ifndef LIBBUDDY_HIT_H
#define LIBBUDDY_HIT_H

#include "pool/pool.h"
#include "gate.h"
#include "process.h"

/* As buddy_cpu_through(), which would load @self again. */
#define cpu_through(self, gate)	shim_area_ptr(self, smp_load_acquire(gate))

static __always_inline bool hit_alloc(struct task_struct *self, size_t size, void **ptr)
{
	const struct buddy_cache *class = buddy_heap_class(gate_pass.classes, size);
	struct buddy_object object;
	struct buddy_cpu_head *cpu;
	bool done;

	if (unlikely(!class))
		return false;
	cpu = cpu_through(self, &class->head.alloc_gate);
	/* Or the pool's figures could count an object that is halfway out as a stale slot. */
	if (unlikely(!buddy_cpu_enter(cpu, BUDDY_ALLOCATING)))
		return false;
	done = buddy_cpu_pop(cpu, class, false, class->head.size - size, &object);
	buddy_cpu_leave(cpu);
	if (likely(done))
		*ptr = (void *)object.addr;
	return done;
}

static __always_inline bool hit_find(const void *ptr, struct buddy_object *object)
{
	return buddy_object_find_any(buddy_pool_head(process_pool), (unsigned long)ptr, object);
}

/* Returns the CPU cache that took the object, or NULL. */
static __always_inline const struct buddy_cpu_head *hit_free(struct task_struct *self,
							     const struct buddy_object *object)
{
	struct buddy_cpu_head *cpu = cpu_through(self, &object->cache->head.free_gate);

	return buddy_cpu_push(cpu, false, object) ? cpu : NULL;
}

/* The size of the class whose live object @ptr is, or 0. */
static __always_inline size_t hit_find_resizable(const void *ptr, struct buddy_object *object,
						 u32 *slack)
{
	if (likely(hit_find(ptr, object) && object->cache->kind == BUDDY_CACHE_HEAP &&
		   buddy_cache_is_open(object->cache) &&
		   buddy_state_is_live(object->state, object->addr, false, slack)))
		return object->cache->head.size;
	return 0;
}

/* To a @size that is no more than its class's. Whole pages that fall free are for the slow path. */
static __always_inline bool hit_resize(struct task_struct *self, const struct buddy_object *object,
				       u32 old_slack, size_t size)
{
	struct buddy_cpu_head *cpu = &shim_area_ptr(self, object->cache->cpus)->head;
	size_t slack = object->cache->head.size - size;

	if (slack >= PAGE_SIZE)
		return false;
	WRITE_ONCE(cpu->slack, cpu->slack + slack - old_slack);
	buddy_state_set_live(object->state, object->addr, false, slack);
	return true;
}

#endif /* LIBBUDDY_HIT_H */
