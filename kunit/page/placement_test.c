// SPDX-License-Identifier: GPL-2.0-only
/* Placement against a model that shares nothing with the trees: a plain list of free blocks. */
#include <linux/log2.h>

#include "fixture.h"

#define MAX_LIVE	96
#define MAX_FREE	1024
#define ROUNDS		1200

struct span {
	unsigned long addr;
	size_t size;
};

struct model {
	enum buddy_policy policy;
	size_t max_block;
	unsigned int count;
	struct span free[MAX_FREE];
};

/* Regions of @pages, @skew pages past an aligned address, with a page between them. */
struct shape {
	const char *name;
	unsigned int pages;
	unsigned int skew;
	unsigned int regions;
	size_t min_block;
	size_t max_block;
};

static const struct shape shapes[] = {
	{ "64 pages", 64, 0, 1, PAGE_SIZE },
	{ "37 pages, skewed", 37, 3, 1, PAGE_SIZE },
	{ "1 page, from 16 bytes", 1, 1, 1, 16 },
	{ "13 pages, from 16 bytes", 13, 5, 1, 16 },
	{ "45 pages, 256 bytes to 4 pages", 45, 1, 1, 256, PAGES(4) },
	{ "5 arenas of 11 pages, from 64 bytes", 11, 1, 5, 64 },
};

static void describe_shape(const struct shape *shape, char *description)
{
	strscpy(description, shape->name, KUNIT_PARAM_DESC_SIZE);
}

KUNIT_ARRAY_PARAM(shape, shapes, describe_shape);

static void model_list(struct kunit *test, struct model *model, unsigned long addr, size_t size)
{
	KUNIT_ASSERT_LT(test, model->count, MAX_FREE);
	model->free[model->count++] = (struct span){ addr, size };
}

static void model_free(struct kunit *test, struct model *model, unsigned long addr, size_t size)
{
	unsigned int i = 0;

	while (i < model->count && size < model->max_block) {
		if (model->free[i].addr == (addr ^ size) && model->free[i].size == size) {
			model->free[i] = model->free[--model->count];
			addr &= ~size;
			size *= 2;
			i = 0;
		} else {
			i++;
		}
	}
	model_list(test, model, addr, size);
}

static bool is_better(const struct model *model, const struct span *a, const struct span *b)
{
	if (model->policy == BUDDY_BEST_FIT && a->size != b->size)
		return a->size < b->size;
	return a->addr < b->addr;
}

static unsigned long model_alloc(struct kunit *test, struct model *model, size_t size)
{
	struct span *best = NULL, *span, taken;

	for (span = model->free; span < model->free + model->count; span++)
		if (span->size >= size && (!best || is_better(model, span, best)))
			best = span;
	if (!best)
		return 0;
	taken = *best;
	*best = model->free[--model->count];
	while (taken.size > size) {
		taken.size /= 2;
		model_list(test, model, taken.addr + taken.size, taken.size);
	}
	return taken.addr;
}

static void expect_same_totals(struct kunit *test, const struct model *model,
			       struct buddy_pool *pool)
{
	struct buddy_pool_stats stats = pool_stats(pool);
	size_t free = 0, largest = 0;
	unsigned int i;

	for (i = 0; i < model->count; i++) {
		free += model->free[i].size;
		largest = max(largest, model->free[i].size);
	}
	KUNIT_EXPECT_EQ(test, stats.free, free);
	KUNIT_EXPECT_EQ(test, stats.largest_free, largest);
}

static struct buddy_pool *make_pair(struct kunit *test, struct model *model)
{
	const struct shape *shape = test->param_value;
	void *memory = test_memory(test, PAGES(64)) + PAGES(shape->skew);
	struct buddy_pool_args args = {
		.flags = BUDDY_REGIONS | BUDDY_NO_PERCPU,
		.policy = model->policy,
		.min_block = shape->min_block,
		.max_block = shape->max_block,
	};
	struct buddy_pool *pool = test_pool(test, 0, &args);
	unsigned int i, page;

	model->max_block = shape->max_block ?: SIZE_MAX;
	for (i = 0; i < shape->regions; i++, memory += PAGES(shape->pages + 1)) {
		struct buddy_range region = { memory, PAGES(shape->pages) };

		KUNIT_ASSERT_EQ(test, buddy_pool_add_region(pool, &region, NULL, 0), 0);
		for (page = 0; page < shape->pages; page++)
			model_free(test, model, (unsigned long)memory + PAGES(page), PAGE_SIZE);
	}
	return pool;
}

/* Each power of two is as likely as the next, up to about a quarter of a region. */
static size_t random_size(struct kunit *test)
{
	const struct shape *shape = test->param_value;
	unsigned int orders = order_base_2(PAGES(shape->pages) / shape->min_block);

	return 1 + random_below(test, shape->min_block << random_below(test, orders));
}

static void run_against_model(struct kunit *test, enum buddy_policy policy, bool switching)
{
	struct model *model = kunit_kzalloc(test, sizeof(*model), GFP_KERNEL);
	const struct shape *shape = test->param_value;
	struct buddy_pool *pool;
	struct hoard *live;
	unsigned int round;

	KUNIT_ASSERT_NOT_NULL(test, model);
	model->policy = policy;
	pool = make_pair(test, model);
	live = test_hoard(test, pool, MAX_LIVE);
	live->count = MAX_LIVE;

	for (round = 0; round < ROUNDS; round++) {
		unsigned int i = random_below(test, MAX_LIVE);
		size_t size = random_size(test);

		if (live->items[i]) {
			model_free(test, model, (unsigned long)live->items[i],
				   buddy_usable_size(pool, live->items[i]));
			hoard_drop(live, i);
		} else {
			live->items[i] = buddy_block_alloc(pool, size, GFP_KERNEL);
			size = roundup_pow_of_two(max(size, shape->min_block));
			KUNIT_ASSERT_EQ_MSG(test, (unsigned long)live->items[i],
					    model_alloc(test, model, size), "round %u", round);
		}
		if (round % 100)
			continue;
		expect_same_totals(test, model, pool);
		if (switching) {
			model->policy = round % 200 ? BUDDY_FIRST_FIT : BUDDY_BEST_FIT;
			KUNIT_ASSERT_EQ(test, buddy_pool_set_policy(pool, model->policy), 0);
		}
	}
}

/* Random blocks land on the smallest free block that fits, lowest address first. */
static void best_fit_matches_model(struct kunit *test)
{
	run_against_model(test, BUDDY_BEST_FIT, false);
}

/* Random blocks land on the lowest free block that fits. */
static void first_fit_matches_model(struct kunit *test)
{
	run_against_model(test, BUDDY_FIRST_FIT, false);
}

/* The policy changes on a live pool, and the very next block obeys it. */
static void switched_policy_matches_model(struct kunit *test)
{
	run_against_model(test, BUDDY_BEST_FIT, true);
}

/* In a pool of 8 + 4 + 1 pages, best fit takes the last page and first fit the first. */
static void policies_differ(struct kunit *test)
{
	struct buddy_pool *pool = exact_pool(test, PAGES(13), 0);
	void *best = must_block(test, pool, PAGE_SIZE), *first;

	buddy_free(pool, best);
	KUNIT_EXPECT_EQ(test, buddy_pool_set_policy(pool, BUDDY_FIRST_FIT), 0);
	first = must_block(test, pool, PAGE_SIZE);
	buddy_free(pool, first);
	KUNIT_EXPECT_PTR_EQ(test, best, pool_base(pool) + PAGES(12));
	KUNIT_EXPECT_PTR_EQ(test, first, pool_base(pool));
}

/* Six free pages across the edge of two blocks of eight serve before any block above them. */
static void first_fit_fills_a_gap(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(64), POOL_ARGS(.policy = BUDDY_FIRST_FIT,
								       .flags = BUDDY_CONTIGUOUS));
	struct hoard *hoard = test_hoard(test, pool, 3);
	void *gap;

	KUNIT_ASSERT_EQ(test, hoard_heap(hoard, PAGES(6), GFP_KERNEL), 3);
	gap = hoard->items[1];
	hoard_drop(hoard, 1);
	hoard->items[1] = must_alloc(test, pool, PAGES(6));
	KUNIT_EXPECT_PTR_EQ(test, hoard->items[1], gap);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(policies_differ),
	KUNIT_CASE(first_fit_fills_a_gap),
	KUNIT_CASE_PARAM(best_fit_matches_model, shape_gen_params),
	KUNIT_CASE_PARAM(first_fit_matches_model, shape_gen_params),
	KUNIT_CASE_PARAM(switched_policy_matches_model, shape_gen_params),
	{}
};

BUDDY_SUITE("buddy_placement");
