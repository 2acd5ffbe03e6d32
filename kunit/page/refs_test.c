// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>
#include <linux/kasan.h>
#include <linux/mm.h>

#include "device.h"
#include "fixture.h"

#define ARENA		PAGES(16)
#define ALL_PAGES	(3 * 16)
#define PATIENCE_MS	20000

static const bool for_device[] = { false, true };

static void describe_source(const bool *device, char *description)
{
	strscpy(description, *device ? "for a device" : "plain", KUNIT_PARAM_DESC_SIZE);
}

KUNIT_ARRAY_PARAM(source, for_device, describe_source);

static struct buddy_pool *growing_pool(struct kunit *test, unsigned int flags)
{
	const bool *device = test->param_value;

	return test_pool(test, ARENA, POOL_ARGS(.flags = flags, .max_size = 16 * ARENA,
						.dev = *device ? test_device(test) : NULL));
}

/* Of an initial, an added and a dedicated arena, no page is freed by a reference on it. */
static void references_free_nothing(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 0);
	struct hoard *hoard = test_hoard(test, pool, 3);
	size_t i, offset;

	hoard_add(hoard, must_block(test, pool, ARENA));
	hoard_add(hoard, must_block(test, pool, ARENA));
	hoard_add(hoard, must_alloc(test, pool, 2 * ARENA));
	KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 3);
	for (i = 0; i < hoard->count; i++) {
		for (offset = 0; offset < buddy_usable_size(pool, hoard->items[i]);
		     offset += PAGE_SIZE) {
			struct page *page = virt_to_page(hoard->items[i] + offset);

			KUNIT_ASSERT_GT(test, page_count(page), 0);
			get_page(page);
			put_page(page);
			KUNIT_ASSERT_GT(test, page_count(page), 0);
		}
	}
}

static bool is_let_go(const struct page *page)
{
	unsigned int waited;

	/* Someone else may have it by now, but with no such count. */
	for (waited = 0; page_ref_count(page) > 1000 && waited < PATIENCE_MS; waited += 20)
		msleep(20);
	return page_ref_count(page) <= 1000;
}

/* A referenced page outlives its pool, keeps its contents, and goes with the reference. */
static void referenced_page_outlives_pool(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 0);
	u8 *block = must_block(test, pool, ARENA), *kept = block + PAGES(5);
	struct page *page = virt_to_page(kept);
	struct hoard *hoard;

	memset(kept, 0x3c, PAGE_SIZE);
	get_page(page);
	buddy_free(pool, block);
	finish_pool(test, pool);

	hoard = test_hoard(test, growing_pool(test, 0), ALL_PAGES);
	KUNIT_EXPECT_EQ(test, hoard_blocks(hoard, PAGE_SIZE, GFP_KERNEL | __GFP_ZERO), ALL_PAGES);
	KUNIT_EXPECT_GT(test, page_count(page), 0);
	kasan_disable_current();
	KUNIT_EXPECT_TRUE(test, is_filled(kept, want_init_on_free() ? 0 : 0x3c, PAGE_SIZE));
	kasan_enable_current();
	put_page(page);
	KUNIT_EXPECT_TRUE(test, is_let_go(page));
}

/* What kfree() does to a page that is no slab, where it does not refuse it. */
static void dropped_reference_is_found(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, 0);
	void *ptr = must_alloc(test, pool, 100);
	struct page *page = virt_to_page(ptr);

	put_page(page);
	put_page(page);
	KUNIT_EXPECT_GT(test, page_count(page), 0);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(pool), -EUCLEAN);
	page_ref_add(page, 2);
	buddy_free(pool, ptr);
}

/* A debugged pool reports the free of a whole page that is referenced, and of no other. */
static void debugging_reports_referenced_page(struct kunit *test)
{
	struct buddy_pool *pool = growing_pool(test, BUDDY_DEBUG);
	void *block = must_block(test, pool, PAGES(4)), *small = must_alloc(test, pool, 100);

	get_page(virt_to_page(small));
	buddy_free(pool, small);
	put_page(virt_to_page(small));
	expect_corruptions(test, pool, 0);

	get_page(virt_to_page(block + PAGES(3)));
	buddy_free(pool, block);
	put_page(virt_to_page(block + PAGES(3)));
	expect_corruptions(test, pool, 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_PARAM(references_free_nothing, source_gen_params),
	KUNIT_CASE_PARAM(referenced_page_outlives_pool, source_gen_params),
	KUNIT_CASE_PARAM(dropped_reference_is_found, source_gen_params),
	KUNIT_CASE_PARAM(debugging_reports_referenced_page, source_gen_params),
	{}
};

BUDDY_SUITE("buddy_refs");
