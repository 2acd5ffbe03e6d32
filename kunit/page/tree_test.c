// SPDX-License-Identifier: GPL-2.0-only
#include "page/tree.h"

#include "fixture.h"

#define ANY_ORDER	(BUDDY_ORDERS - 1)

static struct buddy_tree *make_tree(struct kunit *test, unsigned long first, unsigned long end,
				    unsigned int max_order)
{
	struct buddy_tree *tree = kunit_kzalloc(test, sizeof(*tree), GFP_KERNEL);
	unsigned long *words;

	KUNIT_ASSERT_NOT_NULL(test, tree);
	words = kunit_kzalloc(test, buddy_tree_plan(tree, first, end, max_order), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, words);
	buddy_tree_init(tree, words, true);
	return tree;
}

static unsigned long free_units(const struct buddy_tree *tree)
{
	unsigned long units = 0;
	unsigned int order;

	for (order = 0; order <= tree->top; order++)
		units += tree->rows[order].count << order;
	return units;
}

/* Taking the first unit of sixteen leaves each upper half free: 1, 2, 4 and 8. */
static void split_keeps_lower_half(struct kunit *test)
{
	struct buddy_tree *tree = make_tree(test, 32, 48, ANY_ORDER);
	unsigned int order;

	KUNIT_EXPECT_EQ(test, tree->orders, BIT(4));
	buddy_tree_split(tree, 32, 4, 0);
	KUNIT_EXPECT_EQ(test, tree->orders, 0xf);
	KUNIT_EXPECT_EQ(test, buddy_tree_covering(tree, 32), -1);
	for (order = 0; order < 4; order++)
		KUNIT_EXPECT_EQ(test, buddy_tree_lowest(tree, order), 32 + BIT(order));
}

/* Units 1 and 2 are neighbours but no buddies, so they merge only once 0 and 3 are free. */
static void only_buddies_merge(struct kunit *test)
{
	struct buddy_tree *tree = make_tree(test, 0, 4, ANY_ORDER);

	buddy_tree_split(tree, 0, 2, 2);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 1, 0), 0);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 2, 0), 0);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 0, 0), 1);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 3, 0), 2);
	KUNIT_EXPECT_EQ(test, tree->orders, BIT(2));
}

/* Two adjacent blocks of the top order are freed, and stay two. */
static void merging_stops_at_top_order(struct kunit *test)
{
	struct buddy_tree *tree = make_tree(test, 0, 16, 3);

	buddy_tree_split(tree, 0, 3, 3);
	buddy_tree_split(tree, 8, 3, 3);
	KUNIT_EXPECT_EQ(test, tree->orders, 0);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 0, 3), 3);
	KUNIT_EXPECT_EQ(test, buddy_tree_merge(tree, 8, 3), 3);
	KUNIT_EXPECT_EQ(test, tree->rows[3].count, 2);
}

/* The units from 3 to 20 become roots that are aligned by index, not by offset. */
static void ragged_edges_become_roots(struct kunit *test)
{
	struct buddy_tree *tree = make_tree(test, 3, 21, ANY_ORDER);

	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 3, 0), 3);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 4, 0), 20);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 3, 1), BUDDY_NO_BIT);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 3, 2), 4);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 8, 2), 16);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 3, 3), 8);
	KUNIT_EXPECT_EQ(test, buddy_tree_next(tree, 3, 4), BUDDY_NO_BIT);
	KUNIT_EXPECT_EQ(test, free_units(tree), 18);
}

static void drain_and_refill(struct kunit *test, unsigned long first, unsigned long end)
{
	struct buddy_tree *tree = make_tree(test, first, end, ANY_ORDER);
	unsigned long roots = tree->orders, index;
	u64 seen = 0;

	while (tree->orders) {
		unsigned int order = __ffs(tree->orders);

		index = buddy_tree_lowest(tree, order);
		KUNIT_ASSERT_TRUE(test, index >= first && index < end);
		KUNIT_ASSERT_FALSE(test, seen & BIT_ULL(index - first));
		seen |= BIT_ULL(index - first);
		buddy_tree_split(tree, index, order, 0);
	}
	KUNIT_ASSERT_EQ(test, seen, BIT_ULL(end - first) - 1);
	for (index = first; index < end; index++)
		buddy_tree_merge(tree, index, 0);
	KUNIT_ASSERT_EQ(test, tree->orders, roots);
	KUNIT_ASSERT_EQ(test, free_units(tree), end - first);
}

/* Every small range, low or at the top of the indices, yields each unit once and heals. */
static void every_range_yields_each_unit_once(struct kunit *test)
{
	const unsigned long high = (ULONG_MAX >> 4) - 63;
	unsigned long first, units;

	for (first = 0; first < 9; first++) {
		for (units = 1; units < 20; units++) {
			drain_and_refill(test, first, first + units);
			drain_and_refill(test, high + first, high + first + units);
		}
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(split_keeps_lower_half),
	KUNIT_CASE(only_buddies_merge),
	KUNIT_CASE(merging_stops_at_top_order),
	KUNIT_CASE(ragged_edges_become_roots),
	KUNIT_CASE(every_range_yields_each_unit_once),
	{}
};

BUDDY_SUITE("buddy_tree");
