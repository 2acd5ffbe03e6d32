// SPDX-License-Identifier: GPL-2.0-only
/* Each of the kernel's allocators, and what a ported driver has in its place. */
#include "oracle.h"

#include <linux/dmapool.h>

/* A merged cache would start with the slabs of others. 6.1 has no flag for just that. */
#ifndef SLAB_NO_MERGE
#define SLAB_NO_MERGE SLAB_NOLEAKTRACE
#endif

#define DEFINE_CALLS(name, alloc_call, free_call)					\
static void *alloc_from_##name(struct allocator *a, gfp_t gfp, dma_addr_t *dma)		\
{											\
	return alloc_call;								\
}											\
static void free_to_##name(struct allocator *a, void *object, dma_addr_t dma)		\
{											\
	free_call;									\
}

DEFINE_CALLS(nothing, NULL, (void)0)
DEFINE_CALLS(slab, kmem_cache_alloc(a->slab, gfp), kmem_cache_free(a->slab, object))
DEFINE_CALLS(dma_pool, dma_pool_alloc(a->dma_pool, gfp, dma),
	     dma_pool_free(a->dma_pool, object, dma))
DEFINE_CALLS(mempool, mempool_alloc(a->mempool, gfp), mempool_free(object, a->mempool))
DEFINE_CALLS(kmalloc, kmalloc(a->size, gfp), kfree(object))
DEFINE_CALLS(cache, buddy_cache_alloc(a->cache, gfp), buddy_cache_free(a->cache, object))
DEFINE_CALLS(dma_cache, buddy_cache_alloc_dma(a->cache, gfp, dma),
	     buddy_cache_free_dma(a->cache, object, dma))
DEFINE_CALLS(pool, buddy_alloc(a->pool, a->size, gfp), buddy_free(a->pool, object))

#define USE_CALLS(name) (a->alloc = alloc_from_##name, a->free = free_to_##name)

static bool create_theirs(struct allocator *a, enum kind kind)
{
	if (kind == SLAB || kind == MEMPOOL)
		a->slab = kmem_cache_create(a->name, a->size, 0, SLAB_NO_MERGE, NULL);
	switch (kind) {
	case SLAB:
		USE_CALLS(slab);
		return a->slab;
	case DMA:
		USE_CALLS(dma_pool);
		a->dma_pool = dma_pool_create(a->name, dma_device, a->size, 0, 0);
		return a->dma_pool;
	case MEMPOOL:
		USE_CALLS(mempool);
		a->mempool = a->slab ? mempool_create_slab_pool(MEMPOOL_RESERVE, a->slab) : NULL;
		return a->mempool;
	default:
		USE_CALLS(kmalloc);
		return true;
	}
}

static bool create_ours(struct allocator *a, enum kind kind)
{
	static const struct buddy_pool_args growing = { .max_size = SZ_256M };

	switch (kind) {
	case SLAB:
		USE_CALLS(cache);
		a->cache = buddy_cache_create(NULL, a->name, a->size, NULL);
		return !IS_ERR(a->cache);
	case DMA:
		USE_CALLS(dma_cache);
		a->cache = buddy_dma_cache_create(a->name, dma_device, a->size, 0, 0);
		return !IS_ERR(a->cache);
	case MEMPOOL:
		USE_CALLS(cache);
		a->model = buddy_cache_create(NULL, a->name, a->size, NULL);
		a->cache = buddy_cache_create_like(a->model, MEMPOOL_RESERVE);
		return !IS_ERR(a->cache);
	default:
		USE_CALLS(pool);
		a->pool = buddy_pool_create(a->name, SZ_1M, &growing);
		return !IS_ERR(a->pool);
	}
}

void allocator_create(struct allocator *a, enum side who, enum kind kind, size_t size)
{
	static unsigned int serial;

	*a = (struct allocator){ .size = size };
	snprintf(a->name, sizeof(a->name), "oracle%u", serial++);
	if (kind != NOTHING) {
		if (who == OURS ? create_ours(a, kind) : create_theirs(a, kind))
			return;
		expect(false, "cannot create %s, of kind %d", side_name(who), kind);
	}
	USE_CALLS(nothing);
}

void allocator_destroy(struct allocator *a)
{
	int err;

	release(a, ULONG_MAX);
	mempool_destroy(a->mempool);
	kmem_cache_destroy(a->slab);
	dma_pool_destroy(a->dma_pool);
	err = buddy_cache_destroy(a->cache) ?: buddy_cache_destroy(a->model) ?:
	      buddy_pool_destroy(a->pool);
	if (err)
		expect(false, "cannot destroy %s: error %d", a->name, err);
}

unsigned long hold(struct allocator *a, unsigned long count, gfp_t gfp)
{
	unsigned long got;

	for (got = 0; got < count; got++) {
		dma_addr_t dma = 0;
		struct held_object *object = a->alloc(a, gfp | __GFP_NOWARN, &dma);

		if (!object)
			break;
		*object = (struct held_object){ .next = a->held, .dma = dma };
		a->held = object;
		if (gfpflags_allow_blocking(gfp))
			cond_resched();
	}
	return got;
}

void release(struct allocator *a, unsigned long count)
{
	for (; count && a->held; count--) {
		struct held_object *object = a->held;

		a->held = object->next;
		a->free(a, object, object->dma);
		cond_resched();
	}
}
