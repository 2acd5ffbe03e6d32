// SPDX-License-Identifier: GPL-2.0-only
/* Frees by RCU, and type-safe caches. A test is itself the reader that holds a free back. */
#include <linux/delay.h>

#include "object/layout.h"
#include "pool/reaper.h"

#include "cpus.h"
#include "fixture.h"

#define FILLER		0x5a
#define CACHES		4
#define READER_MS	100

/* One of each way in which an allocation is described: state, descriptor and sub-page entry. */
static void hoard_each_kind(struct kunit *test, struct hoard *hoard, struct buddy_cache **caches)
{
	static const size_t heap[] = { 1, 17, 100, 1500, 8200, SZ_16K, 70000 };
	static const size_t objects[CACHES] = { 8, 24, 200, 5000 };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(heap); i++) {
		hoard_add(hoard, memset(must_alloc(test, hoard->pool, heap[i]), FILLER, heap[i]));
		hoard_add(hoard, memset(must_block(test, hoard->pool, heap[i]), FILLER, heap[i]));
	}
	for (i = 0; i < ARRAY_SIZE(objects); i++) {
		caches[i] = test_cache(test, hoard->pool, objects[i], NULL);
		hoard_add(hoard, memset(must_object(test, caches[i]), FILLER, objects[i]));
		hoard_add(hoard, memset(must_object(test, caches[i]), FILLER, objects[i]));
	}
}

static void finish_caches(struct kunit *test, struct buddy_pool *pool, struct buddy_cache **caches)
{
	unsigned int i;

	for (i = 0; i < CACHES; i++)
		finish_cache(test, caches[i]);
	expect_all_free(test, pool);
}

/* Under a reader all stays as it was, and counts as live. Afterwards the accounts are at zero. */
static void every_kind_waits_and_goes(struct kunit *test)
{
	static const unsigned int flags[] = { 0, BUDDY_NO_PERCPU, BUDDY_DEBUG, BUDDY_WIPE };
	unsigned int f, i;

	for (f = 0; f < ARRAY_SIZE(flags); f++) {
		struct buddy_pool *pool =
			test_pool(test, SZ_8M, POOL_ARGS(.flags = flags[f], .min_block = 16));
		struct hoard *hoard = test_hoard(test, pool, 32);
		struct buddy_pool_stats before, during;
		unsigned long deferred, intact = 0;
		struct buddy_cache *caches[CACHES];

		hoard_each_kind(test, hoard, caches);
		before = pool_stats(pool);
		rcu_read_lock();
		for (i = 0; i < hoard->count; i++)
			buddy_free_rcu(pool, hoard->items[i]);
		for (i = 0; i < hoard->count; i++)
			intact += *(u8 *)hoard->items[i] == FILLER;
		during = pool_stats(pool);
		deferred = buddy_pool_deferred(pool);
		rcu_read_unlock();
		KUNIT_EXPECT_EQ(test, intact, hoard->count);
		KUNIT_EXPECT_EQ(test, deferred, hoard->count);
		KUNIT_EXPECT_EQ(test, during.live, before.live);
		KUNIT_EXPECT_EQ(test, during.requested, before.requested);
		hoard->count = 0;

		buddy_reap(pool);
		KUNIT_EXPECT_EQ(test, buddy_pool_deferred(pool), 0);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).live, 0);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).requested, 0);
		finish_caches(test, pool, caches);
	}
}

/* A second free of either kind is refused at once, for every kind of memory. */
static void second_free_is_refused(struct kunit *test)
{
	unsigned int debug, i;

	for (debug = 0; debug <= BUDDY_DEBUG; debug += BUDDY_DEBUG) {
		struct buddy_pool *pool =
			test_pool(test, SZ_8M, POOL_ARGS(.flags = debug, .min_block = 16));
		struct hoard *hoard = test_hoard(test, pool, 32);
		struct buddy_cache *caches[CACHES];
		unsigned long refused;

		hoard_each_kind(test, hoard, caches);
		rcu_read_lock();
		for (i = 0; i < hoard->count; i++) {
			buddy_free_rcu(pool, hoard->items[i]);
			buddy_free_rcu(pool, hoard->items[i]);
			buddy_free(pool, hoard->items[i]);
		}
		refused = pool_stats(pool).double_frees;
		rcu_read_unlock();
		KUNIT_EXPECT_EQ(test, refused, 2 * hoard->count);
		expect_bad_frees(test, pool, 2 * hoard->count);
		hoard->count = 0;
		finish_caches(test, pool, caches);
	}
}

static void other_misuse_is_refused(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	struct buddy_cache *other = test_cache(test, pool, 64, NULL);
	void *object = must_object(test, cache);

	buddy_free_rcu(pool, NULL);
	buddy_cache_free_rcu(NULL, NULL);
	buddy_cache_free(NULL, NULL);
	expect_bad_frees(test, pool, 0);
	buddy_cache_free_rcu(other, object);
	buddy_cache_free_rcu(cache, object + 8);
	buddy_free_rcu(pool, test_memory(test, PAGE_SIZE));
	buddy_cache_free(cache, object);
	buddy_cache_free_rcu(cache, object);
	KUNIT_EXPECT_EQ(test, buddy_pool_deferred(pool), 0);
	expect_bad_frees(test, pool, 4);
}

struct vigil {
	struct buddy_cache *cache;
	void *object;
	bool reading;
	bool finished;
	bool finished_early;
};

static void read_or_destroy(void *data, unsigned int number)
{
	struct vigil *vigil = data;

	if (number) {
		while (!READ_ONCE(vigil->reading))
			cond_resched();
		if (buddy_cache_is_typesafe(vigil->cache))
			buddy_cache_free(vigil->cache, vigil->object);
		else
			buddy_cache_free_rcu(vigil->cache, vigil->object);
		buddy_cache_shrink(vigil->cache);
		WRITE_ONCE(vigil->finished, true);
		return;
	}
	rcu_read_lock();
	WRITE_ONCE(vigil->reading, true);
	mdelay(READER_MS);
	vigil->finished_early = READ_ONCE(vigil->finished) || !is_filled(vigil->object, FILLER, 64);
	rcu_read_unlock();
}

/* With no magazines, nothing but the free or the slab makes a shrink wait for another CPU. */
static void reader_keeps_the_memory(struct kunit *test)
{
	static const unsigned int flags[] = { 0, BUDDY_TYPESAFE_BY_RCU };
	struct buddy_pool *pool;
	unsigned int i;

	need_two_cpus(test);
	pool = test_pool(test, SZ_1M, POOL_ARGS(.flags = BUDDY_NO_PERCPU));
	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		struct vigil vigil = { test_cache(test, pool, 64, CACHE_ARGS(.flags = flags[i])) };

		vigil.object = memset(must_object(test, vigil.cache), FILLER, 64);
		run_threads(test, 2, read_or_destroy, &vigil);
		KUNIT_EXPECT_FALSE(test, vigil.finished_early);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).free, pool_stats(pool).total);
	}
}

/* All of a full pool, or of a limit, waits for a grace period. A caller that may sleep gets it. */
static void sleeper_waits_for_the_frees(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_256K, NULL);
	struct hoard *hoard = test_hoard(test, pool, SZ_256K / 64);
	unsigned int limit, round;
	size_t first = 0;

	for (limit = 0; limit <= 100; limit += 100) {
		struct buddy_cache *cache = test_cache(test, pool, 200, CACHE_ARGS(.limit = limit));

		for (round = 0; round < 3; round++) {
			hoard_objects(hoard, cache, GFP_KERNEL);
			first = round ? first : hoard->count;
			KUNIT_EXPECT_EQ(test, hoard->count, first);
			rcu_read_lock();
			while (hoard->count)
				buddy_cache_free_rcu(cache, hoard->items[--hoard->count]);
			rcu_read_unlock();
		}
		KUNIT_EXPECT_GE(test, first, 100);
		finish_cache(test, cache);
	}
}

static void destroying_waits(struct kunit *test)
{
	static const unsigned int flags[] = { 0, BUDDY_TYPESAFE_BY_RCU, BUDDY_DEBUG };
	unsigned int f, i;

	for (f = 0; f < ARRAY_SIZE(flags); f++) {
		struct buddy_cache *cache =
			buddy_cache_create(NULL, "kunit-rcu", 40,
					   CACHE_ARGS(.flags = flags[f], .reserve = 4));

		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, cache);
		for (i = 0; i < 1000; i++)
			buddy_cache_free_rcu(cache, must_object(test, cache));
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(cache), 0);
	}
}

/* A free that had seen the object live stores its tag over the mark. That one takes effect. */
static void lost_mark_is_a_double_free(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 64, NULL);
	void *object = must_object(test, cache);
	u16 *state = state_of(cache, object), live = *state;

	rcu_read_lock();
	buddy_cache_free_rcu(cache, object);
	WRITE_ONCE(*state, live);
	buddy_cache_free(cache, object);
	rcu_read_unlock();
	buddy_reap(pool);
	KUNIT_EXPECT_EQ(test, buddy_pool_deferred(pool), 0);
	expect_bad_frees(test, pool, 1);
	expect_all_free(test, pool);
}

/* The states of tiny objects lie in their slab, where a stray write can imitate a mark. */
static void forged_mark_frees_nothing(struct kunit *test)
{
	struct buddy_pool *pool = plain_pool(test, SZ_1M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 16, NULL);
	void *freed = must_object(test, cache), *victim = must_object(test, cache);
	u16 *state = state_of(cache, victim), live = *state, forged;

	rcu_read_lock();
	buddy_cache_free_rcu(cache, freed);
	forged = READ_ONCE(*state_of(cache, freed)) + (victim - freed) / 8;
	WRITE_ONCE(*state, forged);
	rcu_read_unlock();
	buddy_reap(pool);
	KUNIT_EXPECT_EQ(test, *state, forged);
	KUNIT_EXPECT_EQ(test, cache_stats(cache).live, 1);
	WRITE_ONCE(*state, live);
	buddy_cache_free(cache, victim);
}

/* Neither debugging nor the kernel's hardening touches a type-safe object, and a reader may. */
static void typesafe_contents_stay(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_1M, NULL);
	unsigned int debug;

	for (debug = 0; debug <= BUDDY_DEBUG; debug += BUDDY_DEBUG) {
		const unsigned int flags = BUDDY_TYPESAFE_BY_RCU | debug;
		struct buddy_cache *cache = test_cache(test, pool, 64, CACHE_ARGS(.flags = flags));
		u8 *keeper = must_object(test, cache), *object = must_object(test, cache);

		buddy_cache_free(cache, memset(object, FILLER, 64));
		KUNIT_EXPECT_TRUE(test, is_filled(object, FILLER, 64));
		object[0]++;
		if (debug)
			buddy_cache_shrink(cache);
		KUNIT_EXPECT_PTR_EQ(test, must_object(test, cache), (void *)object);
		KUNIT_EXPECT_TRUE(test, is_filled(object + 1, FILLER, 63));
		buddy_cache_free(cache, object);
		buddy_cache_free(cache, keeper);
	}
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_cache_create(pool, "wiped", 64, CACHE_ARGS(.flags =
			BUDDY_TYPESAFE_BY_RCU | BUDDY_WIPE))), -EINVAL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(every_kind_waits_and_goes),
	KUNIT_CASE(second_free_is_refused),
	KUNIT_CASE(other_misuse_is_refused),
	KUNIT_CASE(reader_keeps_the_memory),
	KUNIT_CASE(sleeper_waits_for_the_frees),
	KUNIT_CASE(destroying_waits),
	KUNIT_CASE(lost_mark_is_a_double_free),
	KUNIT_CASE(forged_mark_frees_nothing),
	KUNIT_CASE(typesafe_contents_stay),
	{}
};

BUDDY_SUITE("buddy_rcu");
