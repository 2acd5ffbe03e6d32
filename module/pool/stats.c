// SPDX-License-Identifier: GPL-2.0-only
/* Statistics, summed when they are read so that a hit writes no shared counter. */
#include <linux/cpumask.h>
#include <linux/math64.h>

#include "object/magazine.h"
#include "pool/pool.h"
#include "pool/stats.h"

/* Counters that are read while they change may be a little out, but must not wrap. */
static unsigned long less(unsigned long value, unsigned long amount)
{
	return (long)(value - amount) < 0 ? 0 : value - amount;
}

/* With the quarantine's inmates counted as live, as the plain allocator sees them. */
static void read_cache(const struct buddy_cache *cache, struct buddy_cache_stats *stats)
{
	unsigned long slack = READ_ONCE(cache->slack);
	int cpu;

	*stats = (struct buddy_cache_stats){
		.stride = cache->stride,
		.slab_size = cache->slab_size,
		.per_slab = cache->per_slab,
		.slabs = READ_ONCE(cache->nr_slabs),
		.allocs = READ_ONCE(cache->allocs),
	};
	for_each_possible_cpu(cpu) {
		const struct buddy_magazine *magazine = per_cpu_ptr(cache->magazines, cpu);

		stats->cached += READ_ONCE(magazine->count);
		stats->allocs += READ_ONCE(magazine->allocs);
		slack += READ_ONCE(magazine->slack);
	}
	stats->live = less(READ_ONCE(cache->out), stats->cached);
	stats->requested = less(stats->live * cache->size, slack);
}

void buddy_cache_get_stats(const struct buddy_cache *cache, struct buddy_cache_stats *stats)
{
	unsigned long quarantined = atomic_long_read(&cache->quarantined);

	read_cache(cache, stats);
	stats->live = less(stats->live, quarantined);
	stats->requested = less(stats->requested, quarantined * cache->size);
}
EXPORT_SYMBOL_GPL(buddy_cache_get_stats);

static void read_trees(struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	unsigned long flags;

	spin_lock_irqsave(&pages_of(pool)->lock, flags);
	*stats = (struct buddy_pool_stats){
		.total = pages_of(pool)->total,
		.used = pages_of(pool)->extent_bytes,
		.free = pages_of(pool)->free,
		.requested = pages_of(pool)->extent_requested,
		.peak = pages_of(pool)->peak,
		.largest_free = buddy_pages_largest_free(pages_of(pool)),
		.reserved = pages_of(pool)->excluded,
		.page_metadata = READ_ONCE(pages_of(pool)->table_bytes) +
				 buddy_pages_directory(pages_of(pool))->bytes +
				 buddy_map_bytes(buddy_pages_dereference(pages_of(pool),
									 pages_of(pool)->map)),
		.arenas = pages_of(pool)->nr_arenas,
		.live = pages_of(pool)->nr_extents,
		.allocs = pages_of(pool)->allocs,
		.splits = pages_of(pool)->splits,
		.merges = pages_of(pool)->merges,
		.locks = pages_of(pool)->locks,
	};
	spin_unlock_irqrestore(&pages_of(pool)->lock, flags);
}

static void add_caches(const struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	const struct buddy_cache *cache;
	struct buddy_cache_stats part;

	rcu_read_lock();
	buddy_for_each_cache(cache, &pool->objects) {
		read_cache(cache, &part);
		stats->used += part.live * part.stride;
		stats->idle += less(part.slabs * part.slab_size, part.live * part.stride);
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
	stats->used = less(stats->used, guard->held);
	stats->idle += guard->held;
	stats->requested = less(stats->requested, guard->excess);
	stats->live = less(stats->live, guard->count);
	spin_unlock_irqrestore(&guard->lock, flags);
}

void buddy_pool_get_stats(struct buddy_pool *pool, struct buddy_pool_stats *stats)
{
	read_trees(pool, stats);
	add_caches(pool, stats);
	if (buddy_guard_is_on(&pool->guard))
		subtract_guard(&pool->guard, stats);
	stats->metadata += stats->page_metadata + kmalloc_size_roundup(sizeof(*pool));
	if (stats->free)
		stats->fragmentation = div64_u64(100ULL * (stats->free - stats->largest_free),
						 stats->free);
	stats->failures = atomic_long_read(&pages_of(pool)->log.failures);
	stats->double_frees = atomic_long_read(&pages_of(pool)->log.double_frees);
	stats->invalid_frees = atomic_long_read(&pages_of(pool)->log.invalid_frees);
	stats->corruptions = atomic_long_read(&pages_of(pool)->log.corruptions);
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
