/* SPDX-License-Identifier: GPL-2.0-only */
/* The stress test: stress.c runs the callers, and actor.c is what each of them does. */
#ifndef BUDDY_STRESS_H
#define BUDDY_STRESS_H

#include <linux/prandom.h>
#include <linux/spinlock.h>

#include <buddy.h>

#define STRESS_SLOTS	256
#define STRESS_CACHES	3
#define STRESS_MOVABLES	1024

/* What the callers share. */
struct stress_world {
	struct buddy_pool *pool;
	struct buddy_cache *caches[STRESS_CACHES];
	struct buddy_cache *movable;
	void *mailbox[STRESS_SLOTS];	/* allocations on their way to another caller */
	spinlock_t movables_lock;	/* guards the next, and its objects' contents */
	void *movables[STRESS_MOVABLES];
	atomic_long_t corrupt;
};

/* One caller: a thread, or a timer. */
struct stress_actor {
	struct stress_world *world;
	struct rnd_state random;
	bool in_interrupt;
	unsigned long ops;
	unsigned long refused;
	void *slots[STRESS_SLOTS];
};

int buddy_stress_make_caches(struct stress_world *world);
void buddy_stress_step(struct stress_actor *actor);
void buddy_stress_leave(struct stress_actor *actor);
void buddy_stress_clear(struct stress_world *world);

#endif /* BUDDY_STRESS_H */
