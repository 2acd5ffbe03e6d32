// SPDX-License-Identifier: GPL-2.0-only
/* The callers of the kernel's "stress" trigger, as threads that a sanitizer can watch. */
#include "debugfs/trigger/stress.h"

#include "cpus.h"
#include "fixture.h"

#define THREADS	4
#define STEPS	60000

struct crowd {
	struct stress_world world;
	struct stress_actor actors[THREADS];
	atomic_t working;
	unsigned int failed_checks;
};

static void maintain(struct crowd *crowd)
{
	struct buddy_pool *pool = crowd->world.pool;
	unsigned int round = 0;

	do {
		buddy_pool_set_policy(pool, round++ % 2 ? BUDDY_BEST_FIT : BUDDY_FIRST_FIT);
		buddy_cache_compact(crowd->world.movable);
		buddy_pool_shrink(pool);
		crowd->failed_checks += !!buddy_pool_check(pool);
		pool_stats(pool);
		usleep(5000);
	} while (atomic_read(&crowd->working));
}

static void act(void *data, unsigned int number)
{
	struct crowd *crowd = data;

	if (number == THREADS) {
		maintain(crowd);
		return;
	}
	while (crowd->actors[number].ops < STEPS)
		buddy_stress_step(&crowd->actors[number]);
	buddy_stress_leave(&crowd->actors[number]);
	atomic_dec(&crowd->working);
}

static void stress(struct kunit *test, size_t size, const struct buddy_pool_args *args)
{
	struct crowd *crowd = kunit_kzalloc(test, sizeof(*crowd), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, crowd);
	crowd->world.pool = test_pool(test, size, args);
	KUNIT_ASSERT_EQ(test, buddy_stress_make_caches(&crowd->world), 0);
	for (unsigned int i = 0; i < THREADS; i++) {
		crowd->actors[i].world = &crowd->world;
		prandom_seed_state(&crowd->actors[i].random, random_below(test, U32_MAX));
	}
	atomic_set(&crowd->working, THREADS);
	run_threads(test, THREADS + 1, act, crowd);
	buddy_stress_clear(&crowd->world);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&crowd->world.corrupt), 0);
	KUNIT_EXPECT_EQ(test, crowd->failed_checks, 0);
	KUNIT_EXPECT_GT(test, pool_stats(crowd->world.pool).allocs, STEPS);
}

static void roomy_pool(struct kunit *test)
{
	stress(test, SZ_16M, NULL);
}

static void full_pool(struct kunit *test)
{
	stress(test, SZ_1M, POOL_ARGS(.min_block = 64));
}

static void growing_pool(struct kunit *test)
{
	stress(test, SZ_128K, POOL_ARGS(.max_size = SZ_16M));
}

static void pool_without_magazines(struct kunit *test)
{
	stress(test, SZ_256K, POOL_ARGS(.flags = BUDDY_NO_PERCPU, .max_size = SZ_2M));
}

static void debugged_pool(struct kunit *test)
{
	stress(test, SZ_256K, POOL_ARGS(.flags = BUDDY_DEBUG, .max_size = SZ_16M));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(roomy_pool),
	KUNIT_CASE(full_pool),
	KUNIT_CASE(growing_pool),
	KUNIT_CASE(pool_without_magazines),
	KUNIT_CASE(debugged_pool),
	{}
};

BUDDY_SUITE("buddy_stress");
