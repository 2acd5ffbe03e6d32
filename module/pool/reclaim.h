/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking idle memory back. reclaim.c has the overview. */
#ifndef BUDDY_RECLAIM_H
#define BUDDY_RECLAIM_H

#include "pool/pool.h"

void buddy_reclaim_init(struct buddy_pool *pool);
int buddy_reclaim_start(struct buddy_pool *pool);
void buddy_reclaim_stop(struct buddy_pool *pool);

/* These work in any context. A step returns whether it found any stock. */
bool buddy_reclaim_step(struct buddy_objects *objects);
bool buddy_reclaim_excess(struct buddy_objects *objects);
void buddy_trim_later(struct buddy_pool *pool);

/* The rest may sleep. A drain is of one cache, or of all with @only NULL. */
void buddy_drain(struct buddy_pool *pool, struct buddy_cache *only);
/* These three leave the CPU caches closed until buddy_cpu_caches_open(). */
void buddy_drain_begin(struct buddy_pool *pool, struct buddy_cache *only);
void buddy_drain_begin_paced(struct buddy_pool *pool);
void buddy_cpu_caches_close(struct buddy_objects *objects);
void buddy_cpu_caches_open(struct buddy_objects *objects);

bool buddy_drain_may_help(struct buddy_pool *pool, const struct buddy_need *need);
bool buddy_transit_wait(struct buddy_objects *objects);

/* So many steps empty every depot, unless others fill them meanwhile. */
static inline unsigned long buddy_reclaim_steps(const struct buddy_objects *objects)
{
	return (unsigned long)READ_ONCE(objects->nr_magazines) * objects->magazine_slots;
}

#endif /* BUDDY_RECLAIM_H */
