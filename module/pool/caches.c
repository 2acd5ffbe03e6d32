// SPDX-License-Identifier: GPL-2.0-only
/* From a caller's arguments to a working cache, and back. */
#include <linux/log2.h>
#include <linux/sched/signal.h>

#include "base/name.h"
#include "guard/owners.h"
#include "guard/patterns.h"
#include "object/slab_layer.h"
#include "page/growth.h"
#include "pool/caches.h"
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/registry.h"

#define DEFAULT_ALIGN	8
#define MAX_OBJECT	SZ_1G

static const char *check_args(size_t size, const struct buddy_cache_args *args)
{
	if (!size || size > MAX_OBJECT)
		return "the object size must be from 1 byte to 1 GiB";
	if (args->flags & ~(BUDDY_CACHE_FLAGS | BUDDY_WAIT | BUDDY_TYPESAFE_BY_RCU |
			    BUDDY_RECLAIMABLE))
		return "a flag is unknown, or applies to pools alone";
	if (args->align && (!is_power_of_2(args->align) || args->align > MAX_OBJECT))
		return "the alignment must be a power of two up to 1 GiB";
	if (args->boundary && (!is_power_of_2(args->boundary) || args->boundary < size))
		return "the boundary must be a power of two no smaller than an object";
	if ((args->flags & BUDDY_WAIT) && !args->reserve)
		return "BUDDY_WAIT needs a reserve";
	if (args->limit && args->reserve > args->limit)
		return "the reserve is above the limit";
	return NULL;
}

static size_t stride_for(struct buddy_cache *cache, size_t align)
{
	cache->args.align = align;
	if (!(cache->args.flags & BUDDY_DEBUG))
		return ALIGN(cache->head.size, align);
	cache->front = max_t(size_t, BUDDY_RED_ZONE, align);
	return ALIGN(cache->front + cache->head.size + BUDDY_RED_ZONE, align);
}

static void apply_args(struct buddy_cache *cache, size_t size, const struct buddy_cache_args *args)
{
	unsigned int flags = buddy_implied_flags(cache->args.flags | args->flags |
						 buddy_flags_for(cache->name));
	size_t align = max3(args->align, (size_t)DEFAULT_ALIGN, cache->objects->min_align);

	cache->args = *args;
	cache->args.flags = flags;
	cache->head.size = size;
	cache->stride = stride_for(cache, align);
	/* Where red zones do not fit between two boundaries, the object alone is aligned to fit. */
	if (args->boundary && cache->stride > args->boundary)
		cache->stride = stride_for(cache, max_t(size_t, align, roundup_pow_of_two(size)));
	buddy_layout_named(cache);
}

static const char *check_layout(const struct buddy_cache *cache)
{
	if (cache->args.ctor && (cache->args.flags & BUDDY_WIPE))
		return "wiping would destroy what the constructor made";
	if (buddy_cache_is_typesafe(cache) && (cache->args.flags & BUDDY_WIPE))
		return "wiping would destroy what readers under RCU may look at";
	if ((cache->args.flags & BUDDY_RECLAIMABLE) && !buddy_cache_is_standalone(cache))
		return "only a standalone cache can be reclaimable";
	if (max(cache->slab_size, cache->slab_align) > cache->objects->pages.max_block)
		return "its slabs would be larger than the pool's largest block";
	return NULL;
}

static bool add_reserve_slab(struct buddy_cache *cache)
{
	struct buddy_pages *pages = &cache->objects->pages;
	int node = pages->wished_node == NUMA_NO_NODE ? numa_node_id() : pages->wished_node;
	const struct buddy_need need =
		buddy_slab_need(cache, buddy_pages_home_of(pages, node), true);
	unsigned long additions;
	unsigned int i;

	if (pages->standalone)
		return buddy_slabs_add_empty(cache, need.node);
	do {
		additions = READ_ONCE(pages->additions);
		for (i = 0; i < pages->nr_nodes; i++)
			if (buddy_slabs_add_empty(cache, (need.node + i) % pages->nr_nodes))
				return true;
	} while (pages->max_size && !buddy_pages_grow(pages, &need, additions, GFP_KERNEL));
	return false;
}

static int fill_reserve(struct buddy_cache *cache)
{
	size_t bytes = min_t(size_t, cache->args.reserve, BUDDY_MAX_SIZE / cache->stride) *
		       cache->stride;

	if (!bytes)
		return 0;
	/* Each slab is a small step, but a large reserve must not end with the OOM killer. */
	if (buddy_cache_is_standalone(cache) && !buddy_may_reserve(bytes, NUMA_NO_NODE))
		return -ENOMEM;
	buddy_drain_begin(buddy_cache_pool(cache), NULL);
	while (buddy_cache_lacks_reserve(cache) && !fatal_signal_pending(current) &&
	       add_reserve_slab(cache))
		cond_resched();
	buddy_cpu_caches_open(cache->objects);
	return buddy_cache_lacks_reserve(cache) ? -ENOMEM : 0;
}

/* Returns -EBUSY, and says why, unless the cache is gone. */
static int dismantle(struct buddy_cache *cache)
{
	struct buddy_cache_stats stats;

	buddy_drain(buddy_cache_pool(cache), cache);
	buddy_cache_get_stats(cache, &stats);
	if (!stats.live && cache->args.reserve) {
		buddy_slabs_end_reserve(cache);
		buddy_slabs_release_empty(cache, SIZE_MAX, false);
	}
	/* Its last type-safe slabs need it for their destructor and their size. */
	buddy_reap(buddy_cache_pool(cache));
	if (stats.live || READ_ONCE(cache->nr_slabs)) {
		pr_err("pool %s: cannot destroy cache %s: %lu objects (%zu bytes) are live, in %lu slabs\n",
		       buddy_pool_name(buddy_cache_pool(cache)), cache->name, stats.live,
		       stats.requested, stats.slabs);
		buddy_owners_log(&buddy_cache_pool(cache)->guard, cache);
		return -EBUSY;
	}
	buddy_cache_uninstall(cache, stats.allocs);
	/* A bad free, or a reader of statistics, may have just found the cache by its id. */
	synchronize_rcu_expedited();
	buddy_cache_delete(cache);
	return 0;
}

static struct buddy_cache *refuse(const struct buddy_pool *pool, const char *name, int err,
				  const char *why)
{
	pr_err("pool %s: cannot create cache %*pE: %s\n", buddy_pool_name(pool),
	       buddy_name_shown(name), name, why);
	return ERR_PTR(err);
}

/* buddy_cache_create() in a pool that exists. */
struct buddy_cache *buddy_cache_make(struct buddy_pool *pool, const char *name, size_t size,
				     const struct buddy_cache_args *args)
{
	struct buddy_cache *cache;
	const char *why;
	int err;

	why = buddy_name_check(name) ?: check_args(size, args);
	if (why)
		return refuse(pool, name, -EINVAL, why);

	cache = buddy_cache_new(&pool->objects, name, BUDDY_CACHE_NAMED);
	if (!cache)
		return refuse(pool, name, -ENOMEM, "out of kernel memory");
	apply_args(cache, size, args);
	why = check_layout(cache);
	if (why || ((cache->args.flags & BUDDY_DEBUG) && buddy_guard_start(&pool->guard))) {
		kfree(cache);
		return refuse(pool, name, why ? -EINVAL : -ENOMEM, why ?: "out of kernel memory");
	}

	err = buddy_cache_install(cache);
	if (err)
		return refuse(pool, name, err, err == -ENOSPC ? "the pool has too many caches" :
							       "out of kernel memory");
	if (fill_reserve(cache)) {
		dismantle(cache);
		return refuse(pool, name, -ENOMEM, "the pool has no room for the reserve");
	}
	return cache;
}

int buddy_cache_destroy(struct buddy_cache *cache)
{
	struct buddy_pool *own;

	if (IS_ERR_OR_NULL(cache))
		return 0;
	own = buddy_cache_is_standalone(cache) ? buddy_cache_pool(cache) : NULL;
	return dismantle(cache) ?: buddy_pool_destroy(own);
}
EXPORT_SYMBOL_GPL(buddy_cache_destroy);

/* Destroy a cache for an owner that cannot try again, and whose code may be about to go. */
void buddy_cache_abandon(struct buddy_cache *cache)
{
	struct buddy_pool *pool = buddy_cache_pool(cache);

	if (!buddy_cache_destroy(cache))
		return;
	mutex_lock(&pool->objects.caches_lock);
	cache->abandoned = true;
	buddy_slabs_end_reserve(cache);
	WRITE_ONCE(cache->args.dtor, NULL);
	/* Wait for a destructor that is running now. */
	synchronize_rcu_expedited();
	mutex_unlock(&pool->objects.caches_lock);
	if (buddy_cache_is_standalone(cache))
		buddy_pool_abandon(pool);
}
