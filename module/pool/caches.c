// SPDX-License-Identifier: GPL-2.0-only
/* From a caller's arguments to a working cache, and back. */
#include <linux/log2.h>
#include <linux/sched/signal.h>

#include "base/name.h"
#include "guard/owners.h"
#include "object/drain.h"
#include "object/store.h"
#include "page/growth.h"
#include "pool/registry.h"

#define DEFAULT_ALIGN	8
#define MAX_OBJECT	SZ_1G

static const char *check_args(size_t size, const struct buddy_cache_args *args)
{
	if (!size || size > MAX_OBJECT)
		return "the object size must be from 1 byte to 1 GiB";
	if (args->flags & ~(BUDDY_CACHE_FLAGS | BUDDY_WAIT))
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
	unsigned int flags = buddy_implied_flags(cache->args.flags | args->flags);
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
	if (max(cache->slab_size, cache->slab_align) > cache->objects->pages.max_block)
		return "its slabs would be larger than the pool's largest block";
	return NULL;
}

static bool add_reserve_slab(struct buddy_cache *cache)
{
	struct buddy_need need = buddy_slab_need(cache, 0, true);
	const struct buddy_pages *pages = &cache->objects->pages;
	unsigned long additions;
	unsigned int i;

	do {
		additions = READ_ONCE(pages->additions);
		for (i = 0; i < pages->nr_zones; i++)
			if (buddy_store_add_slab(cache,
						 (buddy_pages_home(pages) + i) % pages->nr_zones))
				return true;
	} while (!buddy_pool_grow(buddy_cache_pool(cache), &need, additions, GFP_KERNEL));
	return false;
}

static int fill_reserve(struct buddy_cache *cache)
{
	if (!cache->args.reserve)
		return 0;
	buddy_drain_begin(buddy_cache_pool(cache), NULL);
	while (buddy_store_lacks_reserve(cache) && !fatal_signal_pending(current) &&
	       add_reserve_slab(cache))
		cond_resched();
	buddy_magazines_open(cache->objects);
	return buddy_store_lacks_reserve(cache) ? -ENOMEM : 0;
}

static struct buddy_cache *refuse(const struct buddy_pool *pool, const char *name, int err,
				  const char *why)
{
	pr_err("pool %s: cannot create cache %*pE: %s\n", buddy_pool_name(pool),
	       buddy_name_shown(name), name, why);
	return ERR_PTR(err);
}

struct buddy_cache *buddy_cache_create(struct buddy_pool *pool, const char *name, size_t size,
				       const struct buddy_cache_args *args)
{
	static const struct buddy_cache_args defaults;
	struct buddy_cache *cache;
	const char *why;
	int err;

	if (IS_ERR(pool)) {
		pr_err("cannot create a cache in a pool that was refused\n");
		return ERR_PTR(-EINVAL);
	}
	args = args ?: &defaults;
	if (!pool)
		return buddy_cache_create_own(name, NULL, size, args);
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

	if (buddy_pool_flags(pool) & BUDDY_ONE_CACHE)
		pool->objects.only_stride = cache->stride;
	err = buddy_cache_install(cache);
	if (err)
		return refuse(pool, name, err, err == -ENOSPC ? "the pool has too many caches" :
							       "out of kernel memory");
	if (fill_reserve(cache)) {
		buddy_cache_destroy(cache);
		return refuse(pool, name, -ENOMEM, "the pool has no room for the reserve");
	}
	return cache;
}
EXPORT_SYMBOL_GPL(buddy_cache_create);

int buddy_cache_destroy(struct buddy_cache *cache)
{
	struct buddy_cache_stats stats;
	struct buddy_pool *own;

	if (IS_ERR_OR_NULL(cache))
		return 0;
	own = cache->owns_pool ? buddy_cache_pool(cache) : NULL;
	buddy_cache_shrink(cache);
	buddy_cache_get_stats(cache, &stats);
	if (!stats.live && cache->args.reserve) {
		buddy_store_end_reserve(cache);
		buddy_store_trim(cache);
	}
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
	return buddy_pool_destroy(own);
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
	buddy_store_end_reserve(cache);
	WRITE_ONCE(cache->args.dtor, NULL);
	/* Wait for a destructor that is running now. */
	synchronize_rcu_expedited();
	mutex_unlock(&pool->objects.caches_lock);
	if (cache->owns_pool)
		buddy_pool_abandon(pool);
}
