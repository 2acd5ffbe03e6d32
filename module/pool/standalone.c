// SPDX-License-Identifier: GPL-2.0-only
/* Standalone caches, which take the place of kmem_cache, dma_pool and mempool. Each has a pool. */
#include <linux/log2.h>
#include <linux/nodemask.h>

#include "base/name.h"
#include "guard/patterns.h"
#include "pool/caches.h"
#include "pool/registry.h"
#include "pool/standalone.h"

/* A pool's size bounds its slabs. */
#define NOMINAL_SIZE	SZ_64K
#define SUFFIX_MAX	sizeof("-4294967295")

static void make_harmless(char name[BUDDY_NAME_MAX], const char *wish)
{
	char *at;

	snprintf(name, BUDDY_NAME_MAX, "%s", wish && *wish ? wish : "cache");
	for (at = name; *at; at++)
		if (!strchr(BUDDY_NAME_CHARS, *at) || (at == name && *at == '.'))
			*at = '_';
}

static struct buddy_pool *make_pool(const char *name, const struct buddy_pool_args *args,
				    const char **why)
{
	static atomic_t serial;
	struct buddy_pool *pool = buddy_pool_make(name, NOMINAL_SIZE, args, why);
	char other[BUDDY_NAME_MAX];

	while (pool == ERR_PTR(-EEXIST)) {
		snprintf(other, sizeof(other), "%.*s-%u", (int)(BUDDY_NAME_MAX - SUFFIX_MAX), name,
			 atomic_inc_return(&serial));
		pool = buddy_pool_make(other, NOMINAL_SIZE, args, why);
	}
	return pool;
}

struct buddy_cache *buddy_standalone_create(const char *wish, size_t size,
					    const struct buddy_cache_args *given,
					    struct buddy_origin origin)
{
	struct buddy_pool_args pool_args = {
		.flags = BUDDY_STANDALONE | BUDDY_GROW_ATOMIC |
			 (origin.dev ? BUDDY_COHERENT : BUDDY_PER_NODE),
		.max_size = BUDDY_MAX_SIZE,
		.dev = origin.dev,
	};
	struct buddy_cache_args args = *given;
	char name[BUDDY_NAME_MAX];
	struct buddy_cache *cache;
	struct buddy_pool *pool;
	const char *why;

	make_harmless(name, wish);
	/* A user may know it by either name. */
	args.flags |= buddy_flags_for(name) | buddy_flags_for(wish ?: name);
	pool_args.flags |= buddy_implied_flags(args.flags) & (BUDDY_NO_PERCPU | BUDDY_RECLAIMABLE);
	pool = make_pool(name, &pool_args, &why);
	if (IS_ERR(pool)) {
		pr_err("cannot create cache %s: %s\n", name, why);
		return (void *)pool;
	}
	if (origin.node >= 0 && origin.node < nr_node_ids && node_online(origin.node))
		pages_of(pool)->wished_node = origin.node;
	pages_of(pool)->single_pages = origin.single_pages;
	cache = buddy_cache_make(pool, name, size, &args);
	if (IS_ERR(cache))
		buddy_pool_destroy(pool);
	return cache;
}

struct buddy_cache *buddy_cache_create(struct buddy_pool *pool, const char *name, size_t size,
				       const struct buddy_cache_args *args)
{
	static const struct buddy_cache_args defaults;

	if (IS_ERR(pool)) {
		pr_err("cannot create a cache in a pool that was refused\n");
		return ERR_PTR(-EINVAL);
	}
	args = args ?: &defaults;
	return pool ? buddy_cache_make(pool, name, size, args) :
		      buddy_standalone_create(name, size, args,
					      (struct buddy_origin){ .node = NUMA_NO_NODE });
}
EXPORT_SYMBOL_GPL(buddy_cache_create);

struct buddy_cache *buddy_dma_cache_create_node(const char *name, struct device *dev, size_t size,
						size_t align, size_t boundary, int node)
{
	struct buddy_cache_args args = { .align = align, .boundary = boundary };

	if (!dev) {
		pr_err("cannot create a DMA cache without a device\n");
		return ERR_PTR(-EINVAL);
	}
	/* What a dma_pool's users get without asking. */
	if (!boundary && size <= BUDDY_MAX_SIZE)
		args.boundary = roundup_pow_of_two(max_t(size_t, size, PAGE_SIZE));
	return buddy_standalone_create(name, size, &args, (struct buddy_origin){ dev, node });
}
EXPORT_SYMBOL_GPL(buddy_dma_cache_create_node);

struct buddy_cache *buddy_dma_cache_create(const char *name, struct device *dev, size_t size,
					   size_t align, size_t boundary)
{
	return buddy_dma_cache_create_node(name, dev, size, align, boundary, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(buddy_dma_cache_create);

struct buddy_cache *buddy_cache_create_like_node(const struct buddy_cache *model,
						 unsigned long reserve, int node)
{
	struct buddy_cache_args args;

	if (IS_ERR_OR_NULL(model)) {
		pr_err("cannot create a cache like none\n");
		return ERR_PTR(-EINVAL);
	}
	args = model->args;
	args.flags |= BUDDY_WAIT;
	args.reserve = reserve ?: 1;
	args.limit = 0;
	return buddy_standalone_create(model->name, model->head.size, &args,
				       (struct buddy_origin){ .node = node });
}
EXPORT_SYMBOL_GPL(buddy_cache_create_like_node);

struct buddy_cache *buddy_cache_create_like(const struct buddy_cache *model, unsigned long reserve)
{
	return buddy_cache_create_like_node(model, reserve, NUMA_NO_NODE);
}
EXPORT_SYMBOL_GPL(buddy_cache_create_like);
