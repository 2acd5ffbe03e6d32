// SPDX-License-Identifier: GPL-2.0-only
/* Reserves and limits, which must hold whatever the magazines have. */
#include <linux/delay.h>

#include "cpus.h"
#include "fixture.h"

#define STEPS	20000

static const unsigned int cache_flags[] = {
	0, BUDDY_NO_PERCPU, BUDDY_DEBUG, BUDDY_FAULTS, BUDDY_WIPE,
};

/* Leave as many objects parked on each of two CPUs as a repeated load does. */
static void park_on_two_cpus(struct kunit *test, struct hoard *hoard, struct buddy_cache *cache)
{
	unsigned int round;

	for (round = 0; round < 6; round++) {
		KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(round / 3 + 1)), 0);
		hoard_objects(hoard, cache, GFP_KERNEL);
		hoard_free(hoard);
	}
}

/* A cache gives exactly its limit, and one more for each free, wherever objects are parked. */
static void limit_is_exact(struct kunit *test)
{
	static const unsigned long limits[] = { 1, 16, 17, 77, 500 };
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct hoard *hoard = test_hoard(test, pool, 502);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cache_flags) * ARRAY_SIZE(limits); i++) {
		struct buddy_cache_args args = {
			.flags = cache_flags[i % ARRAY_SIZE(cache_flags)],
			.limit = limits[i / ARRAY_SIZE(cache_flags)],
		};
		struct buddy_cache *cache = test_cache(test, pool, 64, &args);

		park_on_two_cpus(test, hoard, cache);
		KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_ATOMIC), args.limit);
		hoard_drop(hoard, 0);
		KUNIT_EXPECT_EQ(test, hoard_objects(hoard, cache, GFP_ATOMIC), args.limit + 1);
		KUNIT_EXPECT_NULL(test, buddy_cache_alloc(cache, GFP_KERNEL));
		hoard_free(hoard);
		finish_cache(test, cache);
	}
}

/* Well inside a limit and beside a reserve, calls take the fast path. */
static void reserve_and_limit_keep_magazines(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64,
					       CACHE_ARGS(.reserve = 256, .limit = 1000));
	unsigned long locks;
	unsigned int round;

	buddy_cache_free(cache, must_object(test, cache));
	locks = pool_stats(pool).locks;
	for (round = 0; round < 100; round++)
		buddy_cache_free(cache, must_object(test, cache));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).locks, locks);
}

/*
 * Objects are parked elsewhere, others take the rest of the pool, and every injected
 * fault strikes: an atomic caller still gets the whole reserve, again and again.
 */
static void reserve_survives_exhaustion(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(512), NULL);
	struct hoard *pages = test_hoard(test, pool, 512), *objects = test_hoard(test, pool, 48);
	unsigned int i, round;

	for (i = 0; i < ARRAY_SIZE(cache_flags); i++) {
		struct buddy_cache *cache = test_cache(test, pool, 512,
						       CACHE_ARGS(.flags = cache_flags[i],
								  .reserve = 48));

		park_on_two_cpus(test, objects, cache);
		if (cache_flags[i] == BUDDY_FAULTS || cache_flags[i] == BUDDY_DEBUG)
			KUNIT_EXPECT_EQ(test, buddy_pool_fail(pool, 0, 100), 0);
		for (round = 0; round < 4; round++) {
			KUNIT_EXPECT_LT(test,
					hoard_blocks(pages, PAGE_SIZE,
						     round < 2 ? GFP_ATOMIC : GFP_KERNEL),
					512);
			KUNIT_ASSERT_EQ(test, move_to_cpu(nth_cpu(round)), 0);
			KUNIT_EXPECT_EQ(test, hoard_objects(objects, cache, GFP_ATOMIC), 48);
			hoard_free(objects);
		}
		buddy_pool_fail(pool, 0, 0);
		hoard_free(pages);
		finish_cache(test, cache);
	}
}

/* A reserve that the pool cannot hold fails the creation, and keeps nothing. */
static void impossible_reserve_is_refused(struct kunit *test)
{
	static const unsigned long reserves[] = { 129, ULONG_MAX };
	struct buddy_pool *pool = test_pool(test, SZ_64K, NULL);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(reserves); i++)
		KUNIT_EXPECT_PTR_EQ(test, ERR_PTR(-ENOMEM),
				    buddy_cache_create(pool, "big", 512,
						       CACHE_ARGS(.reserve = reserves[i])));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).free, SZ_64K);
}

struct interruption {
	struct buddy_cache *cache;
	unsigned int moves;
	unsigned int refusals;
};

/* What an interrupt would do in the middle of a move. */
static bool take_two(void *from, void *to, void *data)
{
	struct interruption *seen = data;
	void *objects[2];

	seen->moves++;
	if (buddy_cache_alloc_bulk(seen->cache, GFP_ATOMIC, 2, objects))
		buddy_cache_free_bulk(seen->cache, 2, objects);
	else
		seen->refusals++;
	return false;
}

/* The object that is being moved to takes nothing from a reserve, or from a limit. */
static void compaction_leaves_promises_whole(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, PAGES(2), POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	struct hoard *hoard = test_hoard(test, pool, 6);
	struct interruption seen = {};

	seen.cache = test_cache(test, pool, PAGE_SIZE / 3 - 8,
				CACHE_ARGS(.reserve = 6, .move = take_two, .data = &seen));
	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, seen.cache, GFP_KERNEL), 6);
	hoard_drop(hoard, 0);
	hoard_drop(hoard, 5);
	buddy_cache_compact(seen.cache);
	hoard_free(hoard);
	finish_cache(test, seen.cache);

	pool = plain_pool(test, PAGES(8), NULL);
	hoard = test_hoard(test, pool, 6);
	seen.cache = test_cache(test, pool, PAGE_SIZE / 3 - 8,
				CACHE_ARGS(.limit = 6, .move = take_two, .data = &seen));
	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, seen.cache, GFP_KERNEL), 6);
	hoard_drop(hoard, 0);
	hoard_drop(hoard, 5);
	buddy_cache_compact(seen.cache);
	KUNIT_EXPECT_GT(test, seen.moves, 0);
	KUNIT_EXPECT_EQ(test, seen.refusals, 0);
}

struct ring {
	struct buddy_cache *cache;
	void *objects[2];
	atomic_t refusals;
};

/* Two objects lie in the ring and the other thread has at most one, so at most three are live. */
static void pass_round(void *data, unsigned int number)
{
	struct ring *ring = data;
	unsigned int step;

	for (step = 0; step < STEPS / 4; step++) {
		void *object = buddy_cache_alloc(ring->cache, GFP_ATOMIC);

		if (object)
			buddy_cache_free(ring->cache, xchg(&ring->objects[step / 3 % 2], object));
		else
			atomic_inc(&ring->refusals);
		cond_resched();
	}
}

/* A reserve of four is all that the pool has, spread over its nodes, and two CPUs pass it round. */
static void reserve_holds_between_cpus(struct kunit *test)
{
	static const unsigned int flags[] = { 0, BUDDY_PER_NODE, BUDDY_PER_NODE | BUDDY_DEBUG };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		struct buddy_pool *pool = test_pool(test, PAGES(flags[i] & BUDDY_DEBUG ? 5 : 4),
						    POOL_ARGS(.flags = flags[i]));
		struct ring ring = {
			test_cache(test, pool, PAGE_SIZE - 96, CACHE_ARGS(.reserve = 4))
		};

		run_threads(test, 2, pass_round, &ring);
		KUNIT_EXPECT_EQ(test, atomic_read(&ring.refusals), 0);
		buddy_cache_free_bulk(ring.cache, 2, ring.objects);
	}
}

#define SHARE	100

struct sharers {
	struct buddy_cache *cache;
	unsigned int wanted;		/* by each */
	atomic_t live;
	atomic_t refusals;
	atomic_t excesses;
	void *objects[2][2 * SHARE];
};

static void take_share(void *data, unsigned int number)
{
	struct sharers *sharers = data;
	void **objects = sharers->objects[number];
	unsigned int round, count;

	for (round = 0; round < STEPS / SHARE; round++) {
		for (count = 0; count < sharers->wanted; count++) {
			objects[count] = buddy_cache_alloc(sharers->cache, GFP_ATOMIC);
			if (!objects[count]) {
				atomic_inc(&sharers->refusals);
				break;
			}
			if (atomic_inc_return(&sharers->live) > 2 * SHARE)
				atomic_inc(&sharers->excesses);
		}
		while (count--) {
			atomic_dec(&sharers->live);
			buddy_cache_free(sharers->cache, objects[count]);
		}
		cond_resched();
	}
}

/* Two CPUs that each want half the limit are never refused; two that want it all never pass it. */
static void limit_holds_between_cpus(struct kunit *test)
{
	struct sharers *sharers = kunit_kzalloc(test, sizeof(*sharers), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, sharers);
	sharers->cache = test_cache(test, test_pool(test, SZ_4M, NULL), 64,
				    CACHE_ARGS(.limit = 2 * SHARE));
	sharers->wanted = SHARE;
	run_threads(test, 2, take_share, sharers);
	KUNIT_EXPECT_EQ(test, atomic_read(&sharers->refusals), 0);
	sharers->wanted = 2 * SHARE;
	run_threads(test, 2, take_share, sharers);
	KUNIT_EXPECT_EQ(test, atomic_read(&sharers->excesses), 0);
}

struct giving_back {
	struct buddy_pool *pool;
	struct buddy_cache *cache;
	void *objects[6];
	bool inside;
	void *block;
};

static void slow_destructor(void *object, void *data)
{
	struct giving_back *scene = data;

	if (READ_ONCE(scene->inside))
		return;
	WRITE_ONCE(scene->inside, true);
	mdelay(200);
}

static void give_or_ask(void *data, unsigned int number)
{
	struct giving_back *scene = data;
	unsigned int waits;

	if (number) {
		buddy_cache_free_bulk(scene->cache, ARRAY_SIZE(scene->objects), scene->objects);
		return;
	}
	for (waits = 0; waits < 500 && !READ_ONCE(scene->inside); waits++)
		msleep(20);
	scene->block = buddy_block_alloc(scene->pool, PAGES(2), GFP_KERNEL);
}

/* Nothing is live, but a slab is still with its destructor on another CPU: the caller waits. */
static void no_false_shortage_during_a_destructor(struct kunit *test)
{
	struct giving_back scene = {};

	need_two_cpus(test);
	scene.pool = plain_pool(test, PAGES(2), POOL_ARGS(.flags = BUDDY_CONTIGUOUS));
	scene.cache = test_cache(test, scene.pool, PAGE_SIZE / 3 - 8,
				 CACHE_ARGS(.flags = BUDDY_NO_PERCPU, .dtor = slow_destructor,
					    .data = &scene));
	KUNIT_ASSERT_EQ(test, buddy_cache_alloc_bulk(scene.cache, GFP_KERNEL, 6, scene.objects), 6);
	run_threads(test, 2, give_or_ask, &scene);
	KUNIT_EXPECT_TRUE(test, scene.inside);
	KUNIT_EXPECT_NOT_NULL(test, scene.block);
	buddy_free(scene.pool, scene.block);
	finish_cache(test, scene.cache);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(limit_is_exact),
	KUNIT_CASE(reserve_and_limit_keep_magazines),
	KUNIT_CASE(reserve_survives_exhaustion),
	KUNIT_CASE(impossible_reserve_is_refused),
	KUNIT_CASE(compaction_leaves_promises_whole),
	KUNIT_CASE(reserve_holds_between_cpus),
	KUNIT_CASE(limit_holds_between_cpus),
	KUNIT_CASE(no_false_shortage_during_a_destructor),
	{}
};

BUDDY_SUITE("buddy_slab_layer");
