// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the figures, the checker and the list of blocks make of correct work that is half
 * done. The real moments are too brief to meet, so these tests stage them.
 */
#include <linux/delay.h>

#include "object/shelf.h"
#include "pool/walk.h"

#include "cpus.h"
#include "fixture.h"

/* Long enough for the other thread to have its look. A slower one only passes unseen. */
#define STALL_MS	100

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

	memset16(all, BUDDY_STATE_LIVE, size / sizeof(*all));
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

/* A pool whose one object is parked in the first CPU's window. */
struct stage {
	struct buddy_pool *pool;
	struct buddy_cache *cache;
	void *parked;
	u16 *state;
	enum cue cue;
	long seen;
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

/* Nor is the twin of a slot that a drain is moving down, which it does with no cache's lock. */
static void drain_is_no_double_free(struct kunit *test)
{
	struct stage stage = make_stage(test);
	struct buddy_window *window = &buddy_stash_of(stage.cache, nth_cpu(0))->window;

	*window->top = window->top[-1];
	window->top++;
	KUNIT_EXPECT_EQ(test, pool_stats(stage.pool).double_frees, 1);
	stage.cache->closed = true;
	KUNIT_EXPECT_EQ(test, pool_stats(stage.pool).double_frees, 0);
	stage.cache->closed = false;
	window->top--;
}

/* A label may go to a slab with fewer states after its cache was read, and is not followed. */
static void figures_do_not_follow_a_label(struct kunit *test)
{
	struct stage stage = make_stage(test);
	struct buddy_window *window = &buddy_stash_of(stage.cache, nth_cpu(0))->window;
	struct buddy_label *label = (struct buddy_label *)window->top[-1].label;
	u16 *states = label->states;

	label->states = test_memory(test, stage.cache->per_slab * sizeof(*states));
	memset16(label->states, BUDDY_STATE_FREE, stage.cache->per_slab);
	KUNIT_EXPECT_EQ(test, pool_stats(stage.pool).double_frees, 0);
	label->states = states;
}

/* A flush lowers its pile's count last, when it holds only the shelf's lock. */
static void stall_in_depot(struct stage *stage)
{
	struct buddy_shelf *depot = &stage->pool->objects.depot;
	struct buddy_pile *pile = &stage->cache->zones[0].depot;
	unsigned long flags = buddy_shelf_lock(depot);

	WRITE_ONCE(pile->count, pile->count + 1);
	WRITE_ONCE(stage->cue, STALLED);
	mdelay(STALL_MS);
	WRITE_ONCE(pile->count, pile->count - 1);
	buddy_shelf_unlock(depot, flags);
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

/* Closing the magazines does not stop a flush of stock, and the checker waits for its end. */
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
	KUNIT_CASE(figures_do_not_follow_a_label),
	KUNIT_CASE(flush_is_no_damage),
	{}
};

BUDDY_SUITE("buddy_halfway");
