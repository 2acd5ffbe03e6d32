// SPDX-License-Identifier: GPL-2.0-only
/* Flags that come through variables, macros and helpers. */
#include <linux/slab.h>

#include "../include/nearby.h"

#define LOW_MEMORY	(GFP_KERNEL | GFP_DMA)

static struct kmem_cache *safe_insistent;
static struct kmem_cache *charged_by_gfp;
static struct kmem_cache *charged_by_flag;
static struct kmem_cache *windowed;
static mempool_t *zoned;

static void cycle(gfp_t gfp)
{
	kmem_cache_free(charged_by_gfp, kmem_cache_alloc(charged_by_gfp, gfp));
}

bool try_flags(void)
{
	gfp_t insistent = (GFP_NOFS | __GFP_NOFAIL) & ~__GFP_ACCOUNT, gfp = GFP_KERNEL;
	slab_flags_t flags = SLAB_PANIC;
	char *object;

	flags |= SLAB_ACCOUNT;
	gfp |= __GFP_ACCOUNT;
	safe_insistent = kmem_cache_create("insistent", 100, 0, SLAB_RECLAIM_ACCOUNT, NULL);
	charged_by_gfp = kmem_cache_create("by_gfp", 100, 0, SLAB_PANIC, NULL);
	charged_by_flag = kmem_cache_create("by_flag", 100, 0, flags, NULL);
	windowed = kmem_cache_create_usercopy("windowed", 100, 0, 0, 0, 8, NULL);
	zoned = mempool_create_kmalloc_pool(1, 512);
	if (!safe_insistent || !zoned)
		return false;
	object = kmem_cache_alloc_node(safe_insistent, insistent, first_online_node);
	*object = kmem_cache_size(safe_insistent);
	kmem_cache_free(safe_insistent, object);
	cycle(gfp);
	mempool_free(mempool_alloc(zoned, LOW_MEMORY), zoned);
	mempool_destroy(zoned);
	kmem_cache_destroy(windowed);
	kmem_cache_destroy(charged_by_flag);
	kmem_cache_destroy(charged_by_gfp);
	kmem_cache_destroy(safe_insistent);
	return true;
}
