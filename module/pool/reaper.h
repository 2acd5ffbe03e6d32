/* SPDX-License-Identifier: GPL-2.0-only */
/* What waits for an RCU grace period: deferred frees, and the empty slabs of type-safe caches. */
#ifndef BUDDY_REAPER_H
#define BUDDY_REAPER_H

#include "pool/pool.h"

extern struct mutex buddy_reaper_lock;

/* Needs RCU. @found is a live allocation of the plain allocator. */
void buddy_defer(struct buddy_pool *pool, const struct buddy_allocation *found);

/* May sleep. Finishes all that waited when it was called, and returns whether there was any. */
bool buddy_reap(struct buddy_pool *pool);

#endif /* BUDDY_REAPER_H */
