// SPDX-License-Identifier: GPL-2.0-only
/* Input for "make port". A pool whose name starts with "safe" is to move, and no other. */
#include <linux/dmapool.h>
#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/slab.h>

struct item {
	long value;
};

struct note {
	long value;
};

struct state {
	struct dma_pool *safe_descriptors;
	mempool_t *safe_reserve;
	mempool_t *of_pages;
	mempool_t embedded;
};

static struct kmem_cache *safe_items;
static struct kmem_cache *constructed;
static struct kmem_cache *typesafe;
static struct kmem_cache *kfreed;
static struct kmem_cache *measured;
static struct state state;

static void construct(void *object)
{
	memset(object, 1, 64);
}

static void use(struct kmem_cache *safe_alias)
{
	struct item *item = kmem_cache_zalloc(safe_alias, GFP_KERNEL);

	kmem_cache_free(safe_alias, item);
}

static void use_with_kfree(void)
{
	struct note *note = kmem_cache_alloc(kfreed, GFP_KERNEL);

	if (note->value)
		kfree(note);
	else
		kmem_cache_free(kfreed, note);
}

static bool __maybe_unused attach(struct device *dev)
{
	struct dma_pool *safe_local = dma_pool_create("one", dev, 64, 64, 0);

	state.safe_descriptors = safe_local;
	return state.safe_descriptors;
}

static int __init unported_init(void)
{
	safe_items = KMEM_CACHE(item, SLAB_HWCACHE_ALIGN);
	if (!safe_items)
		return -ENOMEM;
	state.safe_reserve = mempool_create_kmalloc_pool(4, 100);
	constructed = kmem_cache_create("constructed", 64, 0, 0, construct);
	typesafe = kmem_cache_create("typesafe", 64, 0, SLAB_TYPESAFE_BY_RCU, NULL);
	kfreed = kmem_cache_create("kfreed", 64, 0, 0, NULL);
	measured = kmem_cache_create("measured", 64, 0, 0, NULL);
	state.of_pages = mempool_create_page_pool(1, 0);
	mempool_init_kmalloc_pool(&state.embedded, 1, kmem_cache_size(measured));
	use(safe_items);
	use_with_kfree();
	mempool_free(mempool_alloc(state.safe_reserve, GFP_NOIO), state.safe_reserve);
	return 0;
}

module_init(unported_init);
MODULE_DESCRIPTION("Uses the kernel's pools in ways that can be ported, and in others");
MODULE_LICENSE("GPL");
