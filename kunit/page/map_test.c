// SPDX-License-Identifier: GPL-2.0-only
#include "pool/pool.h"

#include "fixture.h"

#define STRIPS		64

static unsigned long arena_start_at(struct buddy_pool *pool, const void *ptr)
{
	const struct buddy_arena *arena;
	unsigned long start;

	rcu_read_lock();
	arena = buddy_pages_find(pages_of(pool), (unsigned long)ptr);
	start = arena ? arena->run.start : 0;
	rcu_read_unlock();
	return start;
}

/* An arena's first and last bytes lead to it; the bytes beside them lead nowhere. */
static void edges_are_exact(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(7), 0);
	void *base = pool_base(pool);

	KUNIT_EXPECT_EQ(test, arena_start_at(pool, base - 1), 0);
	KUNIT_EXPECT_EQ(test, arena_start_at(pool, base), (unsigned long)base);
	KUNIT_EXPECT_EQ(test, arena_start_at(pool, base + PAGES(7) - 1), (unsigned long)base);
	KUNIT_EXPECT_EQ(test, arena_start_at(pool, base + PAGES(7)), 0);
}

/* Any value may be looked up, even one that differs from a live address in a single bit. */
static void any_pointer_is_safe(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(16), 0);
	void *block = must_block(test, pool, PAGES(16));
	unsigned int bit;

	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, NULL), 0);
	KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, (void *)ULONG_MAX), 0);
	for (bit = 0; bit < BITS_PER_LONG; bit++) {
		void *near = (void *)((unsigned long)block ^ BIT(bit));

		KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, near), 0);
		KUNIT_EXPECT_EQ(test, buddy_usable_size(pool, (void *)BIT(bit)), 0);
	}
	buddy_free(pool, block);
}

static struct buddy_range strip(void *memory, unsigned int i)
{
	return (struct buddy_range){ memory + PAGES(4 * i), PAGES(1 + i % 4) };
}

/* Arenas of mixed sizes come and go at random, and each page leads to its own or to none. */
static void follows_arenas_that_come_and_go(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, 0, POOL_ARGS(.flags = BUDDY_REGIONS));
	void *memory = test_memory(test, PAGES(4 * STRIPS));
	unsigned int round, page;
	u64 present = 0;

	for (round = 0; round < 3 * STRIPS; round++) {
		unsigned int i = random_below(test, STRIPS);
		struct buddy_range range = strip(memory, i);

		if (present & BIT_ULL(i))
			KUNIT_ASSERT_EQ(test, buddy_pool_remove_region(pool, &range), 0);
		else
			KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, &range, NULL, 0), 0);
		present ^= BIT_ULL(i);

		for (page = 0; page < 4 * STRIPS; page++) {
			bool held;

			range = strip(memory, page / 4);
			held = (present & BIT_ULL(page / 4)) && PAGES(page % 4) < range.size;
			KUNIT_ASSERT_EQ(test, arena_start_at(pool, memory + PAGES(page)),
					held ? (unsigned long)range.start : 0);
		}
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(edges_are_exact),
	KUNIT_CASE(any_pointer_is_safe),
	KUNIT_CASE(follows_arenas_that_come_and_go),
	{}
};

BUDDY_SUITE("buddy_map");
