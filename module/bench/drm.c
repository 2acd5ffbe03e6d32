// SPDX-License-Identifier: GPL-2.0-only
/* drm_buddy as a subject. It has no lock of its own, and is given none. */
#include <linux/module.h>

#include "base/compat.h"
#include "bench/bench.h"

#include BUDDY_DRM_HEADER

struct manager {
	struct drm_buddy mm;
	u64 size;
};

static int manager_open(struct bench_context *context, const struct bench_setup *setup)
{
	struct manager *manager = kzalloc(sizeof(*manager), GFP_KERNEL);
	int err = manager ? drm_buddy_init(&manager->mm, setup->pool_size, PAGE_SIZE) : -ENOMEM;

	if (err) {
		kfree(manager);
		return err;
	}
	manager->size = setup->pool_size;
	context->allocator = manager;
	return 0;
}

static void manager_close(struct bench_context *context)
{
	struct manager *manager = context->allocator;

	drm_buddy_fini(&manager->mm);
	kfree(manager);
}

static void *manager_alloc(const struct bench_context *context, size_t size)
{
	struct manager *manager = context->allocator;
	struct drm_buddy_block *block;
	LIST_HEAD(blocks);

	if (drm_buddy_alloc_blocks(&manager->mm, 0, manager->size, size, size, &blocks, 0))
		return NULL;
	block = list_first_entry(&blocks, struct drm_buddy_block, link);
	list_del(&block->link);
	return block;
}

static void manager_free(const struct bench_context *context, void *handle, size_t size)
{
	struct manager *manager = context->allocator;

	drm_buddy_free_block(&manager->mm, handle);
}

const struct bench_subject buddy_bench_drm = {
	"drm_buddy", manager_open, manager_close, manager_alloc, manager_free,
};
EXPORT_SYMBOL_GPL(buddy_bench_drm);

MODULE_DESCRIPTION("drm_buddy as a subject of buddy_bench");
MODULE_LICENSE("GPL");
