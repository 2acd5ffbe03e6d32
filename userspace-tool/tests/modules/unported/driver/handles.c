// SPDX-License-Identifier: GPL-2.0-only
/* Handles that other code can reach, or that the driver looks into. */
#include <linux/export.h>
#include <linux/slab.h>

#include "../include/nearby.h"

extern struct kmem_cache *exported;

struct kmem_cache *exported;
EXPORT_SYMBOL_GPL(exported);

static struct kmem_cache *called_back;
static mempool_t *inspected, *beside_it;
static mempool_t *resized;
static struct kmem_cache *safe_array[2];

static void destroy(struct kmem_cache *cache)
{
	kmem_cache_destroy(cache);
}

static void (*destroyer)(struct kmem_cache *cache) = destroy;

static int create(struct kmem_cache **place, const char *name)
{
	*place = kmem_cache_create(name, 32, 0, 0, NULL);
	return *place ? 0 : -ENOMEM;
}

bool try_handles(void)
{
	bool good = !create(&safe_array[0], "first") && !create(&safe_array[1], "second");

	exported = kmem_cache_create("exported", 32, 0, 0, NULL);
	called_back = kmem_cache_create("called_back", 32, 0, 0, NULL);
	inspected = mempool_create_kmalloc_pool(3, 32);
	beside_it = mempool_create_kmalloc_pool(3, 32);
	resized = mempool_create_kmalloc_pool(3, 32);
	good = good && inspected && inspected->min_nr == 3;
	good = good && resized && !mempool_resize(resized, 4);
	mempool_destroy(resized);
	mempool_destroy(beside_it);
	mempool_destroy(inspected);
	destroy(called_back);
	destroyer(exported);
	kmem_cache_destroy(safe_array[0]);
	kmem_cache_destroy(safe_array[1]);
	return good;
}
