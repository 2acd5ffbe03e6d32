// SPDX-License-Identifier: GPL-2.0-only
/* This allocator as subjects, through its public API and with default settings. */
#include <linux/vmalloc.h>

#include "bench/loops.h"

#define FIRST_ARENA	SZ_1M

/* One page in each added arena keeps it from going back. They form a list. */
static void pin_arenas(struct bench_ours *ours)
{
	struct buddy_pool_stats stats;
	unsigned long arenas = 1;
	void **page, *others = NULL;

	while ((page = buddy_block_alloc(ours->pool, PAGE_SIZE, GFP_KERNEL))) {
		void **list;

		buddy_pool_get_stats(ours->pool, &stats);
		list = stats.arenas > arenas ? &ours->pins : &others;
		arenas = stats.arenas;
		*page = *list;
		*list = page;
	}
	while ((page = others)) {
		others = *page;
		buddy_free(ours->pool, page);
	}
}

static int pool_open(struct bench_run *run)
{
	struct bench_ours *ours = &run->ours;
	struct buddy_pool_args args = { .max_size = ours->arenas > 1 ? ours->pool_size : 0 };
	struct buddy_pool *pool;

	if (ours->pool)
		return 0;
	pool = buddy_pool_create("bench", ours->pool_size / ours->arenas, &args);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	ours->pool = pool;
	if (ours->arenas > 1)
		pin_arenas(ours);
	return 0;
}

static int make_cache(struct bench_run *run, struct buddy_cache **slot, const char *name,
		      const struct buddy_cache_args *args)
{
	bool standalone = run->ours.standalone;
	int err = standalone ? 0 : pool_open(run);
	struct buddy_cache *cache;

	if (err || *slot)
		return err;
	cache = buddy_cache_create(standalone ? NULL : run->ours.pool, name, run->load.size, args);
	if (IS_ERR(cache))
		return PTR_ERR(cache);
	*slot = cache;
	return 0;
}

static bool has_live_objects(const struct buddy_cache *cache)
{
	struct buddy_cache_stats stats = {};

	if (cache)
		buddy_cache_get_stats(cache, &stats);
	return stats.live;
}

static int cache_open(struct bench_run *run)
{
	return make_cache(run, &run->ours.cache, "plain", NULL);
}

static __always_inline void *bench_cache_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_cache_alloc(run->ours.cache, GFP_ATOMIC));
}

static __always_inline void *bench_cache_zero_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_cache_alloc(run->ours.cache, GFP_ATOMIC | __GFP_ZERO));
}

static __always_inline void cache_put(struct bench_run *run, void *memory)
{
	buddy_cache_free(run->ours.cache, memory);
}

static __always_inline bool cache_get_bulk(struct bench_run *run, size_t count, void **objects)
{
	return buddy_cache_alloc_bulk(run->ours.cache, GFP_ATOMIC, count, objects);
}

static __always_inline void cache_put_bulk(struct bench_run *run, size_t count, void **objects)
{
	buddy_cache_free_bulk(run->ours.cache, count, objects);
}

BENCH_LOOP(cache_bulk, bench_bulk, cache_get_bulk, cache_put_bulk)
BENCH_SUBJECT(bench_cache, cache_put, .is_cache = true, .open = cache_open,
	      .loops[BENCH_BULK] = cache_bulk);
BENCH_SUBJECT(bench_cache_zero, cache_put, .is_cache = true, .open = cache_open);

static __always_inline void *bench_cache_rcu_get(struct bench_run *run, size_t size)
{
	return bench_cache_get(run, size);
}

static __always_inline void cache_put_rcu(struct bench_run *run, void *memory)
{
	buddy_cache_free_rcu(run->ours.cache, memory);
}

/* Or the last frees would be finished in the peer's time. */
static void await_rcu_frees(struct bench_run *run)
{
	unsigned long deadline = jiffies + 10 * HZ;

	while (has_live_objects(run->ours.cache) && time_before(jiffies, deadline))
		schedule_timeout_uninterruptible(1);
}

BENCH_SUBJECT(bench_cache_rcu, cache_put_rcu, .is_cache = true, .open = cache_open,
	      .settle = await_rcu_frees);

static int reserve_open(struct bench_run *run)
{
	const struct buddy_cache_args args = { .reserve = BENCH_RESERVE };
	struct buddy_cache *cache;
	int err;

	if (!run->ours.standalone)
		return make_cache(run, &run->ours.reserve, "reserve", &args);
	err = cache_open(run);
	if (err || run->ours.reserve)
		return err;
	cache = buddy_cache_create_like(run->ours.cache, BENCH_RESERVE);
	run->ours.reserve = buddy_cache_or_null(cache);
	return PTR_ERR_OR_ZERO(cache);
}

static __always_inline void *bench_reserve_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_cache_alloc(run->ours.reserve, GFP_ATOMIC));
}

static __always_inline void reserve_put(struct bench_run *run, void *memory)
{
	buddy_cache_free(run->ours.reserve, memory);
}

BENCH_SUBJECT(bench_reserve, reserve_put, .is_cache = true, .open = reserve_open);

/* Twice what two CPUs hold, also on one: later loads of the run meet the same cache. */
static int limited_open(struct bench_run *run)
{
	const struct buddy_cache_args args = {
		.limit = 2UL * max(run->load.cpus, 2U) * run->load.live,
	};

	return make_cache(run, &run->ours.limited, "limited", &args);
}

static __always_inline void *bench_limited_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_cache_alloc(run->ours.limited, GFP_ATOMIC));
}

static __always_inline void limited_put(struct bench_run *run, void *memory)
{
	buddy_cache_free(run->ours.limited, memory);
}

BENCH_SUBJECT(bench_limited, limited_put, .is_cache = true, .open = limited_open);

static __always_inline void *bench_heap_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_alloc(run->ours.pool, size, GFP_ATOMIC));
}

static __always_inline void *bench_heap_zero_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_alloc(run->ours.pool, size, GFP_ATOMIC | __GFP_ZERO));
}

static __always_inline void *bench_any_block_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_block_alloc(run->ours.pool, size, GFP_ATOMIC));
}

static __always_inline void *bench_block_get(struct bench_run *run, size_t size)
{
	return bench_any_block_get(run, PAGE_SIZE << run->load.order);
}

static __always_inline void pool_put(struct bench_run *run, void *memory)
{
	buddy_free(run->ours.pool, memory);
}

BENCH_SUBJECT(bench_heap, pool_put, .open = pool_open);
BENCH_SUBJECT(bench_heap_zero, pool_put, .open = pool_open);
BENCH_SUBJECT(bench_any_block, pool_put, .open = pool_open);
BENCH_SUBJECT(bench_block, pool_put, .open = pool_open);

/* The same amount and kind of memory as the gen_pool has. Neither zeroes what it hands out. */
static int regions_open(struct bench_run *run)
{
	struct bench_ours *ours = &run->ours;
	struct buddy_range range = { .size = run->peers.pool_size };
	const struct buddy_pool_args args = { .regions = &range, .nr_regions = 1 };
	struct buddy_pool *pool;

	if (ours->regions)
		return 0;
	ours->region_memory = vzalloc_node(range.size, NUMA_NO_NODE);
	/* A 32-bit kernel may lack the addresses. */
	if (!ours->region_memory)
		return IS_ENABLED(CONFIG_64BIT) ? -ENOMEM : -ENODEV;
	range.start = ours->region_memory;
	pool = buddy_pool_create("bench-regions", 0, &args);
	ours->regions = IS_ERR(pool) ? NULL : pool;
	return PTR_ERR_OR_ZERO(pool);
}

static __always_inline void *bench_region_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_block_alloc(run->ours.regions, PAGE_SIZE << run->load.order,
						GFP_ATOMIC));
}

static __always_inline void region_put(struct bench_run *run, void *memory)
{
	buddy_free(run->ours.regions, memory);
}

BENCH_SUBJECT(bench_region, region_put, .open = regions_open);

static int dma_open(struct bench_run *run)
{
	struct device *dev = bench_device(run);
	struct buddy_cache *cache;

	if (IS_ERR(dev) || run->ours.dma)
		return PTR_ERR_OR_ZERO(dev);
	cache = buddy_dma_cache_create("bench-dma", dev, run->load.size, 8, 0);
	run->ours.dma = buddy_cache_or_null(cache);
	return PTR_ERR_OR_ZERO(cache);
}

/* It keeps the handle, as its peer has to. */
static __always_inline void *bench_dma_cache_get(struct bench_run *run, size_t size)
{
	dma_addr_t dma, *object = buddy_cache_alloc_dma(run->ours.dma, GFP_ATOMIC, &dma);

	if (bench_use(run, object))
		*object = dma;
	return object;
}

static __always_inline void dma_put(struct bench_run *run, void *memory)
{
	buddy_cache_free(run->ours.dma, memory);
}

BENCH_SUBJECT(bench_dma_cache, dma_put, .is_cache = true, .open = dma_open);

static unsigned long locks_of(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats = {};

	if (pool)
		buddy_pool_get_stats(pool, &stats);
	return stats.locks;
}

/* A new pool for every round, so that its growth is on the clock. */
static int growing_renew(struct bench_run *run)
{
	struct bench_ours *ours = &run->ours;
	const struct buddy_pool_args args = { .max_size = ours->pool_size };
	struct buddy_pool *pool;
	int err;

	ours->past_locks += locks_of(ours->growing);
	err = buddy_pool_destroy(ours->growing);
	if (err)
		return err;
	pool = buddy_pool_create("bench-growing", FIRST_ARENA, &args);
	ours->growing = IS_ERR(pool) ? NULL : pool;
	return PTR_ERR_OR_ZERO(pool);
}

/* Only a caller that may sleep can wait for the pool to grow. */
static __always_inline void *bench_growing_get(struct bench_run *run, size_t size)
{
	return bench_use(run, buddy_alloc(run->ours.growing, size, GFP_KERNEL));
}

static __always_inline void growing_put(struct bench_run *run, void *memory)
{
	buddy_free(run->ours.growing, memory);
}

BENCH_SUBJECT(bench_growing, growing_put, .open = growing_renew, .renew = growing_renew);

/* Not those of standalone caches, whose pools the API does not show. */
unsigned long bench_locks(const struct bench_run *run)
{
	const struct bench_ours *ours = &run->ours;

	return locks_of(ours->pool) + locks_of(ours->regions) + locks_of(ours->growing) +
	       ours->past_locks;
}

static int check_pool(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	if (!pool)
		return 0;
	buddy_pool_get_stats(pool, &stats);
	if (stats.live || stats.double_frees || stats.invalid_frees || stats.corruptions)
		return -EUCLEAN;
	return buddy_pool_check(pool);
}

/* A free that was refused or lost would be a fast one. Returns 0 if all is as it began. */
int bench_check(const struct bench_run *run)
{
	const struct bench_ours *ours = &run->ours;

	if (has_live_objects(ours->cache) || has_live_objects(ours->reserve) ||
	    has_live_objects(ours->limited) || has_live_objects(ours->dma))
		return -EUCLEAN;
	return check_pool(ours->pool) ?: check_pool(ours->regions) ?: check_pool(ours->growing);
}

void bench_close_ours(struct bench_ours *ours)
{
	void **page;

	while ((page = ours->pins)) {
		ours->pins = *page;
		buddy_free(ours->pool, page);
	}
	buddy_cache_destroy(ours->cache);
	buddy_cache_destroy(ours->reserve);
	buddy_cache_destroy(ours->limited);
	buddy_cache_destroy(ours->dma);
	bench_close_spaces(ours);
	buddy_pool_destroy(ours->pool);
	buddy_pool_destroy(ours->growing);
	if (!buddy_pool_destroy(ours->regions))
		vfree(ours->region_memory);
}
