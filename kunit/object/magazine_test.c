// SPDX-License-Identifier: GPL-2.0-only
#include "object/magazine.h"

#include "cpus.h"
#include "supply.h"

/* The kinds of memory that have magazines by default. */
static void three_supplies(struct kunit *test, struct buddy_pool *pool, struct supply supplies[3])
{
	supplies[0] = (struct supply){ pool, test_cache(test, pool, 64, NULL), SUPPLY_OBJECT, 64 };
	supplies[1] = (struct supply){ pool, NULL, SUPPLY_HEAP, 200 };
	supplies[2] = (struct supply){ pool, NULL, SUPPLY_BLOCK, PAGE_SIZE };
}

/* Once warm, a pair of calls reuses the same memory and takes no shared lock. */
static void hits_take_no_shared_lock(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct supply supplies[3], *supply;
	unsigned int round;

	three_supplies(test, pool, supplies);
	for (supply = supplies; supply < supplies + ARRAY_SIZE(supplies); supply++) {
		void *first = must_supply(test, supply);
		unsigned long locks;

		supply_free(supply, first);
		locks = pool_stats(pool).locks;
		for (round = 0; round < 300; round++) {
			void *ptr = supply_alloc(supply, GFP_ATOMIC | (round % 2 ? __GFP_ZERO : 0));

			supply_free(supply, ptr);
			KUNIT_ASSERT_PTR_EQ(test, ptr, first);
		}
		KUNIT_EXPECT_EQ(test, pool_stats(pool).locks, locks);
	}
}

/* Many things are allocated and then freed, and the locks are taken once a batch. */
static void misses_work_in_batches(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(1024), NULL);
	struct hoard *hoard = test_hoard(test, pool, 512);
	struct supply supplies[3], *supply;

	three_supplies(test, pool, supplies);
	for (supply = supplies; supply < supplies + ARRAY_SIZE(supplies); supply++) {
		unsigned long locks = pool_stats(pool).locks;

		KUNIT_ASSERT_EQ(test, hoard_supply(hoard, supply, GFP_KERNEL), 512);
		hoard_free(hoard);
		KUNIT_EXPECT_LT(test, pool_stats(pool).locks - locks, 2 * 512 / 3);
	}
}

/* However much is freed on one CPU, its magazine keeps a bounded number and share. */
static void magazines_are_bounded(struct kunit *test)
{
	static const size_t sizes[] = { 64, 1000, SZ_16K };
	struct buddy_pool *pool = test_pool(test, SZ_2M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 1000);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_cache *cache = test_cache(test, pool, sizes[i], NULL);
		unsigned long cached;

		hoard_objects(hoard, cache, GFP_KERNEL);
		hoard_free(hoard);
		cached = cache_stats(cache).cached;
		KUNIT_EXPECT_GT(test, cached, 0);
		KUNIT_EXPECT_LE(test, cached, BUDDY_MAGAZINE_SLOTS);
		KUNIT_EXPECT_LE(test, cached * sizes[i], SZ_2M / 16);
	}
}

/* With BUDDY_NO_PERCPU on a cache or on its pool, nothing is parked. */
static void magazines_can_be_turned_off(struct kunit *test)
{
	struct buddy_pool *exact = exact_pool(test, SZ_256K, 0);
	struct buddy_cache *caches[] = {
		test_cache(test, exact, 64, NULL),
		test_cache(test, test_pool(test, SZ_256K, NULL), 64,
			   CACHE_ARGS(.flags = BUDDY_NO_PERCPU)),
	};
	unsigned int i;

	buddy_free(exact, must_block(test, exact, PAGE_SIZE));
	buddy_free(exact, must_alloc(test, exact, 200));
	KUNIT_EXPECT_EQ(test, pool_stats(exact).idle, 0);
	for (i = 0; i < ARRAY_SIZE(caches); i++) {
		buddy_cache_free(caches[i], must_object(test, caches[i]));
		KUNIT_EXPECT_EQ(test, cache_stats(caches[i]).cached, 0);
	}
}

/* Every CPU parks objects; one CPU's shrink takes them all, and the magazines work again. */
static void shrink_drains_every_cpu(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	unsigned long cached = 0;
	unsigned int i;

	need_two_cpus(test);
	for (i = 0; i < min(num_online_cpus(), 16U); i++) {
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(i)), 0);
		buddy_cache_free(cache, must_object(test, cache));
		KUNIT_EXPECT_GT(test, cache_stats(cache).cached, cached);
		cached = cache_stats(cache).cached;
	}
	buddy_cache_shrink(cache);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).cached, 0);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).slabs, 0);
	buddy_cache_free(cache, must_object(test, cache));
	KUNIT_EXPECT_GT(test, cache_stats(cache).cached, 0);
}

/* Memory that sits in one CPU's magazine is freed again on another. */
static void double_free_from_another_cpu_is_refused(struct kunit *test)
{
	struct supply supply;
	void *ptr;

	need_two_cpus(test);
	supply = test_supply(test, PAGES(256), 0);
	ptr = must_supply(test, &supply);
	supply_free(&supply, ptr);
	KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(1)), 0);
	supply_free(&supply, ptr);
	expect_bad_frees(test, supply.pool, 1);
}

/* Calls that find their magazine busy, as an interrupt may, go round it. */
static void busy_magazine_is_left_alone(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct buddy_magazine *magazine = per_cpu_ptr(cache->magazines, nth_cpu(0));
	unsigned int count;
	void *object;

	buddy_cache_free(cache, must_object(test, cache));
	count = magazine->count;
	magazine->busy = true;
	object = must_object(test, cache);
	KUNIT_EXPECT_EQ(test, magazine->count, count);
	buddy_cache_free(cache, object);
	KUNIT_EXPECT_EQ(test, magazine->count, count);
	KUNIT_EXPECT_TRUE(test, magazine->busy);
	magazine->busy = false;
}

static struct kunit_case cases[] = {
	KUNIT_CASE(hits_take_no_shared_lock),
	KUNIT_CASE(misses_work_in_batches),
	KUNIT_CASE(magazines_are_bounded),
	KUNIT_CASE(magazines_can_be_turned_off),
	KUNIT_CASE(shrink_drains_every_cpu),
	SUPPLY_CASE(double_free_from_another_cpu_is_refused),
	KUNIT_CASE(busy_magazine_is_left_alone),
	{}
};

BUDDY_SUITE("buddy_magazine");
