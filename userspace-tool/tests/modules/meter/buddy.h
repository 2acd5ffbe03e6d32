/* SPDX-License-Identifier: GPL-2.0-only */
/* Stands before the real <buddy.h>, and times a port's allocations and frees. See meter.c. */
#ifndef METER_BUDDY_H
#define METER_BUDDY_H

#include_next <buddy.h>

struct meter_call {
	unsigned long flags;
	u64 start;
};

void meter_begin(struct meter_call *call);
void meter_end(struct meter_call *call, const char *module);

static __always_inline void *metered_alloc(struct buddy_cache *cache, gfp_t gfp, dma_addr_t *dma,
					   bool is_dma, bool zero)
{
	struct meter_call call;
	void *object;

	meter_begin(&call);
	if (is_dma)
		object = zero ? buddy_cache_zalloc_dma(cache, gfp, dma) :
				buddy_cache_alloc_dma(cache, gfp, dma);
	else
		object = zero ? buddy_cache_zalloc(cache, gfp) : buddy_cache_alloc(cache, gfp);
	meter_end(&call, KBUILD_MODNAME);
	return object;
}

static __always_inline void metered_free(struct buddy_cache *cache, void *object, dma_addr_t dma,
					 bool is_dma)
{
	struct meter_call call;

	meter_begin(&call);
	if (is_dma)
		buddy_cache_free_dma(cache, object, dma);
	else
		buddy_cache_free(cache, object);
	meter_end(&call, KBUILD_MODNAME);
}

#undef buddy_cache_alloc
#undef buddy_cache_zalloc
#undef buddy_cache_alloc_dma
#undef buddy_cache_zalloc_dma
#undef buddy_cache_free
#undef buddy_cache_free_dma
#define buddy_cache_alloc(...)		metered_alloc(__VA_ARGS__, NULL, false, false)
#define buddy_cache_zalloc(...)		metered_alloc(__VA_ARGS__, NULL, false, true)
#define buddy_cache_alloc_dma(...)	metered_alloc(__VA_ARGS__, true, false)
#define buddy_cache_zalloc_dma(...)	metered_alloc(__VA_ARGS__, true, true)
#define buddy_cache_free(...)		metered_free(__VA_ARGS__, 0, false)
#define buddy_cache_free_dma(...)	metered_free(__VA_ARGS__, true)

#endif /* METER_BUDDY_H */
