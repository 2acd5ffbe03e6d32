// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the figures, the checker and the list of blocks make of correct work that is half
 * done. The real moments are too brief to meet, so these tests stage them.
 */
#include <linux/delay.h>

#include "object/depot.h"
#include "pool/walk.h"

#include "cpus.h"
#include "fixture.h"

/* Long enough for the other thread to have its look. A slower one only passes unseen. */
#define STALL_MS	100
#define DRAINS		1000

struct onlooker {
	struct buddy_pool *pool;
	unsigned int slabs;
	size_t live;
};

static void look_at_own_slab(void *object, void *data)
{
	struct onlooker *onlooker = data;
	struct buddy_pages *pages = pages_of(onlooker->pool);
	unsigned long addr = (unsigned long)object, flags = buddy_pages_lock(pages);
	struct buddy_block block;

	if (buddy_block_at(onlooker->pool, buddy_pages_find(pages, addr), addr, &block)) {
		onlooker->slabs++;
		onlooker->live += block.live;
	}
	buddy_pages_unlock(pages, flags);
}

/* Leave in every page what would pass for the states of live objects. */
static void leave_false_states(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	u16 *all = must_block(test, pool, size);

	memset16(all, buddy_live_state(0, true), size / sizeof(*all));
	buddy_free(pool, all);
	expect_all_free(test, pool);
}

/* A slab that is being made or released has nothing live, and its old bytes are not read. */
static void slab_in_transit_is_idle(struct kunit *test)
{
	static const size_t sizes[] = { 16, 200 };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct onlooker onlooker = { exact_pool(test, PAGES(16), 0) };
		struct buddy_cache_args args = {
			.ctor = look_at_own_slab, .dtor = look_at_own_slab, .data = &onlooker,
		};
		struct buddy_cache *cache;

		leave_false_states(test, onlooker.pool, PAGES(16));
		cache = test_cache(test, onlooker.pool, sizes[i], &args);
		buddy_cache_free(cache, must_object(test, cache));
		finish_cache(test, cache);
		KUNIT_EXPECT_EQ_MSG(test, onlooker.slabs, 2, "objects of %zu bytes", sizes[i]);
		KUNIT_EXPECT_EQ_MSG(test, onlooker.live, 0, "objects of %zu bytes", sizes[i]);
	}
}

enum cue { CHECK = 1, STALL, STALLED };

/* A pool whose one object is parked in the first CPU's magazine. */
struct stage {
	struct buddy_pool *pool;
	struct buddy_cache *cache;
	void *parked;
	u16 *state;
	enum cue cue;
	long seen;
	unsigned long drained;
};

static struct stage make_stage(struct kunit *test)
{
	struct stage stage = { test_pool(test, SZ_1M, NULL) };

	stage.cache = test_cache(test, stage.pool, 16, NULL);
	stage.parked = must_object(test, stage.cache);
	stage.state = state_of(stage.cache, stage.parked);
	buddy_cache_free(stage.cache, stage.parked);
	KUNIT_ASSERT_GE(test, *stage.state, BUDDY_STATE_TAG);
	return stage;
}

static void wait_for(const struct stage *stage, enum cue cue)
{
	while (READ_ONCE(stage->cue) < cue)
		msleep(20);
}

/* A flush makes the states free first, and then takes their slots off the magazine. */
static void count_beside_flush(void *data, unsigned int number)
{
	struct stage *stage = data;
	unsigned long flags;
	u16 tag;

	if (number) {
		wait_for(stage, STALLED);
		stage->seen = pool_stats(stage->pool).double_frees;
		return;
	}
	flags = buddy_cache_lock(stage->cache);
	tag = *stage->state;
	WRITE_ONCE(*stage->state, BUDDY_STATE_FREE);
	WRITE_ONCE(stage->cue, STALLED);
	mdelay(STALL_MS);
	WRITE_ONCE(*stage->state, tag);
	buddy_cache_unlock(stage->cache, flags);
}

/* A slot that a flush has claimed looks like one that lost a race, and is not counted as one. */
static void flush_is_no_double_free(struct kunit *test)
{
	struct stage stage;

	need_two_cpus(test);
	stage = make_stage(test);
	run_threads(test, 2, count_beside_flush, &stage);
	KUNIT_EXPECT_EQ(test, stage.seen, 0);
}

/* One thread fills its magazines and has them drained, while the other reads the figures. */
static void count_beside_drains(void *data, unsigned int number)
{
	struct stage *stage = data;
	unsigned int round;
	void *objects[40];

	while (number && !READ_ONCE(stage->cue)) {
		stage->seen += pool_stats(stage->pool).double_frees;
		cond_resched();
	}
	for (round = 0; !number && round < DRAINS; round++) {
		if (buddy_cache_alloc_bulk(stage->cache, GFP_KERNEL, ARRAY_SIZE(objects), objects))
			buddy_cache_free_bulk(stage->cache, ARRAY_SIZE(objects), objects);
		stage->drained += cache_stats(stage->cache).cached;
		buddy_cache_shrink(stage->cache);
	}
	WRITE_ONCE(stage->cue, CHECK);
}

/* Nor is any slot of a magazine that a drain is unloading, moving or flushing. */
static void drain_is_no_double_free(struct kunit *test)
{
	struct stage stage;

	need_two_cpus(test);
	stage = make_stage(test);
	run_threads(test, 2, count_beside_drains, &stage);
	KUNIT_EXPECT_GE(test, stage.drained, DRAINS);
	KUNIT_EXPECT_EQ(test, stage.seen, 0);
}

/* An entry may go to a slab with fewer states after its cache was read, and is not followed. */
static void figures_do_not_follow_an_entry(struct kunit *test)
{
	struct stage stage = make_stage(test);
	struct buddy_map_entry *entry;
	u16 *states;

	rcu_read_lock();
	entry = buddy_map_entry(&stage.cache->head.map, (unsigned long)stage.parked);
	rcu_read_unlock();
	states = entry->states;
	entry->states = test_memory(test, PAGE_SIZE);
	memset16(entry->states, BUDDY_STATE_FREE, PAGE_SIZE / sizeof(*states));
	KUNIT_EXPECT_EQ(test, pool_stats(stage.pool).double_frees, 0);
	entry->states = states;
}

/* A flush lowers its list's count last, when it holds only the depot's lock. */
static void stall_in_depot(struct stage *stage)
{
	struct buddy_depot *depot = &stage->pool->objects.shared;
	struct buddy_maglist *list = &stage->cache->nodes[0].maglist;
	unsigned long flags = buddy_depot_lock(depot);

	WRITE_ONCE(list->count, list->count + 1);
	WRITE_ONCE(stage->cue, STALLED);
	mdelay(STALL_MS);
	WRITE_ONCE(list->count, list->count - 1);
	buddy_depot_unlock(depot, flags);
}

/* From the end of its grace period, which would outwait the stall, until the stall has begun. */
static void hold_checker_back(struct stage *stage)
{
	mutex_lock(&pages_of(stage->pool)->arenas_lock);
	WRITE_ONCE(stage->cue, CHECK);
	msleep(2 * STALL_MS);
	WRITE_ONCE(stage->cue, STALL);
	wait_for(stage, STALLED);
	mutex_unlock(&pages_of(stage->pool)->arenas_lock);
}

static void check_beside_flush(void *data, unsigned int number)
{
	struct stage *stage = data;

	if (number == 0) {
		wait_for(stage, CHECK);
		stage->seen = buddy_pool_check(stage->pool);
	} else if (number == 1) {
		wait_for(stage, STALL);
		stall_in_depot(stage);
	} else {
		hold_checker_back(stage);
	}
}

/* Closing the CPU caches does not stop a flush of stock, and the checker waits for its end. */
static void flush_is_no_damage(struct kunit *test)
{
	struct stage stage;

	need_two_cpus(test);
	stage = make_stage(test);
	run_threads(test, 3, check_beside_flush, &stage);
	KUNIT_EXPECT_EQ(test, stage.seen, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(slab_in_transit_is_idle),
	KUNIT_CASE(flush_is_no_double_free),
	KUNIT_CASE(drain_is_no_double_free),
	KUNIT_CASE(figures_do_not_follow_an_entry),
	KUNIT_CASE(flush_is_no_damage),
	{}
};

BUDDY_SUITE("buddy_halfway");
