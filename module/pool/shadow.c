// SPDX-License-Identifier: GPL-2.0-only
/* What KASAN is told of an allocation. Memory that reaches a tree is hidden there. */
#include "pool/request.h"

/* Of a block all may be used, and of anything else what was asked for, unless @whole. */
void __buddy_show_allocation(struct buddy_pool *pool, const void *ptr, bool whole)
{
	struct buddy_allocation found;

	rcu_read_lock();
	if (!buddy_inspect(pool, ptr, &found)) {
		whole |= found.owner == BUDDY_OWNER_BLOCK || found.owner == BUDDY_OWNER_USER;
		buddy_shadow_show((unsigned long)ptr, whole ? found.size : found.requested,
				  found.size + (found.cache ? found.cache->gap : 0));
	}
	rcu_read_unlock();
}

/* Before the free, because right after it the memory may have a new owner. */
void __buddy_hide_allocation(struct buddy_pool *pool, const struct buddy_cache *expected,
			     const void *ptr)
{
	struct buddy_allocation found;

	rcu_read_lock();
	if (!buddy_inspect(pool, ptr, &found) && (!expected || found.cache == expected))
		buddy_allocation_hide(&found, (unsigned long)ptr);
	rcu_read_unlock();
}
