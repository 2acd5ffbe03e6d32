// SPDX-License-Identifier: GPL-2.0-only
/*
 * Pools and caches that go when their driver detaches, in reverse order of creation.
 * Each holds the module, because a device can outlive the one that made them.
 */
#include <linux/device.h>
#include <linux/module.h>

#include "driver/devm.h"
#include "pool/caches.h"
#include "pool/registry.h"

static bool has_managed;

/* A task may have been preempted in this file, just after it dropped the last reference. */
void buddy_devm_exit(void)
{
	if (READ_ONCE(has_managed))
		synchronize_rcu_tasks();
}

static int manage(struct device *dev, void (*release)(void *thing), void *thing)
{
	WRITE_ONCE(has_managed, true);
	__module_get(THIS_MODULE);
	return devm_add_action_or_reset(dev, release, thing);
}

static void release_pool(void *pool)
{
	buddy_pool_abandon(pool);
	module_put(THIS_MODULE);
}

struct buddy_pool *devm_buddy_pool_create(struct device *dev, const char *name, size_t size,
					  const struct buddy_pool_args *args)
{
	struct buddy_pool *pool = buddy_pool_create(name, size, args);

	if (!IS_ERR(pool) && manage(dev, release_pool, pool))
		return ERR_PTR(-ENOMEM);
	return pool;
}
EXPORT_SYMBOL_GPL(devm_buddy_pool_create);

static void release_cache(void *cache)
{
	buddy_cache_abandon(cache);
	module_put(THIS_MODULE);
}

struct buddy_cache *devm_buddy_cache_create(struct device *dev, struct buddy_pool *pool,
					    const char *name, size_t size,
					    const struct buddy_cache_args *args)
{
	struct buddy_cache *cache = buddy_cache_create(pool, name, size, args);

	if (!IS_ERR(cache) && manage(dev, release_cache, cache))
		return ERR_PTR(-ENOMEM);
	return cache;
}
EXPORT_SYMBOL_GPL(devm_buddy_cache_create);

struct buddy_cache *devm_buddy_dma_cache_create(const char *name, struct device *dev, size_t size,
						size_t align, size_t boundary)
{
	struct buddy_cache *cache = buddy_dma_cache_create(name, dev, size, align, boundary);

	if (!IS_ERR(cache) && manage(dev, release_cache, cache))
		return ERR_PTR(-ENOMEM);
	return cache;
}
EXPORT_SYMBOL_GPL(devm_buddy_dma_cache_create);

void devm_buddy_dma_cache_destroy(struct buddy_cache *cache)
{
	if (!IS_ERR_OR_NULL(cache))
		devm_release_action(cache->objects->pages.dev, release_cache, cache);
}
EXPORT_SYMBOL_GPL(devm_buddy_dma_cache_destroy);
