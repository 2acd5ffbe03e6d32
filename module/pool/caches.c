// SPDX-License-Identifier: GPL-2.0-only
/* From a caller's arguments to a working cache, and back. */
#include <linux/log2.h>
#include <linux/sched/signal.h>

#include "base/name.h"
#include "guard/owners.h"
#include "object/drain.h"
#include "object/slab.h"
#include "page/growth.h"
#include "pool/pool.h"

#define DEFAULT_ALIGN	8
#define MAX_OBJECT	SZ_1G

static const char *check_args(size_t size, const struct buddy_cache_args *args)
{
	if (!size || size > MAX_OBJECT)
		return "the object size must be from 1 byte to 1 GiB";
	if (args->flags & ~BUDDY_CACHE_FLAGS)
		return "a flag is unknown, or applies to pools alone";
	if (args->align && (!is_power_of_2(args->align) || args->align > MAX_OBJECT))
		return "the alignment must be a power of two up to 1 GiB";
	if (args->boundary && (!is_power_of_2(args->boundary) || args->boundary < size))
		return "the boundary must be a power of two no smaller than an object";
	if (args->limit && args->reserve > args->limit)
		return "the reserve is above the limit";
	return NULL;
}

static void apply_args(struct buddy_cache *cache, size_t size, const struct buddy_cache_args *args)
{
	unsigned int flags = cache->args.flags | args->flags;
	size_t align = max3(args->align, (size_t)DEFAULT_ALIGN, cache->objects->min_align);

	/* Magazines would put a limit out by what they hold, and hide a reserve from other CPUs. */
	if (args->limit || args->reserve)
		flags |= BUDDY_NO_PERCPU;
	/* Slabs are aligned to their size, which serves for a boundary of a slab or more. */
	if (args->boundary && (args->boundary < 2 * cache->objects->pages.geometry.grain ||
			       (flags & BUDDY_DEBUG)))
		align = max_t(size_t, align, roundup_pow_of_two(size));

	cache->args = *args;
	cache->args.flags = buddy_implied_flags(flags);
	cache->args.align = align;
	cache->size = size;
	if (flags & BUDDY_DEBUG) {
		cache->front = max_t(size_t, BUDDY_RED_ZONE, align);
		size += cache->front + BUDDY_RED_ZONE;
	}
	cache->stride = ALIGN(size, align);
	buddy_slab_layout(cache, buddy_slab_size_for_named(cache));
	cache->min_slabs = args->reserve ? (args->reserve - 1) / cache->per_slab + 1 : 0;
}

static const char *check_layout(const struct buddy_cache *cache)
{
	if (cache->args.ctor && (cache->args.flags & BUDDY_WIPE))
		return "wiping would destroy what the constructor made";
	if (max(cache->slab_size, cache->slab_align) > cache->objects->pages.max_block)
		return "its slabs would be larger than the pool's largest block";
	return NULL;
}

static struct buddy_page *make_reserve_slab(struct buddy_cache *cache)
{
	struct buddy_need need = buddy_slab_need(cache, 0, true);
	struct buddy_pool *pool = buddy_cache_pool(cache);
	struct buddy_page *slab = NULL;
	unsigned long additions;
	unsigned int i;

	do {
		additions = READ_ONCE(pages_of(pool)->additions);
		for (i = 0; !slab && i < pages_of(pool)->nr_zones; i++)
			slab = buddy_slab_make(cache,
					       (buddy_pages_home(pages_of(pool)) + i) %
						       pages_of(pool)->nr_zones,
					       true);
	} while (!slab && !buddy_pages_grow(pages_of(pool), &need, additions));
	return slab;
}

static int fill_reserve(struct buddy_cache *cache)
{
	if (!cache->min_slabs)
		return 0;
	buddy_drain_begin(buddy_cache_pool(cache), NULL);
	while (cache->nr_slabs < cache->min_slabs && !fatal_signal_pending(current)) {
		struct buddy_page *slab = make_reserve_slab(cache);
		unsigned long flags;

		if (!slab)
			break;
		flags = buddy_cache_lock(cache);
		buddy_slab_add(cache, slab);
		buddy_cache_unlock(cache, flags);
		cond_resched();
	}
	buddy_magazines_open(cache->objects);
	return cache->nr_slabs < cache->min_slabs ? -ENOMEM : 0;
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

	if (IS_ERR_OR_NULL(pool)) {
		pr_err("cannot create a cache without a pool\n");
		return ERR_PTR(-EINVAL);
	}
	args = args ?: &defaults;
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
		buddy_cache_destroy(cache);
		return refuse(pool, name, -ENOMEM, "the pool has no room for the reserve");
	}
	return cache;
}
EXPORT_SYMBOL_GPL(buddy_cache_create);

int buddy_cache_destroy(struct buddy_cache *cache)
{
	struct buddy_cache_stats stats;

	if (IS_ERR_OR_NULL(cache))
		return 0;
	buddy_cache_shrink(cache);
	buddy_cache_get_stats(cache, &stats);
	if (stats.live || !buddy_cache_uninstall(cache, stats.allocs)) {
		pr_err("pool %s: cannot destroy cache %s: %lu objects (%zu bytes) are live, in %lu slabs\n",
		       buddy_pool_name(buddy_cache_pool(cache)), cache->name, stats.live,
		       stats.requested, stats.slabs);
		buddy_owners_log(&buddy_cache_pool(cache)->guard, cache);
		return -EBUSY;
	}
	/* A bad free, or a reader of statistics, may have just found the cache by its id. */
	synchronize_rcu_expedited();
	buddy_cache_delete(cache);
	return 0;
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
	WRITE_ONCE(cache->min_slabs, 0);
	WRITE_ONCE(cache->args.dtor, NULL);
	/* Wait for a destructor that is running now. */
	synchronize_rcu_expedited();
	mutex_unlock(&pool->objects.caches_lock);
}
