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

const struct bench_subject *const buddy_bench_drm = &bench_drm;
EXPORT_SYMBOL_GPL(buddy_bench_drm);

MODULE_DESCRIPTION("drm_buddy as a subject of buddy_bench");
MODULE_LICENSE("GPL");
