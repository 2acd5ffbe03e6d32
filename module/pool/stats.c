// SPDX-License-Identifier: GPL-2.0-only
/* Statistics, summed when they are read so that the fast path writes no shared counter. */
#include <linux/cpumask.h>
#include <linux/math64.h>

#include "object/slab_layer.h"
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
	*stats = (struct buddy_cache_stats){
		.stride = cache->stride,
		.slab_size = cache->slab_size,
		.per_slab = cache->per_slab,
		.slabs = READ_ONCE(cache->nr_slabs),
		.live = buddy_cache_live(cache) + READ_ONCE(cache->lent),
		.allocs = buddy_cache_allocs(cache),
	};
	stats->requested = stats->live * cache->head.size - buddy_cache_slack(cache);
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
		/* A flush marks no CPU cache, and is already counted. So wait for its end. */
		spin_lock_irqsave(&cache->lock, flags);
		sum += cache->locks;
		closed = cache->closed;
		spin_unlock_irqrestore(&cache->lock, flags);
		if (closed)
			return 0;
		for_each_possible_cpu(cpu) {
			const struct buddy_cpu_head *head = &buddy_cpu_cache_of(cache, cpu)->head;

			if (READ_ONCE(head->busy))
				return 0;
			sum += READ_ONCE(head->allocs) + READ_ONCE(head->frees);
		}
	}
	return sum;
}

static unsigned long slack_in_slab(const struct buddy_cache *cache, struct buddy_arena *arena,
				   unsigned long base)
{
	const struct buddy_slab slab = buddy_slab_at(cache, arena, base);
	unsigned long sum = 0;
	unsigned int i;
	u32 slack;

	for (i = 0; i < cache->per_slab; i++) {
		const struct buddy_object object = buddy_slab_object(cache, &slab, i);

		sum += buddy_object_is_used(&object, &slack) ? slack : 0;
	}
	return sum;
}

/* The slack of the live objects, from their states. */
static unsigned long recount_slack(struct buddy_objects *objects, const struct buddy_cache *only)
{
	unsigned long sum = 0, addr, flags;
	struct buddy_arena *arena;

	buddy_for_each_arena(arena, &objects->pages) {
		for (addr = arena->run.start; buddy_arena_holds(arena, addr); addr += PAGE_SIZE) {
			const struct buddy_cache *cache;

			spin_lock_irqsave(&objects->pages.lock, flags);
			cache = buddy_cache_at(arena, addr);
			if (cache && !buddy_cache_is_named(cache) && (!only || cache == only) &&
			    buddy_arena_page(arena, addr)->owner == cache->id)
				sum += slack_in_slab(cache, arena, addr);
			spin_unlock_irqrestore(&objects->pages.lock, flags);
		}
	}
	return sum;
}

/* The loser of a race has taken its object's slack off a second time, and left no note of it. */
static unsigned long slack_error(struct buddy_objects *objects, const struct buddy_cache *only,
				 bool any_stale)
{
	const struct buddy_cache *cache;
	unsigned long counted = 0;
	bool raced = false;

	buddy_for_each_cache(cache, objects) {
		if ((only && cache != only) || buddy_cache_is_named(cache))
			continue;
		counted += buddy_cache_slack(cache);
		raced |= any_stale || atomic_long_read(&cache->lost_frees);
	}
	return raced ? counted - recount_slack(objects, only) : 0;
}

/* The frees that lost a race and have not yet been found out, if the pool is at rest. */
static struct buddy_audit find_lost_frees(struct buddy_objects *objects,
					  const struct buddy_cache *only)
{
	struct buddy_audit audit;
	unsigned long before;

	rcu_read_lock();
	audit = buddy_magazines_audit(objects, only);
	before = audit.stale ? activity(objects, only) : 0;
	if (before) {
		smp_rmb();	/* between the two sums; the fast path has no partner for this */
		audit = buddy_magazines_audit(objects, only);
		smp_rmb();	/* see above */
	}
	if (!before || before != activity(objects, only))
		audit = (struct buddy_audit){};
	audit.stale_requested += slack_error(objects, only, audit.stale);
	rcu_read_unlock();
	return audit;
}

void buddy_cache_get_stats(const struct buddy_cache *cache, struct buddy_cache_stats *stats)
{
	struct buddy_audit audit = find_lost_frees(cache->objects, cache);
	unsigned long lent = READ_ONCE(cache->lent);

	read_cache(cache, stats);
	stats->cached = positive(READ_ONCE(cache->out) - stats->live - audit.stale);
	stats->live = positive(stats->live + audit.stale - lent);
	stats->requested = min_t(size_t, stats->live * cache->head.size,
				 positive(stats->requested + audit.stale_requested -
					  lent * cache->head.size));
}
EXPORT_SYMBOL_GPL(buddy_cache_get_stats);

static void read_trees(struct buddy_objects *objects, struct buddy_pool_stats *stats)
{
	struct buddy_pages *pages = &objects->pages;
	unsigned long flags;

	spin_lock_irqsave(&pages->lock, flags);
	*stats = (struct buddy_pool_stats){
		.total = pages->total,
		.used = pages->extent_bytes,
		.idle = objects->slab_bytes,
		.free = pages->free,
		.requested = pages->extent_requested,
		.peak = pages->peak,
		.largest_free = buddy_pages_largest_free(pages),
		.reserved = pages->excluded,
		.page_metadata = buddy_pages_metadata(pages),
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
	stats->used = positive(stats->used + audit->stale_bytes);
	stats->idle = positive(stats->idle - audit->stale_bytes);
	stats->requested = min_t(size_t, positive(stats->requested + audit->stale_requested),
				 stats->used);
	stats->live = positive(stats->live + audit->stale);
	stats->metadata += stats->page_metadata + buddy_objects_metadata(&pool->objects) +
			   kmalloc_size_roundup(sizeof(*pool));
	if (stats->free)
		stats->fragmentation = div64_u64(100ULL * (stats->free - stats->largest_free),
						 stats->free);
	stats->failures = atomic_long_read(&pages_of(pool)->log.failures);
	stats->double_frees = atomic_long_read(&pages_of(pool)->log.double_frees) + audit->stale;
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
	struct buddy_audit audit = find_lost_frees(&pool->objects, NULL);

	sum_up(pool, stats, &audit);
}
EXPORT_SYMBOL_GPL(buddy_pool_get_stats);

void buddy_stats_for_each(struct buddy_pool *pool,
			  void (*visit)(const char *key, unsigned long value, void *data),
			  void *data)
{
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	visit("total", stats.total, data);
	visit("used", stats.used, data);
	visit("idle", stats.idle, data);
	visit("free", stats.free, data);
	visit("requested", stats.requested, data);
	visit("peak", stats.peak, data);
	visit("largest_free", stats.largest_free, data);
	visit("reserved", stats.reserved, data);
	visit("metadata", stats.metadata, data);
	visit("page_metadata", stats.page_metadata, data);
	visit("arenas", stats.arenas, data);
	visit("fragmentation", stats.fragmentation, data);
	visit("live", stats.live, data);
	visit("allocs", stats.allocs, data);
	visit("failures", stats.failures, data);
	visit("double_frees", stats.double_frees, data);
	visit("invalid_frees", stats.invalid_frees, data);
	visit("corruptions", stats.corruptions, data);
	visit("splits", stats.splits, data);
	visit("merges", stats.merges, data);
	visit("locks", stats.locks, data);
	visit("deferred", buddy_pool_deferred(pool), data);
}
