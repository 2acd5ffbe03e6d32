// SPDX-License-Identifier: GPL-2.0-only
/* Making and unmaking caches. */
#include <linux/cpumask.h>
#include <linux/log2.h>
#include <linux/sched/signal.h>
#include <linux/string.h>

#include "compat.h"
#include "debug/guard.h"
#include "debug/owners.h"
#include "name.h"
#include "object/drain.h"
#include "object/magazine.h"
#include "object/slab.h"
#include "page/growth.h"

#define CACHE_FLAGS	(BUDDY_NO_PERCPU | BUDDY_DEBUG | BUDDY_FAULTS | BUDDY_WIPE)
#define DEFAULT_ALIGN	8
#define MAX_OBJECT	SZ_1G

/* The most that a magazine parks. The heap has dozens, so each gets less. */
static const size_t magazine_bytes[] = {
	[BUDDY_CACHE_NAMED] = SZ_128K,
	[BUDDY_CACHE_HEAP] = SZ_16K,
	[BUDDY_CACHE_BLOCK] = SZ_1M,
};

static unsigned int magazine_capacity(const struct buddy_cache *cache)
{
	size_t bytes = min(magazine_bytes[cache->kind], cache->pool->size / 32);

	if ((cache->args.flags & BUDDY_NO_PERCPU) || cache->stride > cache->pool->size / 16 ||
	    cache->stride > SZ_256K)
		return 0;
	return clamp_t(size_t, bytes / cache->stride, 2, BUDDY_MAGAZINE_SLOTS);
}

static size_t magazine_size(const struct buddy_cache *cache)
{
	return sizeof(struct buddy_magazine) + cache->capacity * sizeof(struct buddy_slot);
}

size_t buddy_cache_metadata(const struct buddy_cache *cache)
{
	return kmalloc_size_roundup(struct_size(cache, partial, cache->pool->nr_zones)) +
	       magazine_size(cache) * num_possible_cpus();
}

struct buddy_cache *buddy_cache_next(const struct buddy_pool *pool, unsigned int id)
{
	for (; id < READ_ONCE(pool->end_cache); id++) {
		struct buddy_cache *cache = buddy_pool_cache(pool, id);

		if (cache)
			return cache;
	}
	return NULL;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_cache_next);

/* A cache with no sizes yet. Until it is installed, kfree() undoes this. */
struct buddy_cache *buddy_cache_new(struct buddy_pool *pool, const char *name,
				    enum buddy_cache_kind kind)
{
	struct buddy_cache *cache =
		kzalloc(struct_size(cache, partial, pool->nr_zones), GFP_KERNEL);
	unsigned int zone;

	if (!cache)
		return NULL;
	cache->pool = pool;
	cache->kind = kind;
	cache->args.flags = pool->flags & CACHE_FLAGS;
	strscpy(cache->name, name, sizeof(cache->name));
	spin_lock_init(&cache->lock);
	for (zone = 0; zone < pool->nr_zones; zone++)
		INIT_LIST_HEAD(&cache->partial[zone]);
	return cache;
}

/* Give a laid-out cache its magazines and an id, or free it. */
int buddy_cache_install(struct buddy_cache *cache)
{
	struct buddy_pool *pool = cache->pool;
	unsigned int id = BUDDY_FIRST_CACHE;

	/* The fast path knows nothing of red zones, wiping, or which node an object is from. */
	if (!(cache->args.flags & (BUDDY_DEBUG | BUDDY_WIPE)) && pool->nr_zones == 1)
		cache->fast_objects = cache->per_slab;
	cache->capacity = magazine_capacity(cache);
	cache->magazines = __alloc_percpu(magazine_size(cache), __alignof__(struct buddy_magazine));
	if (!cache->magazines) {
		kfree(cache);
		return -ENOMEM;
	}

	mutex_lock(&pool->caches_lock);
	while (id < BUDDY_MAX_CACHES && buddy_pool_cache(pool, id))
		id++;
	if (id < BUDDY_MAX_CACHES) {
		cache->id = id;
		cache->room = pool->closers ? 0 : cache->capacity;
		rcu_assign_pointer(pool->caches[id], cache);
		WRITE_ONCE(pool->end_cache, max(pool->end_cache, id + 1));
	}
	mutex_unlock(&pool->caches_lock);
	if (id < BUDDY_MAX_CACHES)
		return 0;
	buddy_cache_delete(cache);
	return -ENOSPC;
}

void buddy_cache_delete(struct buddy_cache *cache)
{
	free_percpu(cache->magazines);
	kfree(cache);
}

static const char *check_args(size_t size, const struct buddy_cache_args *args)
{
	if (!size || size > MAX_OBJECT)
		return "the object size must be from 1 byte to 1 GiB";
	if (args->flags & ~CACHE_FLAGS)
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
	size_t align = max3(args->align, (size_t)DEFAULT_ALIGN, cache->pool->min_align);

	/* Magazines would put a limit out by what they hold, and hide a reserve from other CPUs. */
	if (args->limit || args->reserve)
		flags |= BUDDY_NO_PERCPU;
	/* Slabs are aligned to their size, which serves for a boundary of a slab or more. */
	if (args->boundary && (args->boundary < 2 * cache->pool->geometry.grain ||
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
	if (max(cache->slab_size, cache->slab_align) > cache->pool->max_block)
		return "its slabs would be larger than the pool's largest block";
	return NULL;
}

static struct buddy_page *make_reserve_slab(struct buddy_cache *cache)
{
	struct buddy_need need = buddy_slab_need(cache, 0, true);
	struct buddy_pool *pool = cache->pool;
	struct buddy_page *slab = NULL;
	unsigned long additions;
	unsigned int i;

	do {
		additions = READ_ONCE(pool->additions);
		for (i = 0; !slab && i < pool->nr_zones; i++)
			slab = buddy_slab_make(cache, (buddy_pool_home(pool) + i) % pool->nr_zones,
					       true);
	} while (!slab && !buddy_pool_grow(pool, &need, additions));
	return slab;
}

static int fill_reserve(struct buddy_cache *cache)
{
	if (!cache->min_slabs)
		return 0;
	buddy_drain_begin(cache->pool, NULL);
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
	buddy_magazines_open(cache->pool);
	return cache->nr_slabs < cache->min_slabs ? -ENOMEM : 0;
}

static struct buddy_cache *refuse(const struct buddy_pool *pool, const char *name, int err,
				  const char *why)
{
	pr_err("pool %s: cannot create cache %*pE: %s\n", pool->name, buddy_name_shown(name), name,
	       why);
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

	cache = buddy_cache_new(pool, name, BUDDY_CACHE_NAMED);
	if (!cache)
		return refuse(pool, name, -ENOMEM, "out of kernel memory");
	apply_args(cache, size, args);
	why = check_layout(cache);
	if (why || ((cache->args.flags & BUDDY_DEBUG) && buddy_guard_start(pool))) {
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

/* Release an unused cache's slabs and id. Returns false if a damaged slab keeps it alive. */
static bool uninstall(struct buddy_cache *cache, unsigned long allocs)
{
	struct buddy_pool *pool = cache->pool;
	unsigned long flags;

	mutex_lock(&pool->caches_lock);
	flags = buddy_cache_lock(cache);
	cache->min_slabs = 0;
	buddy_cache_unlock(cache, flags);
	buddy_cache_drop_empty(cache);
	if (!cache->nr_slabs) {
		flags = buddy_pool_lock(pool);
		RCU_INIT_POINTER(pool->caches[cache->id], NULL);
		pool->allocs += allocs;
		pool->locks += cache->locks;
		buddy_pool_unlock(pool, flags);
	}
	mutex_unlock(&pool->caches_lock);
	return !cache->nr_slabs;
}

int buddy_cache_destroy(struct buddy_cache *cache)
{
	struct buddy_cache_stats stats;

	if (IS_ERR_OR_NULL(cache))
		return 0;
	buddy_cache_shrink(cache);
	buddy_cache_get_stats(cache, &stats);
	if (stats.live || !uninstall(cache, stats.allocs)) {
		pr_err("pool %s: cannot destroy cache %s: %lu objects (%zu bytes) are live, in %lu slabs\n",
		       cache->pool->name, cache->name, stats.live, stats.requested, stats.slabs);
		buddy_owners_log(cache->pool, cache);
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
	struct buddy_pool *pool = cache->pool;

	if (!buddy_cache_destroy(cache))
		return;
	mutex_lock(&pool->caches_lock);
	cache->abandoned = true;
	WRITE_ONCE(cache->min_slabs, 0);
	WRITE_ONCE(cache->args.dtor, NULL);
	/* Wait for a destructor that is running now. */
	synchronize_rcu_expedited();
	mutex_unlock(&pool->caches_lock);
}
