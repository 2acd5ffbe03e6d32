// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>

#include "churn.h"
#include "cpus.h"
#include "supply.h"

#define THREADS		4
#define STEPS		1500
#define RACES		100
/* A racer waits this long for its rival, which a busy host may not be running. */
#define PATIENCE	20000

struct crowd {
	struct churn *churn;
	u32 seed;
	atomic_t working;
	unsigned int failed_checks;
};

static void maintain(struct crowd *crowd)
{
	do {
		buddy_pool_shrink(crowd->churn->pool);
		crowd->failed_checks += !!buddy_pool_check(crowd->churn->pool);
		msleep(20);
	} while (atomic_read(&crowd->working));
}

static void work(void *data, unsigned int number)
{
	struct crowd *crowd = data;
	struct rnd_state random;
	unsigned int step;

	if (number == THREADS) {
		maintain(crowd);
		return;
	}
	prandom_seed_state(&random, (u64)crowd->seed + number);
	for (step = 0; step < STEPS; step++) {
		churn_step(crowd->churn, &random, GFP_KERNEL);
		cond_resched();
	}
	atomic_dec(&crowd->working);
}

/* THREADS churn while one more shrinks and checks. Returns how many calls were refused. */
static int run_crowd(struct kunit *test, struct buddy_pool *pool)
{
	struct crowd crowd = {
		.churn = test_churn(test, pool),
		.seed = random_below(test, U32_MAX),
		.working = ATOMIC_INIT(THREADS),
	};

	run_threads(test, THREADS + 1, work, &crowd);
	finish_churn(test, crowd.churn);
	KUNIT_EXPECT_EQ(test, crowd.failed_checks, 0);
	return atomic_read(&crowd.churn->refused);
}

/* Threads free each other's memory in a roomy pool: nothing is refused, and no byte wrong. */
static void threads_share_a_pool(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, run_crowd(test, test_pool(test, SZ_4M, NULL)), 0);
}

/* The same in a pool that is too small, so that they drain each other's magazines. */
static void threads_share_a_full_pool(struct kunit *test)
{
	KUNIT_EXPECT_GT(test, run_crowd(test, test_pool(test, SZ_128K, NULL)), 0);
}

/* The same while arenas come and go under them, on every node. */
static void threads_share_a_growing_pool(struct kunit *test)
{
	struct buddy_pool_args args = {
		.flags = BUDDY_PER_NODE, .max_size = SZ_16M, .grow_size = SZ_64K, .min_block = 64,
	};

	KUNIT_EXPECT_EQ(test, run_crowd(test, test_pool(test, SZ_64K, &args)), 0);
}

/* The same with red zones and a quarantine, which must raise no false alarm. */
static void threads_share_a_debugged_pool(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, SZ_4M, POOL_ARGS(.flags = BUDDY_DEBUG));

	KUNIT_EXPECT_EQ(test, run_crowd(test, pool), 0);
}

struct race {
	const struct supply *supply;
	const struct hoard *hoard;
	unsigned int reached[2];
};

static void free_in_step(void *data, unsigned int number)
{
	struct race *race = data;
	unsigned int i, spins;

	for (i = 0; i < race->hoard->count; i++) {
		WRITE_ONCE(race->reached[number], i + 1);
		while (!READ_ONCE(race->reached[!number]))
			cond_resched();
		for (spins = 0; READ_ONCE(race->reached[!number]) <= i && spins < PATIENCE; spins++)
			barrier();
		supply_free(race->supply, race->hoard->items[i]);
	}
}

static void race_frees(struct kunit *test, unsigned int flags)
{
	struct supply supply = test_supply(test, PAGES(1024), flags);
	struct hoard *hoard = test_hoard(test, supply.pool, RACES);
	struct race race = { &supply, hoard };
	size_t count = hoard_supply(hoard, &supply, GFP_KERNEL);

	KUNIT_ASSERT_GT(test, count, 0);
	run_threads(test, 2, free_in_step, &race);
	hoard->count = 0;
	expect_bad_frees(test, supply.pool, count);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(supply.pool), 0);
	expect_all_free(test, supply.pool);
}

/* Two CPUs free the same pointers at the same moments, and exactly one wins each. */
static void one_of_two_racing_frees_wins(struct kunit *test)
{
	need_two_cpus(test);
	race_frees(test, 0);
}

/* The same where the winner goes on to poison and park the memory. */
static void one_of_two_racing_frees_wins_when_debugged(struct kunit *test)
{
	need_two_cpus(test);
	race_frees(test, BUDDY_DEBUG);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(threads_share_a_pool),
	KUNIT_CASE(threads_share_a_full_pool),
	KUNIT_CASE(threads_share_a_growing_pool),
	KUNIT_CASE(threads_share_a_debugged_pool),
	SUPPLY_CASE(one_of_two_racing_frees_wins),
	SUPPLY_CASE(one_of_two_racing_frees_wins_when_debugged),
	{}
};

BUDDY_SUITE("buddy_threads");
