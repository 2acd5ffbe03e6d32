// SPDX-License-Identifier: GPL-2.0-only
#include <linux/io.h>
#include <linux/mm.h>

#include "base/compat.h"

#include "fixture.h"

#define KERNEL_TOP_BLOCK	(PAGE_SIZE << BUDDY_KERNEL_ORDER)

static void need_memory(struct kunit *test, size_t size)
{
	if (PAGES(si_mem_available()) / 2 < size)
		kunit_skip(test, "needs %zu MiB of free memory", 2 * size / SZ_1M);
}

static void expect_contiguous_block(struct kunit *test, struct buddy_pool *pool, size_t size)
{
	u8 *block = must_block(test, pool, size);
	phys_addr_t phys = buddy_phys_addr(pool, block);
	size_t offset;

	KUNIT_EXPECT_TRUE(test, is_aligned(block, size));
	for (offset = 0; offset < size; offset += PAGE_SIZE) {
		block[offset] = 1;
		if (virt_to_phys(block + offset) != phys + offset ||
		    buddy_phys_addr(pool, block + offset) != phys + offset)
			break;
	}
	KUNIT_EXPECT_EQ(test, offset, size);
	buddy_free(pool, block);
}

/* Adjacent reservations are joined, so a 64 MiB pool serves 16 MiB in one physical piece. */
static void large_pool_serves_contiguous_block(struct kunit *test)
{
	struct buddy_pool *pool;

	need_memory(test, SZ_64M);
	pool = test_pool(test, SZ_64M, NULL);
	KUNIT_EXPECT_EQ(test, pool_stats(pool).total, SZ_64M);
	expect_contiguous_block(test, pool, SZ_16M);
}

/* Blocks of the kernel's top order and of one above are served, on any kernel version. */
static void top_order_and_one_above(struct kunit *test)
{
	size_t size;

	need_memory(test, 4 * KERNEL_TOP_BLOCK);
	for (size = KERNEL_TOP_BLOCK; size <= 2 * KERNEL_TOP_BLOCK; size *= 2) {
		struct buddy_pool *pool = exact_pool(test, size, 0);

		expect_contiguous_block(test, pool, size);
		finish_pool(test, pool);
	}
}

/* A contiguous pool a page either side of the kernel's largest chunk has just that size. */
static void size_is_exact(struct kunit *test)
{
	size_t size;

	need_memory(test, 4 * KERNEL_TOP_BLOCK);
	for (size = KERNEL_TOP_BLOCK - PAGE_SIZE; size <= KERNEL_TOP_BLOCK + PAGE_SIZE;
	     size += PAGES(2)) {
		struct buddy_pool *pool = exact_pool(test, size, 0);

		KUNIT_EXPECT_EQ(test, pool_stats(pool).total, size);
		KUNIT_EXPECT_EQ(test, pool_stats(pool).arenas, 1);
		finish_pool(test, pool);
	}
}

/* A pool as large as the machine, or larger, is refused. */
static void pool_larger_than_machine_is_refused(struct kunit *test)
{
	size_t machine = size_mul(totalram_pages(), PAGE_SIZE);

	KUNIT_EXPECT_TRUE(test, IS_ERR(buddy_pool_create("kunit", SIZE_MAX, NULL)));
	KUNIT_EXPECT_TRUE(test, IS_ERR(buddy_pool_create("kunit", SIZE_MAX - PAGE_SIZE, NULL)));
	/* With 32 bits, no valid size may be that large. */
	if (machine > SIZE_MAX / 16)
		return;
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_pool_create("kunit", machine, NULL)), -ENOMEM);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_pool_create("kunit", 4 * machine, NULL)), -ENOMEM);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(large_pool_serves_contiguous_block),
	KUNIT_CASE(top_order_and_one_above),
	KUNIT_CASE(size_is_exact),
	KUNIT_CASE(pool_larger_than_machine_is_refused),
	{}
};

BUDDY_SUITE("buddy_source");
