/* SPDX-License-Identifier: GPL-2.0-only */
/* A cache's store: its slabs or blocks, its reserve and its limit. These take cache->lock. */
#ifndef BUDDY_STORE_H
#define BUDDY_STORE_H

#include "object/magazine.h"
#include "object/slab.h"

/* Magazines are closed from this far below a limit, so that near it the count is exact. */
#define BUDDY_LIMIT_MARGIN	16

/* How long a flush may go on: for a free, and for a call that has to allocate afterwards. */
#define BUDDY_SPILL_WORK	(46 * BUDDY_WORK_SCALE)
#define BUDDY_RECLAIM_WORK	(32 * BUDDY_WORK_SCALE)

void *buddy_store_take(struct buddy_cache *cache, unsigned int zone, u32 slack, bool may_sleep);
void *buddy_store_take_any(struct buddy_cache *cache, u32 slack);
void *buddy_store_lend_from(struct buddy_cache *cache, struct buddy_page *slab);
bool buddy_store_lend(struct buddy_cache *cache);
bool buddy_store_add_slab(struct buddy_cache *cache, unsigned int zone);
void buddy_store_trim(struct buddy_cache *cache);
void buddy_store_close(struct buddy_cache *cache, bool closed);
void buddy_store_end_reserve(struct buddy_cache *cache);

/* These need RCU. */
enum buddy_misuse buddy_store_give(struct buddy_cache *cache, struct buddy_arena *arena,
				   unsigned long addr, bool lent);
bool buddy_store_resize(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr,
			u32 slack);
void buddy_store_hand_over(struct buddy_cache *cache, struct buddy_arena *arena,
			   unsigned long addr);

/* These need RCU, and the lock of the magazine's shelf. */
void buddy_store_fill(struct buddy_cache *cache, struct buddy_magazine *magazine,
		      unsigned int wanted, bool thrifty);
void buddy_store_flush(struct buddy_cache *cache, struct buddy_magazine *magazine,
		       unsigned int wanted, long work, struct hlist_head *dead);

/* These take no lock. */
unsigned long buddy_store_live(const struct buddy_cache *cache);
bool buddy_store_is_full(const struct buddy_cache *cache);
bool buddy_store_owes(const struct buddy_cache *cache);
bool buddy_store_lacks_reserve(const struct buddy_cache *cache);

#endif /* BUDDY_STORE_H */
