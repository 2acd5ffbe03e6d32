// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

#define SLOTS	100

static void *alloc_any(struct kunit *test, struct buddy_pool *pool, struct buddy_cache *cache,
		       size_t *size)
{
	*size = 1 + random_below(test, 16 << random_below(test, 12));
	switch (random_below(test, 3)) {
	case 0:
		return must_alloc(test, pool, *size);
	case 1:
		return must_block(test, pool, *size);
	default:
		*size = 100;
		return must_object(test, cache);
	}
}

static void keep_accounts(struct kunit *test, unsigned int flags)
{
	struct buddy_pool *pool = plain_pool(test, SZ_4M, POOL_ARGS(.flags = flags,
								    .min_block = 128));
	struct buddy_cache *cache = test_cache(test, pool, 100, NULL);
	size_t *sizes = kunit_kcalloc(test, SLOTS, sizeof(*sizes), GFP_KERNEL);
	struct hoard *hoard = test_hoard(test, pool, SLOTS);
	struct buddy_pool_stats own = {}, stats;
	unsigned int round;

	KUNIT_ASSERT_NOT_NULL(test, sizes);
	hoard->count = SLOTS;
	for (round = 0; round < 800; round++) {
		unsigned int i = random_below(test, SLOTS);

		if (hoard->items[i]) {
			own.used -= buddy_usable_size(pool, hoard->items[i]);
			own.requested -= sizes[i];
			own.live--;
			hoard_drop(hoard, i);
		} else {
			hoard->items[i] = alloc_any(test, pool, cache, &sizes[i]);
			own.used += buddy_usable_size(pool, hoard->items[i]);
			own.requested += sizes[i];
			own.live++;
			own.allocs++;
		}
		if (round % 16)
			continue;
		stats = pool_stats(pool);
		KUNIT_ASSERT_EQ(test, stats.used + stats.idle + stats.free, stats.total);
		KUNIT_ASSERT_EQ(test, stats.requested, own.requested);
		KUNIT_ASSERT_EQ(test, stats.live, own.live);
		KUNIT_ASSERT_EQ(test, stats.allocs, own.allocs);
		/* Red zones are granted, but not usable. */
		if (flags & BUDDY_DEBUG)
			KUNIT_ASSERT_GE(test, stats.used, own.used);
		else
			KUNIT_ASSERT_EQ(test, stats.used, own.used);
	}
}

/* Under a random load, total = used + idle + free, and the figures match the caller's own. */
static void accounts_balance(struct kunit *test)
{
	keep_accounts(test, 0);
	keep_accounts(test, BUDDY_NO_PERCPU);
	keep_accounts(test, BUDDY_DEBUG);
}

/* Every other page of sixteen is freed: the peak stays, and fragmentation is seven eighths. */
static void peak_and_fragmentation(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(16), 0);
	struct hoard *hoard = test_hoard(test, pool, 16);
	struct buddy_pool_stats stats;
	size_t i;

	KUNIT_EXPECT_EQ(test, pool_stats(pool).fragmentation, 0);
	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 16);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).fragmentation, 0);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).largest_free, 0);
	for (i = 0; i < 16; i += 2)
		hoard_drop(hoard, i);
	stats = pool_stats(pool);
	KUNIT_EXPECT_EQ(test, stats.peak, PAGES(16));
	KUNIT_EXPECT_EQ(test, stats.largest_free, PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, stats.fragmentation, 87);
}

/* A cache's figures follow its objects, and its allocations outlive it in the pool's. */
static void cache_figures(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_1M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 100, NULL);
	struct hoard *hoard = test_hoard(test, pool, 300);
	struct buddy_cache_stats stats;

	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), 300);
	hoard_drop(hoard, 0);
	stats = cache_stats(cache);
	KUNIT_EXPECT_EQ(test, stats.stride, 104);
	KUNIT_EXPECT_EQ(test, stats.live, 299);
	KUNIT_EXPECT_EQ(test, stats.requested, 29900);
	KUNIT_EXPECT_EQ(test, stats.allocs, 300);
	KUNIT_EXPECT_EQ(test, stats.slabs, DIV_ROUND_UP(stats.live + stats.cached, stats.per_slab));
	hoard_free(hoard);
	finish_cache(test, cache);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).allocs, 300);
}

/* All that describes a pool takes at most 6% of it on two CPUs; a cache adds its own. */
static void metadata_is_counted_and_small(struct kunit *test)
{
	static const size_t sizes[] = { SZ_16M, SZ_32M, SZ_64M };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_pool *pool = test_pool(test, sizes[i], NULL);
		struct buddy_pool_stats stats = pool_stats(pool);
		size_t for_more_cpus = (max(num_possible_cpus(), 2U) - 2) * 96 * SZ_1K;
		struct buddy_cache *cache = test_cache(test, pool, 64, NULL);

		KUNIT_EXPECT_GT(test, stats.page_metadata, 0);
		KUNIT_EXPECT_GT(test, stats.metadata, stats.page_metadata);
		KUNIT_EXPECT_LE(test, stats.metadata, stats.total / 100 * 6 + for_more_cpus);
		KUNIT_EXPECT_GT(test, pool_stats(pool).metadata, stats.metadata);
		finish_cache(test, cache);
		finish_pool(test, pool);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(accounts_balance),
	KUNIT_CASE(peak_and_fragmentation),
	KUNIT_CASE(cache_figures),
	KUNIT_CASE(metadata_is_counted_and_small),
	{}
};

BUDDY_SUITE("buddy_stats");
