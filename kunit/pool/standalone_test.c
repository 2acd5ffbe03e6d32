// SPDX-License-Identifier: GPL-2.0-only
/* Caches that stand in for the kernel's: with a pool of their own, atomic growth, and waiting. */
#include <linux/delay.h>

#include "pool/pool.h"

#include "cpus.h"
#include "supply.h"

#define BURST	1000

static struct buddy_cache *own_cache(struct kunit *test, const char *name, size_t size)
{
	struct buddy_cache *cache = buddy_cache_create(NULL, name, size, NULL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, cache);
	return cache;
}

static void any_name_is_taken_twice(struct kunit *test)
{
	static const char *const names[] = { "prp list page", "../x", "", NULL,
					     "a name that is far too long to be kept whole" };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		struct buddy_cache *one = own_cache(test, names[i], 8),
				   *other = own_cache(test, names[i], 8);

		KUNIT_EXPECT_NE(test, strcmp(buddy_pool_name(buddy_cache_pool(one)),
					     buddy_pool_name(buddy_cache_pool(other))), 0);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(one), 0);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(other), 0);
	}
}

/* It starts with no memory, serves a burst with no sleep, and takes its pool with it. */
static void own_pool_grows_for_any_caller(struct kunit *test)
{
	static const size_t sizes[] = { 8, 256, 3000, PAGES(3) };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct buddy_cache *cache = own_cache(test, "kunit-own", sizes[i]);
		struct buddy_pool *pool = buddy_cache_pool(cache);
		struct hoard *hoard = test_hoard(test, pool, sizes[i] > PAGE_SIZE ? 100 : BURST);

		KUNIT_EXPECT_STREQ(test, buddy_pool_name(pool), "kunit-own");
		KUNIT_EXPECT_LE(test, pool_stats(pool).total + pool_stats(pool).metadata, SZ_32K);
		KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_ATOMIC), hoard->room);
		expect_disjoint(test, hoard);
		KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), 0);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), -EBUSY);
		hoard_free(hoard);
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	}
}

/* Every kind of memory grows such a pool with no sleep, up to its limit and no further. */
static void atomic_growth_keeps_to_max_size(struct kunit *test)
{
	struct buddy_pool_args args = { .flags = BUDDY_GROW_ATOMIC, .max_size = PAGES(203) };
	struct buddy_pool *pool = test_pool(test, PAGES(4), &args);
	struct hoard *hoard = test_hoard(test, pool, 204);

	KUNIT_EXPECT_TRUE(test, hoard_add(hoard, buddy_alloc(pool, PAGES(20), GFP_ATOMIC)));
	KUNIT_EXPECT_EQ(test, hoard_heap(hoard, 1000, GFP_ATOMIC), hoard->room);
	hoard_free(hoard);
	buddy_pool_shrink(pool);
	KUNIT_EXPECT_GT(test, hoard_blocks(hoard, PAGE_SIZE, GFP_ATOMIC), 203 - 4);
	/* An arena that lost a race with the worker counts towards max_size until it goes. */
	flush_work(&pool->worker);
	flush_work(&pages_of(pool)->releaser);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_ATOMIC), 203);
	args.max_size = 0;
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_pool_create("kunit", SZ_1M, &args)), -EINVAL);
}

struct queue {
	struct buddy_cache *cache;
	atomic_t refused;
	atomic_t holders;
	atomic_t crowded;
};

static void take_turns(void *data, unsigned int number)
{
	struct queue *queue = data;
	unsigned int turn;

	for (turn = 0; turn < 10; turn++) {
		void *object = buddy_cache_alloc(queue->cache, GFP_KERNEL);

		if (!object)
			atomic_inc(&queue->refused);
		if (atomic_inc_return(&queue->holders) > 2)
			atomic_inc(&queue->crowded);
		msleep(20);
		atomic_dec(&queue->holders);
		buddy_cache_free(queue->cache, object);
	}
}

/* Five callers share the two objects that a full pool has left, and none is refused. */
static void sleepers_wait_for_a_free(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(16), NULL);
	struct queue queue = { test_cache(test, pool, PAGE_SIZE,
					  CACHE_ARGS(.flags = BUDDY_WAIT, .reserve = 2)) };
	struct hoard *hoard = test_hoard(test, pool, 17);
	void *objects[3];

	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 14);
	run_threads(test, 5, take_turns, &queue);
	KUNIT_EXPECT_EQ(test, atomic_read(&queue.refused), 0);
	KUNIT_EXPECT_EQ(test, atomic_read(&queue.crowded), 0);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).failures, 1);

	/* Neither a bulk call nor an atomic caller waits. */
	KUNIT_EXPECT_EQ(test, buddy_cache_alloc_bulk(queue.cache, GFP_KERNEL, 3, objects), 0);
	KUNIT_EXPECT_EQ(test, hoard_objects(hoard, queue.cache, GFP_ATOMIC), 16);
	queue.cache = buddy_cache_create(pool, "no-reserve", 8, CACHE_ARGS(.flags = BUDDY_WAIT));
	KUNIT_EXPECT_EQ(test, PTR_ERR(queue.cache), -EINVAL);
}

static void like_copies_the_form(struct kunit *test)
{
	struct buddy_cache *model =
		test_cache(test, test_pool(test, SZ_64K, NULL), 100, CACHE_ARGS(.align = 256));
	struct buddy_cache *cache = buddy_cache_create_like(model, 5);
	void *object;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, cache);
	KUNIT_EXPECT_GE(test, cache_stats(cache).slabs * cache_stats(cache).per_slab, 5);
	object = must_object(test, cache);
	KUNIT_EXPECT_TRUE(test, is_aligned(object, 256));
	KUNIT_EXPECT_EQ(test, cache_stats(cache).requested, 100);
	buddy_cache_free(cache, object);
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(any_name_is_taken_twice),
	KUNIT_CASE(own_pool_grows_for_any_caller),
	KUNIT_CASE(atomic_growth_keeps_to_max_size),
	KUNIT_CASE(sleepers_wait_for_a_free),
	KUNIT_CASE(like_copies_the_form),
	{}
};

BUDDY_SUITE("buddy_standalone");
