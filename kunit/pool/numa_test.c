// SPDX-License-Identifier: GPL-2.0-only
#include <linux/mm.h>
#include <linux/nodemask.h>
#include <linux/topology.h>

#include "cpus.h"
#include "supply.h"

#define NODE_PAGES	128

static int node_of(const void *ptr)
{
	return page_to_nid(virt_to_page(ptr));
}

static size_t count_on(const struct hoard *hoard, size_t count, int node)
{
	size_t on_node = 0;

	while (count--)
		on_node += node_of(hoard->items[count]) == node;
	return on_node;
}

/* A CPU whose memory is not that of the first, or the test is skipped. */
static unsigned int remote_cpu(struct kunit *test)
{
	unsigned int cpu;

	for_each_online_cpu(cpu)
		if (cpu_to_mem(cpu) != cpu_to_mem(nth_cpu(0)))
			return cpu;
	kunit_skip(test, "needs two nodes with CPUs and memory");
	return 0;
}

static size_t spread_size(void)
{
	return PAGES(NODE_PAGES) * num_node_state(N_NORMAL_MEMORY);
}

/* A pool is bound to each node in turn, and all of it, growth included, lies there. */
static void bound_pool_stays_on_its_node(struct kunit *test)
{
	struct buddy_pool_args args = { .flags = BUDDY_BIND_NODE, .max_size = PAGES(48) };
	struct hoard *hoard = test_hoard(test, NULL, 48);

	for_each_node_state(args.node, N_NORMAL_MEMORY) {
		hoard->pool = test_pool(test, PAGES(16), &args);
		KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), 48);
		KUNIT_EXPECT_EQ(test, count_on(hoard, hoard->count, args.node), 48);
		hoard_free(hoard);
		finish_pool(test, hoard->pool);
	}
}

/* Callers on two nodes take turns, and free each other's memory; each is served locally. */
static void callers_are_served_locally(struct kunit *test)
{
	const unsigned int cpus[] = { nth_cpu(0), remote_cpu(test) };
	struct supply supply = test_supply(test, spread_size(), BUDDY_PER_NODE);
	struct hoard *hoard = test_hoard(test, supply.pool, 6);
	unsigned int turn;

	for (turn = 0; turn < 4; turn++) {
		KUNIT_ASSERT_EQ(test, move_to_cpu(cpus[turn % 2]), 0);
		hoard_free(hoard);
		KUNIT_ASSERT_EQ(test, hoard_supply(hoard, &supply, GFP_KERNEL), 6);
		KUNIT_EXPECT_EQ(test, count_on(hoard, 6, numa_mem_id()), 6);
	}
}

/* One caller takes a whole pool: all of its own node first, and then the others. */
static void full_node_falls_back(struct kunit *test)
{
	size_t pages = spread_size() / PAGE_SIZE;
	struct buddy_pool *pool;
	struct hoard *hoard;

	KUNIT_ASSERT_EQ(test, move_to_cpu(remote_cpu(test)), 0);
	pool = test_pool(test, spread_size(), POOL_ARGS(.flags = BUDDY_PER_NODE));
	hoard = test_hoard(test, pool, pages + 1);
	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), pages);
	KUNIT_EXPECT_EQ(test, count_on(hoard, NODE_PAGES, numa_mem_id()), NODE_PAGES);
	KUNIT_EXPECT_EQ(test, count_on(hoard, pages, numa_mem_id()), NODE_PAGES);

	/* The home node is preferred again as soon as it has room. */
	hoard_drop(hoard, 0);
	hoard_drop(hoard, pages - 1);
	hoard->items[0] = must_block(test, pool, PAGE_SIZE);
	KUNIT_EXPECT_EQ(test, node_of(hoard->items[0]), numa_mem_id());
}

/* A full pool on every node grows on the caller's. */
static void growth_is_local(struct kunit *test)
{
	struct buddy_pool_args args = { .flags = BUDDY_PER_NODE, .max_size = 2 * spread_size() };
	size_t pages = spread_size() / PAGE_SIZE;
	struct hoard *hoard;

	KUNIT_ASSERT_EQ(test, move_to_cpu(remote_cpu(test)), 0);
	hoard = test_hoard(test, test_pool(test, spread_size(), &args), pages + 10);
	KUNIT_ASSERT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL), pages + 10);
	KUNIT_EXPECT_GE(test, count_on(hoard, pages + 10, numa_mem_id()), NODE_PAGES + 10);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(bound_pool_stays_on_its_node),
	SUPPLY_CASE(callers_are_served_locally),
	KUNIT_CASE(full_node_falls_back),
	KUNIT_CASE(growth_is_local),
	{}
};

BUDDY_SUITE("buddy_numa");
