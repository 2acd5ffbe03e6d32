// SPDX-License-Identifier: GPL-2.0-only
/* What the walk behind the checker and the list of blocks sees of a pool that is not at rest. */
#include "pool/walk.h"

#include "fixture.h"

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

static struct kunit_case cases[] = {
	KUNIT_CASE(slab_in_transit_is_idle),
	{}
};

BUDDY_SUITE("buddy_walk");
