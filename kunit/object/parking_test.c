// SPDX-License-Identifier: GPL-2.0-only
/* Parked memory is bounded, and comes back. */
#include "pool/pool.h"

#include "cpus.h"
#include "fixture.h"

#define CACHES		6

enum load { SMALL_OBJECTS, MANY_CACHES, HEAP, BLOCKS, LOADS };

static void *take(struct kunit *test, struct buddy_pool *pool, struct buddy_cache **caches,
		  enum load load)
{
	switch (load) {
	case SMALL_OBJECTS:
		return buddy_cache_alloc(caches[0], GFP_ATOMIC);
	case MANY_CACHES:
		return buddy_cache_alloc(caches[random_below(test, CACHES)], GFP_ATOMIC);
	case HEAP:
		return buddy_alloc(pool, 1 + random_below(test, 32 << random_below(test, 10)),
				   GFP_ATOMIC);
	default:
		return buddy_block_alloc(pool, PAGE_SIZE << random_below(test, 7), GFP_ATOMIC);
	}
}

/* Fill so many eighths of the pool and free them in random order, twice on each of two CPUs. */
static void churn(struct kunit *test, struct hoard *hoard, struct buddy_cache **caches,
		  enum load load, unsigned int eighths)
{
	size_t wanted = pool_stats(hoard->pool).total / 8 * eighths, taken;
	unsigned int round;

	for (round = 0; round < 4; round++) {
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(round / 2)), 0);
		for (taken = 0;
		     taken < wanted && hoard_add(hoard, take(test, hoard->pool, caches, load));)
			taken += buddy_usable_size(hoard->pool, hoard->items[hoard->count - 1]);
		hoard_shuffle(test, hoard);
		hoard_free(hoard);
	}
}

/* The worker cannot run meanwhile to help, as it needs a grace period. */
static size_t take_pages_atomically(struct hoard *hoard)
{
	rcu_read_lock();
	do
		hoard->items[hoard->count] = buddy_block_alloc(hoard->pool, PAGE_SIZE, GFP_ATOMIC);
	while (hoard->items[hoard->count] && ++hoard->count < hoard->room);
	rcu_read_unlock();
	return PAGES(hoard->count);
}

/* After any churn, an atomic caller gets nine tenths of the pool before its first refusal. */
static void atomic_caller_gets_parked_memory(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_8M, NULL);
	struct hoard *hoard = test_hoard(test, pool, SZ_8M / 256);
	struct buddy_cache *caches[CACHES];
	unsigned int i;

	for (i = 0; i < CACHES; i++)
		caches[i] = test_cache(test, pool, 256 + 700 * i, NULL);
	for (i = 0; i < 2 * LOADS; i++) {
		churn(test, hoard, caches, i / 2, i % 2 ? 8 : 6);
		KUNIT_EXPECT_GE_MSG(test, take_pages_atomically(hoard), SZ_8M / 10 * 9, "load %u",
				    i);
		hoard_free(hoard);
	}
}

/* One burst, however long, leaves no more than two magazines parked. */
static void one_burst_parks_little(struct kunit *test)
{
	static const size_t sizes[] = { 64, 1000, SZ_16K };
	struct buddy_pool *pool = test_pool(test, SZ_8M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 400);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_cache *cache = test_cache(test, pool, sizes[i], NULL);
		unsigned long cached;

		hoard_objects(hoard, cache, GFP_KERNEL);
		hoard_free(hoard);
		cached = cache_stats(cache).cached;
		KUNIT_EXPECT_GT(test, cached, 0);
		KUNIT_EXPECT_LE(test, cached, 2 * pool->objects.magazine_slots);
		KUNIT_EXPECT_LE(test, cached * sizes[i], SZ_8M / 32 * 3);
		finish_cache(test, cache);
	}
}

static void stock_up(struct kunit *test, struct hoard *hoard, struct buddy_cache *cache)
{
	unsigned int round;

	for (round = 0; round < 3; round++) {
		KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), hoard->room);
		hoard_shuffle(test, hoard);
		hoard_free(hoard);
	}
}

static unsigned int magazines_in(const struct buddy_maglist *list)
{
	const struct buddy_magazine *magazine;
	unsigned int count = 0;

	list_for_each_entry(magazine, &list->magazines, link)
		count++;
	return count;
}

/* A budget of six slabs keeps the CPU cache at four objects, but the magazines still fill up. */
static void small_cpu_cache_fills_its_magazines(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, PAGES(64) * num_online_cpus(), NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	unsigned int slots = pool->objects.magazine_slots;

	stock_up(test, test_hoard(test, pool, 7 * slots), cache);
	KUNIT_EXPECT_EQ(test, first_cpu_cache(cache)->capacity, 4);
	KUNIT_EXPECT_GE(test, cache_stats(cache).cached, 6 * slots);
	KUNIT_EXPECT_LE(test, magazines_in(&first_cpu_cache(cache)->maglist), 8);
}

/* What a cycle has left parked makes way for the next load, so the peak rises little. */
static void stock_makes_way_for_the_peak(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_32M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 2000, NULL);
	struct hoard *hoard = test_hoard(test, pool, 2000);
	size_t peak;

	stock_up(test, hoard, cache);
	KUNIT_EXPECT_GT(test, cache_stats(cache).cached, 1800);
	peak = pool_stats(pool).peak;
	KUNIT_ASSERT_EQ(test, hoard_heap(hoard, 2000, GFP_KERNEL), 2000);
	KUNIT_EXPECT_LE(test, pool_stats(pool).peak, peak + peak / 4);
}

/* A depot that nobody uses for a whole period is emptied, and then the timer stops. */
static void unused_stock_is_trimmed(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_8M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);

	stock_up(test, test_hoard(test, pool, 1000), cache);
	KUNIT_EXPECT_GT(test, cache_stats(cache).cached, 900);
	pass_trim_period(pool);
	KUNIT_EXPECT_GT(test, cache_stats(cache).cached, 900);
	pass_trim_period(pool);
	KUNIT_EXPECT_LE(test, cache_stats(cache).cached, 2 * pool->objects.magazine_slots);
	KUNIT_EXPECT_FALSE(test, delayed_work_pending(&pool->trimmer));
}

/* The last few frees lie in magazines, one in each arena. The pool still comes down by itself. */
static void emptied_pool_shrinks(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(32), POOL_ARGS(.max_size = SZ_256M));
	struct buddy_cache *cache = test_cache(test, pool, PAGE_SIZE / 8, NULL);
	struct hoard *hoard = test_hoard(test, pool, 20 * 32 * 8);

	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), hoard->room);
	KUNIT_EXPECT_GE(test, pool_stats(pool).arenas, 20);
	hoard_shuffle(test, hoard);
	hoard_free(hoard);
	pass_trim_period(pool);
	pass_trim_period(pool);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, PAGES(32));
	KUNIT_EXPECT_FALSE(test, delayed_work_pending(&pool->trimmer));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(atomic_caller_gets_parked_memory),
	KUNIT_CASE(one_burst_parks_little),
	KUNIT_CASE(small_cpu_cache_fills_its_magazines),
	KUNIT_CASE(stock_makes_way_for_the_peak),
	KUNIT_CASE(unused_stock_is_trimmed),
	KUNIT_CASE(emptied_pool_shrinks),
	{}
};

BUDDY_SUITE("buddy_parking");
