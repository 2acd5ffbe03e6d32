// SPDX-License-Identifier: GPL-2.0-only
/* drm_buddy as a subject. It has no lock of its own, and is given none. */
#include <linux/module.h>

#include "base/compat.h"
#include "bench/loops.h"

#include BUDDY_DRM_HEADER

struct manager {
	struct drm_buddy mm;
	u64 size;
};

static int manager_open(struct bench_run *run)
{
	struct manager *manager = kzalloc(sizeof(*manager), GFP_KERNEL);
	int err = manager ? drm_buddy_init(&manager->mm, run->peers.pool_size, PAGE_SIZE) : -ENOMEM;

	if (err) {
		kfree(manager);
		return err;
	}
	manager->size = run->peers.pool_size;
	run->peers.drm = manager;
	return 0;
}

static void manager_close(struct bench_run *run)
{
	struct manager *manager = run->peers.drm;

	drm_buddy_fini(&manager->mm);
	kfree(manager);
}

/* It hands out ranges with no memory behind them, so nothing is written. */
static void *bench_drm_get(struct bench_run *run, size_t size)
{
	struct manager *manager = run->peers.drm;
	struct drm_buddy_block *block;
	LIST_HEAD(blocks);

	size = PAGE_SIZE << run->load.order;
	if (drm_buddy_alloc_blocks(&manager->mm, 0, manager->size, size, size, &blocks, 0)) {
		run->refused = true;
		return NULL;
	}
	block = list_first_entry(&blocks, struct drm_buddy_block, link);
	list_del(&block->link);
	return block;
}

static void manager_put(struct bench_run *run, void *block)
{
	struct manager *manager = run->peers.drm;

	drm_buddy_free_block(&manager->mm, block);
}

BENCH_SUBJECT(bench_drm, manager_put, .open = manager_open, .close = manager_close);

/* Only scripts/native links the cases with this file. Older kernels cannot trim a block. */
#ifdef BENCH_HAS_DRM
static int ranges_open(struct bench_run *run)
{
	static struct drm_buddy mm;
	int err = run->peers.drm ? 0 : drm_buddy_init(&mm, BENCH_SPACE_SIZE, BENCH_UNIT);

	run->peers.drm = &mm;
	return err;
}

/* A range is a ring of blocks, which is given a head again for the free. */
static __always_inline void *get_range(struct bench_run *run, u64 end, u64 size, u64 align,
				       unsigned long flags)
{
	LIST_HEAD(blocks);
	void *first;

	if (drm_buddy_alloc_blocks(run->peers.drm, 0, end, size, align, &blocks, flags)) {
		run->refused = true;
		return NULL;
	}
	first = blocks.next;
	list_del(&blocks);
	return first;
}

static __always_inline void *bench_drm_buddy_get(struct bench_run *run, size_t size)
{
	return get_range(run, BENCH_SPACE_SIZE, BENCH_RANGE(size), BENCH_UNIT,
			 GPU_BUDDY_CONTIGUOUS_ALLOCATION);
}

static __always_inline void *bench_drm_top_down_get(struct bench_run *run, size_t size)
{
	return get_range(run, BENCH_SPACE_SIZE, BENCH_SMALL_RANGE, BENCH_RANGE_ALIGN,
			 GPU_BUDDY_TOPDOWN_ALLOCATION);
}

static __always_inline void *bench_drm_window_get(struct bench_run *run, size_t size)
{
	return get_range(run, BENCH_WINDOW, BENCH_SMALL_RANGE, BENCH_RANGE_ALIGN,
			 GPU_BUDDY_RANGE_ALLOCATION);
}

static __always_inline void ranges_put(struct bench_run *run, void *first)
{
	struct list_head blocks;

	list_add_tail(&blocks, first);
	gpu_buddy_free_list(run->peers.drm, &blocks, 0);
}

BENCH_SUBJECT(bench_drm_buddy, ranges_put, .open = ranges_open);
BENCH_SUBJECT(bench_drm_top_down, ranges_put, .open = ranges_open);
BENCH_SUBJECT(bench_drm_window, ranges_put, .open = ranges_open);

static struct drm_buddy comb;

static int comb_open(struct bench_run *run)
{
	int err = drm_buddy_init(&comb, BENCH_COMB_SIZE, BENCH_UNIT);
	LIST_HEAD(teeth);
	u64 at;

	for (at = 0; !err && at < BENCH_COMB_SIZE; at += 2 * BENCH_UNIT)
		err = drm_buddy_alloc_blocks(&comb, at, at + BENCH_UNIT, BENCH_UNIT, BENCH_UNIT,
					     &teeth, GPU_BUDDY_RANGE_ALLOCATION);
	list_del(&teeth);
	return err;
}

static __always_inline void *bench_drm_comb_get(struct bench_run *run, size_t size)
{
	LIST_HEAD(blocks);

	run->refused |= drm_buddy_alloc_blocks(&comb, 0, BENCH_COMB_SIZE, BENCH_SMALL_RANGE,
					       BENCH_UNIT, &blocks,
					       GPU_BUDDY_CONTIGUOUS_ALLOCATION) != -ENOSPC;
	return NULL;
}

BENCH_SUBJECT(bench_drm_comb, ranges_put, .open = comb_open);
#endif

const struct bench_subject *const buddy_bench_drm = &bench_drm;
EXPORT_SYMBOL_GPL(buddy_bench_drm);

MODULE_DESCRIPTION("drm_buddy as a subject of buddy_bench");
MODULE_LICENSE("GPL");
