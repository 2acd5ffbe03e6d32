// SPDX-License-Identifier: GPL-2.0-only
/* Statistics, summed when they are read so that a hit writes no shared counter. */
#include <linux/cpumask.h>
#include <linux/math64.h>

#include "object/store.h"
#include "pool/pool.h"
#include "pool/stats.h"

/* Counters that are read while they change may be a little out, but must not wrap. */
static unsigned long positive(unsigned long value)
{
	return (long)value < 0 ? 0 : value;
}

/* With lent objects counted as live. Two racing frees count as two, which may go below zero. */
static void read_cache(const struct buddy_cache *cache, struct buddy_cache_stats *stats)
{
	unsigned long slack = READ_ONCE(cache->slack) + atomic_long_read(&cache->void_slack);
	int cpu;

	*stats = (struct buddy_cache_stats){
		.stride = cache->stride,
		.slab_size = cache->slab_size,
		.per_slab = cache->per_slab,
		.slabs = READ_ONCE(cache->nr_slabs),
		.live = buddy_store_live(cache) + READ_ONCE(cache->lent),
		.allocs = READ_ONCE(cache->allocs),
	};
	for_each_possible_cpu(cpu) {
		const struct buddy_window *window = &buddy_stash_of(cache, cpu)->window;

		stats->allocs += READ_ONCE(window->allocs);
		slack += READ_ONCE(window->slack);
	}
	stats->requested = stats->live * cache->head.size - slack;
}

/* A number that every call changes, or 0 while a call or a drain is under way. Needs RCU. */
static unsigned long activity(const struct buddy_objects *objects, const struct buddy_cache *only)
{
	unsigned long sum = 1, flags;
	struct buddy_cache *cache;
	bool closed;
	int cpu;

	buddy_for_each_cache(cache, objects) {
		if (only && cache != only)
			continue;
		/* A flush marks no window, and is already counted. So wait for its end. */
		spin_lock_irqsave(&cache->lock, flags);
		sum += cache->locks;
		closed = cache->closed;
		spin_unlock_irqrestore(&cache->lock, flags);
		if (closed)
			return 0;
		for_each_possible_cpu(cpu) {
			const struct buddy_window *window = &buddy_stash_of(cache, cpu)->window;

			if (buddy_window_busy(cache, window))
				return 0;
			sum += READ_ONCE(window->allocs) + READ_ONCE(window->frees);
		}
	}
	return sum;
}

/* The frees that lost a race and have not yet been found out, if the pool is at rest. */
static struct buddy_audit find_voids(const struct buddy_objects *objects,
				     const struct buddy_cache *only)
{
	struct buddy_audit audit;
	unsigned long before;

	rcu_read_lock();
	audit = buddy_magazines_audit(objects, only);
	before = audit.voids ? activity(objects, only) : 0;
	if (before) {
		smp_rmb();	/* the slots are read between the two sums */
		audit = buddy_magazines_audit(objects, only);
		smp_rmb();	/* see above */
	}
	if (!before || before != activity(objects, only))
		audit = (struct buddy_audit){};
	rcu_read_unlock();
	return audit;
}

void buddy_cache_get_stats(const struct buddy_cache *cache, struct buddy_cache_stats *stats)
{
	struct buddy_audit audit = find_voids(cache->objects, cache);
	unsigned long lent = READ_ONCE(cache->lent);

	read_cache(cache, stats);
	stats->cached = positive(READ_ONCE(cache->out) - stats->live - audit.voids);
	stats->live = positive(stats->live + audit.voids - lent);
	stats->requested = min_t(size_t, stats->live * cache->head.size,
				 positive(stats->requested + audit.void_requested -
					  lent * cache->head.size));
}
EXPORT_SYMBOL_GPL(buddy_cache_get_stats);

static void read_trees(struct buddy_objects *objects, struct buddy_pool_stats *stats)
{
	struct buddy_pages *pages = &objects->pages;
	const struct buddy_map *map;
	unsigned long flags;

	spin_lock_irqsave(&pages->lock, flags);
	map = buddy_pages_dereference(pages, pages->lookup->map);
	*stats = (struct buddy_pool_stats){
		.total = pages->total,
		.used = pages->extent_bytes,
		.idle = objects->slab_bytes,
		.free = pages->free,
		.requested = pages->extent_requested,
		.peak = pages->peak,
		.largest_free = buddy_pages_largest_free(pages),
		.reserved = pages->excluded,
		.page_metadata = READ_ONCE(pages->table_bytes) + buddy_map_bytes(map) +
				 buddy_pages_directory(pages)->bytes,
		.arenas = pages->nr_arenas,
		.live = pages->nr_extents,
		.allocs = pages->allocs,
		.splits = pages->splits,
		.merges = pages->merges,
		.locks = pages->locks + READ_ONCE(objects->locks),
	};
	spin_unlock_irqrestore(&pages->lock, flags);
}

static void add_caches(const struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	const struct buddy_cache *cache;
	struct buddy_cache_stats part;

	rcu_read_lock();
	buddy_for_each_cache(cache, &pool->objects) {
		read_cache(cache, &part);
		stats->used += part.live * part.stride;
		stats->idle -= part.live * part.stride;
		stats->requested += part.requested;
		stats->live += part.live;
		stats->allocs += part.allocs;
		stats->locks += READ_ONCE(cache->locks);
		stats->metadata += buddy_cache_metadata(cache);
	}
	rcu_read_unlock();
}

static void subtract_guard(struct buddy_guard *guard, struct buddy_pool_stats *stats)
{
	unsigned long flags;

	spin_lock_irqsave(&guard->lock, flags);
	stats->used -= guard->held;
	stats->idle += guard->held;
	stats->requested -= guard->excess;
	stats->live -= guard->count;
	spin_unlock_irqrestore(&guard->lock, flags);
}

static void sum_up(struct buddy_pool *pool, struct buddy_pool_stats *stats,
		   const struct buddy_audit *audit)
{
	read_trees(&pool->objects, stats);
	add_caches(pool, stats);
	if (buddy_guard_is_on(&pool->guard))
		subtract_guard(&pool->guard, stats);
	stats->used = positive(stats->used + audit->void_bytes);
	stats->idle = positive(stats->idle - audit->void_bytes);
	stats->requested = min_t(size_t, positive(stats->requested + audit->void_requested),
				 stats->used);
	stats->live = positive(stats->live + audit->voids);
	stats->metadata += stats->page_metadata + buddy_magazines_metadata(&pool->objects) +
			   kmalloc_size_roundup(sizeof(*pool)) +
			   pool->objects.max_caches * sizeof(*pool->objects.caches);
	if (stats->free)
		stats->fragmentation = div64_u64(100ULL * (stats->free - stats->largest_free),
						 stats->free);
	stats->failures = atomic_long_read(&pages_of(pool)->log.failures);
	stats->double_frees = atomic_long_read(&pages_of(pool)->log.double_frees) + audit->voids;
	stats->invalid_frees = atomic_long_read(&pages_of(pool)->log.invalid_frees);
	stats->corruptions = atomic_long_read(&pages_of(pool)->log.corruptions);
}

/* buddy_pool_get_stats() with no look into the magazines. */
void buddy_pool_sum(struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	sum_up(pool, stats, &(struct buddy_audit){});
}

void buddy_pool_get_stats(struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	struct buddy_audit audit = find_voids(&pool->objects, NULL);

	sum_up(pool, stats, &audit);
}
EXPORT_SYMBOL_GPL(buddy_pool_get_stats);

void buddy_stats_for_each(const struct buddy_pool_stats *stats,
			  void (*visit)(const char *key, unsigned long value, void *data),
			  void *data)
{
	visit("total", stats->total, data);
	visit("used", stats->used, data);
	visit("idle", stats->idle, data);
	visit("free", stats->free, data);
	visit("requested", stats->requested, data);
	visit("peak", stats->peak, data);
	visit("largest_free", stats->largest_free, data);
	visit("reserved", stats->reserved, data);
	visit("metadata", stats->metadata, data);
	visit("page_metadata", stats->page_metadata, data);
	visit("arenas", stats->arenas, data);
	visit("fragmentation", stats->fragmentation, data);
	visit("live", stats->live, data);
	visit("allocs", stats->allocs, data);
	visit("failures", stats->failures, data);
	visit("double_frees", stats->double_frees, data);
	visit("invalid_frees", stats->invalid_frees, data);
	visit("corruptions", stats->corruptions, data);
	visit("splits", stats->splits, data);
	visit("merges", stats->merges, data);
	visit("locks", stats->locks, data);
}
