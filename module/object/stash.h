/* SPDX-License-Identifier: GPL-2.0-only */
/* Misses that this CPU's stash or the depot can serve. Each fails if the magazines are closed. */
#ifndef BUDDY_STASH_H
#define BUDDY_STASH_H

#include "object/cache.h"

/* How a refill goes about it. */
enum buddy_refill {
	BUDDY_REFILL_NONE,	/* only what is parked */
	BUDDY_REFILL_FREELY,
	BUDDY_REFILL_THRIFTY,	/* the peak is at stake: use what other CPUs' slabs have spare */
	BUDDY_REFILL_ONE,	/* the call has spent its time on taking stock back */
};

void *buddy_stash_take(struct buddy_cache *cache, u32 slack, enum buddy_refill how);
bool buddy_stash_give(struct buddy_cache *cache, const struct buddy_arena *arena,
		      unsigned long addr);

#endif /* BUDDY_STASH_H */
