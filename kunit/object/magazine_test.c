// SPDX-License-Identifier: GPL-2.0-only
#include "base/compat.h"
#include "pool/pool.h"

#include "cpus.h"
#include "supply.h"

/*
 * For counting locks. That count depends on the objects in a slab, so the pool is plain.
 * A trim takes locks too, whenever a slow machine gives it time. It is never queued twice.
 */
static struct buddy_pool *untrimmed_pool(struct kunit *test, size_t size)
{
	struct buddy_pool *pool = plain_pool(test, size, NULL);

	mod_delayed_work(system_dfl_wq, &pool->trimmer, 3600 * HZ);
	return pool;
}

/* The kinds of memory that have magazines by default. */
static void three_supplies(struct kunit *test, struct buddy_pool *pool, struct supply supplies[3])
{
	supplies[0] = (struct supply){ pool, test_cache(test, pool, 64, NULL), SUPPLY_OBJECT, 64 };
	supplies[1] = (struct supply){ pool, NULL, SUPPLY_HEAP, 200 };
	supplies[2] = (struct supply){ pool, NULL, SUPPLY_BLOCK, PAGE_SIZE };
}

/* Once warm, a pair of calls reuses the same memory and takes no shared lock. */
static void fast_path_takes_no_shared_lock(struct kunit *test)
{
	struct buddy_pool *pool = untrimmed_pool(test, SZ_4M);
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
static void slow_path_works_in_batches(struct kunit *test)
{
	struct buddy_pool *pool = untrimmed_pool(test, PAGES(1024));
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

static void cycle(struct kunit *test, struct hoard *hoard, const struct supply *supply)
{
	KUNIT_ASSERT_EQ(test, hoard_supply(hoard, supply, GFP_ATOMIC), hoard->room);
	hoard_shuffle(test, hoard);
	hoard_free(hoard);
}

/* A load that repeats is soon served from the CPU's depot, though it is many magazines long. */
static void a_cycle_takes_no_shared_lock(struct kunit *test)
{
	struct buddy_pool *pool = untrimmed_pool(test, PAGES(4096));
	struct hoard *hoard = test_hoard(test, pool, 1000);
	struct supply supplies[3], *supply;
	unsigned int round;

	three_supplies(test, pool, supplies);
	for (supply = supplies; supply < supplies + ARRAY_SIZE(supplies); supply++) {
		unsigned long locks;

		for (round = 0; round < 5; round++)
			cycle(test, hoard, supply);
		locks = pool_stats(pool).locks;
		for (round = 0; round < 10; round++)
			cycle(test, hoard, supply);
		KUNIT_EXPECT_LT(test, pool_stats(pool).locks - locks, 2 * 10 * 1000 / 1000);
	}
}

/* One CPU allocates and another frees: whole magazines go round, and no slab is touched. */
static void handoff_goes_through_the_depot(struct kunit *test)
{
	struct buddy_pool *pool = untrimmed_pool(test, PAGES(4096));
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct hoard *hoard = test_hoard(test, pool, 512);
	unsigned long locks = 0;
	unsigned int round;

	need_two_cpus(test);
	for (round = 0; round < 12; round++) {
		locks = round == 8 ? cache->locks : locks;
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(0)), 0);
		KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_ATOMIC), 512);
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(1)), 0);
		hoard_free(hoard);
	}
	KUNIT_EXPECT_EQ(test, cache->locks, locks);
}

/* Two CPUs that take turns never get objects of one slab. */
static void a_slab_serves_one_cpu(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct hoard *hoard = test_hoard(test, pool, 200);
	size_t i;

	need_two_cpus(test);
	for (i = 0; i < hoard->room; i++) {
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(i % 2)), 0);
		hoard_add(hoard, must_object(test, cache));
	}
	for (i = 1; i < hoard->count; i++)
		KUNIT_EXPECT_PTR_NE(test, PTR_ALIGN_DOWN(hoard->items[i], cache->slab_size),
				    PTR_ALIGN_DOWN(hoard->items[i - 1], cache->slab_size));
}

/* Blocks of a megabyte are parked too, and keep the size that was asked of them. */
static void large_blocks_are_cached(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_64M, NULL);
	unsigned long locks = 0;
	unsigned int round;

	for (round = 0; round < 10; round++) {
		size_t size = SZ_1M - round * 50000;
		void *block = must_block(test, pool, size);

		KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, size);
		buddy_free(pool, block);
		locks = round == 2 ? pool_stats(pool).locks : locks;
	}
	KUNIT_EXPECT_LE(test, pool_stats(pool).locks - locks, 2);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, 0);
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

/* Calls that find their CPU cache busy, as an interrupt may, go round it. */
static void busy_cpu_cache_is_left_alone(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct buddy_cpu_head *cpu = &first_cpu_cache(cache)->head;
	void *object;
	u32 count;

	buddy_cache_free(cache, must_object(test, cache));
	count = buddy_cpu_count(cpu);
	KUNIT_ASSERT_GT(test, count, 0);
	cpu->busy = BUDDY_FREEING;
	object = must_object(test, cache);
	KUNIT_EXPECT_EQ(test, buddy_cpu_count(cpu), count);
	buddy_cache_free(cache, object);
	KUNIT_EXPECT_EQ(test, buddy_cpu_count(cpu), count);
	KUNIT_EXPECT_EQ(test, cpu->busy, BUDDY_FREEING);
	cpu->busy = BUDDY_IDLE;
}

static struct kunit_case cases[] = {
	KUNIT_CASE(fast_path_takes_no_shared_lock),
	KUNIT_CASE(slow_path_works_in_batches),
	KUNIT_CASE(a_cycle_takes_no_shared_lock),
	KUNIT_CASE(handoff_goes_through_the_depot),
	KUNIT_CASE(a_slab_serves_one_cpu),
	KUNIT_CASE(large_blocks_are_cached),
	KUNIT_CASE(magazines_can_be_turned_off),
	KUNIT_CASE(shrink_drains_every_cpu),
	SUPPLY_CASE(double_free_from_another_cpu_is_refused),
	KUNIT_CASE(busy_cpu_cache_is_left_alone),
	{}
};

BUDDY_SUITE("buddy_magazine");
