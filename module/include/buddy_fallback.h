/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every call that "make port" emits, in terms of the kernel's own allocators, for a kernel that
 * has no buddy.ko. This file needs no other of buddy's, so a driver may ship it as its <buddy.h>.
 * That header and <buddy_port.h> describe the calls; none of their checks is made here.
 */
#ifndef _BUDDY_FALLBACK_H
#define _BUDDY_FALLBACK_H

#include <linux/device.h>
#include <linux/dmapool.h>
#include <linux/err.h>
#include <linux/mempool.h>
#include <linux/rcupdate.h>
#include <linux/slab.h>

/* One of the first three is set. */
struct buddy_cache {
	struct kmem_cache *slab;
	mempool_t *mempool;
	struct dma_pool *dma;

	/* For devres, which compares functions, while each file has its own copy of this one. */
	struct device *dev;
	void (*release)(void *cache);
};

static inline struct buddy_cache *buddy_cache_or_null(struct buddy_cache *cache)
{
	return IS_ERR(cache) ? NULL : cache;
}

static inline void buddy_fallback_release(const struct buddy_cache *cache)
{
	dma_pool_destroy(cache->dma);
	mempool_destroy(cache->mempool);
	kmem_cache_destroy(cache->slab);
}

static inline struct buddy_cache *buddy_fallback_wrap(struct buddy_cache made)
{
	struct buddy_cache *cache = NULL;

	if (made.slab || made.mempool || made.dma)
		cache = kmalloc(sizeof(*cache), GFP_KERNEL);
	if (!cache) {
		buddy_fallback_release(&made);
		return ERR_PTR(-ENOMEM);
	}
	*cache = made;
	return cache;
}

static inline int buddy_cache_destroy(struct buddy_cache *cache)
{
	if (!IS_ERR_OR_NULL(cache)) {
		buddy_fallback_release(cache);
		kfree(cache);
	}
	return 0;
}

static inline int buddy_cache_init(struct buddy_cache **place, struct buddy_cache *cache)
{
	*place = buddy_cache_or_null(cache);
	return PTR_ERR_OR_ZERO(cache);
}

static inline void buddy_cache_exit(struct buddy_cache **place)
{
	buddy_cache_destroy(*place);
	*place = NULL;
}

static inline struct buddy_cache *buddy_cache_create_slab(const char *name, size_t size,
							  size_t align, slab_flags_t flags,
							  void (*ctor)(void *object))
{
	return buddy_fallback_wrap((struct buddy_cache){
		.slab = kmem_cache_create(name, size, align, flags, ctor),
	});
}

#define BUDDY_CACHE(type, flags) \
	buddy_cache_create_slab(#type, sizeof(struct type), __alignof__(struct type), flags, NULL)

static inline struct buddy_cache *buddy_fallback_mempool(unsigned long reserve,
							 mempool_alloc_t *alloc,
							 mempool_free_t *free, void *data, int node)
{
	return buddy_fallback_wrap((struct buddy_cache){
		.mempool = mempool_create_node(reserve, alloc, free, data, GFP_KERNEL, node),
	});
}

static inline struct buddy_cache *buddy_cache_create_like_node(const struct buddy_cache *model,
							       unsigned long reserve, int node)
{
	if (IS_ERR_OR_NULL(model) || !model->slab)
		return ERR_PTR(-EINVAL);
	return buddy_fallback_mempool(reserve, mempool_alloc_slab, mempool_free_slab, model->slab,
				      node);
}

static inline struct buddy_cache *buddy_cache_create_like(const struct buddy_cache *model,
							  unsigned long reserve)
{
	return buddy_cache_create_like_node(model, reserve, NUMA_NO_NODE);
}

static inline struct buddy_cache *buddy_cache_create_kmalloc(const char *name, size_t size,
							     unsigned long reserve, int node)
{
	return buddy_fallback_mempool(reserve, mempool_kmalloc, mempool_kfree, (void *)size, node);
}

static inline struct buddy_cache *buddy_cache_create_pages(const char *name, unsigned int order,
							   unsigned long reserve, int node)
{
	return buddy_fallback_mempool(reserve, mempool_alloc_pages, mempool_free_pages,
				      (void *)(unsigned long)order, node);
}

static inline struct buddy_cache *buddy_dma_cache_create(const char *name, struct device *dev,
							 size_t size, size_t align, size_t boundary)
{
	return buddy_fallback_wrap((struct buddy_cache){
		.dma = dma_pool_create(name, dev, size, align, boundary),
	});
}

/* A macro, since only a kernel that has dma_pool_create_node() can have a caller of this. */
#define buddy_dma_cache_create_node(...) \
	buddy_fallback_wrap((struct buddy_cache){ .dma = dma_pool_create_node(__VA_ARGS__) })

static inline void buddy_fallback_detach(void *cache)
{
	buddy_cache_destroy(cache);
}

static inline struct buddy_cache *devm_buddy_dma_cache_create(const char *name, struct device *dev,
							      size_t size, size_t align,
							      size_t boundary)
{
	struct buddy_cache *cache = buddy_dma_cache_create(name, dev, size, align, boundary);

	if (IS_ERR(cache))
		return cache;
	cache->dev = dev;
	cache->release = buddy_fallback_detach;
	return devm_add_action_or_reset(dev, cache->release, cache) ? ERR_PTR(-ENOMEM) : cache;
}

static inline void devm_buddy_dma_cache_destroy(struct buddy_cache *cache)
{
	if (!IS_ERR_OR_NULL(cache))
		devm_release_action(cache->dev, cache->release, cache);
}

static inline void *buddy_cache_alloc_node(struct buddy_cache *cache, gfp_t gfp, int node)
{
	return cache->mempool ? mempool_alloc(cache->mempool, gfp) :
				kmem_cache_alloc_node(cache->slab, gfp, node);
}

static inline void *buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	return cache->mempool ? mempool_alloc(cache->mempool, gfp) :
				kmem_cache_alloc(cache->slab, gfp);
}

static inline void *buddy_cache_zalloc(struct buddy_cache *cache, gfp_t gfp)
{
	return kmem_cache_zalloc(cache->slab, gfp);
}

static inline void buddy_cache_free(struct buddy_cache *cache, void *object)
{
	if (object && cache->mempool)
		mempool_free(object, cache->mempool);
	else if (object)
		kmem_cache_free(cache->slab, object);
}

#define buddy_cache_free_rcu_head(cache, object, member) \
	do { (void)(cache); kfree_rcu(object, member); } while (0)

static inline size_t buddy_cache_alloc_bulk(struct buddy_cache *cache, gfp_t gfp, size_t count,
					    void **objects)
{
	return kmem_cache_alloc_bulk(cache->slab, gfp, count, objects) ? count : 0;
}

static inline void buddy_cache_free_bulk(struct buddy_cache *cache, size_t count, void **objects)
{
	kmem_cache_free_bulk(cache->slab, count, objects);
}

static inline struct page *buddy_cache_alloc_page(struct buddy_cache *cache, gfp_t gfp)
{
	return mempool_alloc(cache->mempool, gfp);
}

static inline void buddy_cache_free_page(struct buddy_cache *cache, struct page *page)
{
	mempool_free(page, cache->mempool);
}

static inline void *buddy_cache_alloc_dma(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *handle)
{
	return dma_pool_alloc(cache->dma, gfp, handle);
}

static inline void *buddy_cache_zalloc_dma(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *handle)
{
	return dma_pool_zalloc(cache->dma, gfp, handle);
}

static inline void buddy_cache_free_dma(struct buddy_cache *cache, void *object, dma_addr_t handle)
{
	dma_pool_free(cache->dma, object, handle);
}

static inline void buddy_cache_shrink(struct buddy_cache *cache)
{
	kmem_cache_shrink(cache->slab);
}

static inline unsigned int buddy_cache_size(const struct buddy_cache *cache)
{
	return kmem_cache_size(cache->slab);
}

#endif /* _BUDDY_FALLBACK_H */
