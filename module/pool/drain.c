// SPDX-License-Identifier: GPL-2.0-only
/* Taking all idle memory back, from the top layer down. All of these may sleep. */
#include "object/drain.h"
#include "page/growth.h"
#include "pool/pool.h"

static void drain_quarantine(struct buddy_pool *pool)
{
	buddy_guard_flush(&pool->guard);
	/* Another caller may be halfway through evicting an inmate, which it does under RCU. */
	if (buddy_guard_is_on(&pool->guard))
		synchronize_rcu_expedited();
}

void buddy_drain_begin(struct buddy_pool *pool, struct buddy_cache *only)
{
	bool quiet = false;

	mutex_lock(&pool->objects.caches_lock);
	buddy_magazines_close_locked(&pool->objects);
	drain_quarantine(pool);
	/* A destructor may have freed memory into a cache that was already drained. */
	if (buddy_caches_drain(&pool->objects, only, &quiet) && !only) {
		drain_quarantine(pool);
		buddy_caches_drain(&pool->objects, NULL, &quiet);
	}
	mutex_unlock(&pool->objects.caches_lock);
}

void buddy_drain(struct buddy_pool *pool, struct buddy_cache *only)
{
	buddy_drain_begin(pool, only);
	buddy_magazines_open(&pool->objects);
}

void buddy_cache_shrink(struct buddy_cache *cache)
{
	buddy_drain(buddy_cache_pool(cache), cache);
}
EXPORT_SYMBOL_GPL(buddy_cache_shrink);

void buddy_pool_shrink(struct buddy_pool *pool)
{
	buddy_drain(pool, NULL);
	buddy_pages_trim(pages_of(pool));
}
EXPORT_SYMBOL_GPL(buddy_pool_shrink);
