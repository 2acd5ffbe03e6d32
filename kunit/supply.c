// SPDX-License-Identifier: GPL-2.0-only
#include "supply.h"

const struct supply_kind supply_kinds[] = {
	{ "object", SUPPLY_OBJECT, 200 },
	{ "object without magazines", SUPPLY_OBJECT, 200, BUDDY_NO_PERCPU },
	{ "object alone in its slab", SUPPLY_OBJECT, PAGES(9) },
	{ "heap class", SUPPLY_HEAP, 300 },
	{ "heap class of whole pages", SUPPLY_HEAP, PAGES(2) },
	{ "heap span", SUPPLY_HEAP, PAGES(5) },
	{ "block", SUPPLY_BLOCK, PAGE_SIZE },
	{ "block without magazines", SUPPLY_BLOCK, PAGES(2), BUDDY_NO_PERCPU },
	{ "block below a page", SUPPLY_BLOCK, 512, 0, 64 },
};

void describe_supply(const struct supply_kind *kind, char *description)
{
	strscpy(description, kind->name, KUNIT_PARAM_DESC_SIZE);
}

/* A new pool with @flags, for the kind of memory that is the test's parameter. */
struct supply test_supply(struct kunit *test, size_t pool_size, unsigned int flags)
{
	const struct supply_kind *kind = test->param_value;
	struct supply supply = { .call = kind->call, .size = kind->size };

	supply.pool = test_pool(test, pool_size, POOL_ARGS(.flags = kind->flags | flags,
							   .min_block = kind->min_block));
	if (kind->call == SUPPLY_OBJECT)
		supply.cache = test_cache(test, supply.pool, kind->size, NULL);
	return supply;
}

void *supply_alloc(const struct supply *supply, gfp_t gfp)
{
	if (supply->call == SUPPLY_OBJECT)
		return buddy_cache_alloc(supply->cache, gfp);
	if (supply->call == SUPPLY_HEAP)
		return buddy_alloc(supply->pool, supply->size, gfp);
	return buddy_block_alloc(supply->pool, supply->size, gfp);
}

void *must_supply(struct kunit *test, const struct supply *supply)
{
	void *ptr = supply_alloc(supply, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, ptr);
	return ptr;
}

void supply_free(const struct supply *supply, void *ptr)
{
	if (supply->cache)
		buddy_cache_free(supply->cache, ptr);
	else
		buddy_free(supply->pool, ptr);
}

/* Allocate until the hoard is full or the pool refuses, and return its count. */
size_t hoard_supply(struct hoard *hoard, const struct supply *supply, gfp_t gfp)
{
	while (hoard->count < hoard->room)
		if (!hoard_add(hoard, supply_alloc(supply, gfp)))
			break;
	return hoard->count;
}
