// SPDX-License-Identifier: GPL-2.0-only
/* What a call may cost, in counted work and never in time. */
#include <linux/tracepoint.h>

#include "base/compat.h"
#include "object/magazine.h"

#include "churn.h"

struct cost {
	unsigned long total;
	unsigned long worst;
};

/* Locks, splits and merges so far. buddy_pool_get_stats() is too slow to follow each call. */
static unsigned long work_done(const struct buddy_cache *cache)
{
	return cache->locks + cache->objects->pages.locks + cache->objects->pages.splits +
	       cache->objects->pages.merges;
}

static void charge(struct cost *cost, unsigned long work)
{
	cost->total += work;
	cost->worst = max(cost->worst, work);
}

/* Of @live objects, free a random half and allocate it again. The total is for a thousand. */
static struct cost cost_at(struct kunit *test, struct hoard *hoard, struct buddy_cache *cache,
			   size_t live)
{
	struct cost cost = {};
	unsigned long before;
	size_t i;

	hoard->room = live;
	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), live);
	hoard_shuffle(test, hoard);
	/* A depot that has learnt the load would keep it from the slabs. */
	buddy_cache_shrink(cache);
	for (i = 0; i < live / 2; i++) {
		before = work_done(cache);
		hoard_drop(hoard, i);
		charge(&cost, work_done(cache) - before);
	}
	KUNIT_EXPECT_LT(test, cache_stats(cache).cached, live / 20);
	for (i = 0; i < live / 2; i++) {
		before = work_done(cache);
		hoard->items[i] = buddy_cache_alloc(cache, GFP_ATOMIC);
		charge(&cost, work_done(cache) - before);
		KUNIT_ASSERT_NOT_NULL(test, hoard->items[i]);
	}
	cost.total = cost.total * 1000 / (live / 2);
	return cost;
}

/* The slab layer does as little work for an object among 400,000 live ones as among 4,000. */
static void cost_ignores_live_count(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_16M, NULL);
	struct buddy_cache *cache = test_cache(test, pool, 16, NULL);
	struct hoard *hoard = test_hoard(test, pool, 400000);
	struct cost few = cost_at(test, hoard, cache, 4000);
	struct cost many = cost_at(test, hoard, cache, 400000);

	KUNIT_EXPECT_GT(test, few.total, 0);
	KUNIT_EXPECT_LE(test, many.total, few.total + few.total / 5);
	KUNIT_EXPECT_LE(test, many.worst, few.worst + 2);
}

/* Each object has a slab to itself, so a flush could release dozens; one free never does. */
static void one_free_releases_few_slabs(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(1024), NULL);
	struct buddy_cache *cache = test_cache(test, pool, 500, NULL);
	unsigned long per_slab = cache_stats(cache).per_slab;
	struct hoard *hoard = test_hoard(test, pool, 200 * per_slab);
	size_t i;

	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, cache, GFP_KERNEL), hoard->room);
	expect_disjoint(test, hoard);
	for (i = 0; i < hoard->count; i++)
		if (i % per_slab)
			hoard_drop(hoard, i);
	buddy_cache_shrink(cache);
	for (i = 0; i < hoard->count; i += per_slab) {
		unsigned long slabs = cache->nr_slabs;

		hoard_drop(hoard, i);
		KUNIT_ASSERT_LE(test, slabs - cache->nr_slabs, 8);
	}
	KUNIT_EXPECT_LT(test, cache->nr_slabs, 200);
}

struct spy {
	struct task_struct *task;
	struct tracepoint *points[4];
	unsigned int count;
	unsigned long calls;
};

static void count_call(void *data)
{
	struct spy *spy = data;

	if (in_task() && current == spy->task)
		spy->calls++;
}

/* Only the first argument of these is the same in all kernels, and it is all that is read. */
static void maybe_watch(struct tracepoint *point, void *data)
{
	static const char *const names[] = {
		"kmalloc", "kmem_cache_alloc", "mm_page_alloc", "percpu_alloc_percpu",
	};
	struct spy *spy = data;

	if (IS_ENABLED(CONFIG_TRACEPOINTS) && spy->count < ARRAY_SIZE(spy->points) &&
	    match_string(names, ARRAY_SIZE(names), point->name) >= 0 &&
	    !tracepoint_probe_register(point, count_call, spy))
		spy->points[spy->count++] = point;
}

static unsigned long kernel_allocations(struct churn *churn, struct spy *spy)
{
	unsigned long before = spy->calls;
	struct rnd_state random;
	unsigned int step;

	prandom_seed_state(&random, 1);
	for (step = 0; step < 1000; step++)
		churn_step(churn, &random, step % 2 ? GFP_KERNEL : GFP_ATOMIC);
	return spy->calls - before;
}

/* The kernel's tracepoints see no allocation from a fixed pool, though they do from growth. */
static void fixed_pool_never_calls_the_kernel(struct kunit *test)
{
	struct churn *fixed = test_churn(test, test_pool(test, SZ_128K, NULL));
	struct churn *growing = test_churn(test, test_pool(test, SZ_128K,
							   POOL_ARGS(.max_size = SZ_1M)));
	struct spy spy = { .task = current };

	if (!IS_ENABLED(CONFIG_TRACEPOINTS) || BUDDY_HAS_CFI) {
		kunit_mark_skipped(test, "needs tracepoints, without CFI");
		return;
	}
	for_each_kernel_tracepoint(maybe_watch, &spy);
	KUNIT_EXPECT_EQ(test, spy.count, ARRAY_SIZE(spy.points));
	KUNIT_EXPECT_EQ(test, kernel_allocations(fixed, &spy), 0);
	KUNIT_EXPECT_GT(test, kernel_allocations(growing, &spy), 0);
	while (spy.count)
		tracepoint_probe_unregister(spy.points[--spy.count], count_call, &spy);
	tracepoint_synchronize_unregister();

	KUNIT_EXPECT_GT(test, atomic_read(&fixed->refused), 0);
	finish_churn(test, fixed);
	finish_churn(test, growing);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(cost_ignores_live_count),
	KUNIT_CASE(one_free_releases_few_slabs),
	KUNIT_CASE(fixed_pool_never_calls_the_kernel),
	{}
};

BUDDY_SUITE("buddy_cost");
