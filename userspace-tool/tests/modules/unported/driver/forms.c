// SPDX-License-Identifier: GPL-2.0-only
/* Each form of pool that has a counterpart. The includes are under a condition. */
#ifndef __KERNEL__
#include "userspace.h"
#else
#include <linux/dmapool.h>
#include <linux/slab.h>

#include "../include/nearby.h"
#endif

#define HEAP_OF(state)	((state)->safe_heap)

static struct kmem_cache *safe_constructed;

static void construct(void *object)
{
	*(long *)object = 42;
}

static bool cycle(mempool_t *pool)
{
	long *object = mempool_alloc(pool, GFP_NOIO);
	bool good = *object == 42;

	mempool_free(object, /* the order changes */ pool);
	return good;
}

static bool try_reserves(struct state *state)
{
	struct page *page;
	bool good;

	safe_constructed = kmem_cache_create("constructed", 64, 0,
					     SLAB_PANIC | SLAB_TYPESAFE_BY_RCU, construct);
	if (mempool_init_slab_pool(&state->safe_embedded, 2, safe_constructed))
		return false;
	good = mempool_initialized(&state->safe_embedded) && cycle(&state->safe_embedded);
	mempool_exit(&state->safe_embedded);
	kmem_cache_destroy(safe_constructed);

	state->safe_pages = mempool_create_page_pool(2, 1);
	HEAP_OF(state) = mempool_create_node(2, mempool_kmalloc, mempool_kfree, (void *)512UL,
					     GFP_KERNEL, first_online_node);
	if (!state->safe_pages || !HEAP_OF(state))
		return false;
	page = mempool_alloc(state->safe_pages, GFP_NOIO);
	memset(page_address(page), 1, 2 * PAGE_SIZE);
	mempool_free(page, state->safe_pages);
	mempool_free(mempool_alloc(HEAP_OF(state), GFP_NOIO), HEAP_OF(state));
	mempool_destroy(state->safe_pages);
	mempool_destroy(HEAP_OF(state));
	return good;
}

bool try_forms(struct state *state, struct device *dev)
{
	struct dma_pool *pool;
	dma_addr_t dma;
	u8 *object;

	state->safe_untyped = dma_pool_create("plain", dev, 100, 4, 0);
	pool = dev ? (struct dma_pool *)state->safe_untyped : state->safe_nearby;
	object = pool ? dma_pool_zalloc(pool, GFP_KERNEL, &dma) : NULL;
	if (!object || object[99])
		return false;
	dma_pool_free(pool, object, dma);
	dma_pool_destroy(state->safe_untyped);
	return try_reserves(state);
}
