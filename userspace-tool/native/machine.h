/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_NATIVE_MACHINE_H
#define BUDDY_NATIVE_MACHINE_H

#include <linux/gfp.h>

void machine_patch(void);
int gpu_buddy_module_init(void);	/* which scripts/native makes global */
void machine_boot(void);

/* No header outside mm/ declares these. */
void memblock_free_all(void);
void free_unref_page(struct page *page, unsigned int order);
void kmem_cache_init(void);
int init_per_zone_wmark_min(void);
#ifdef CONFIG_NUMA
struct page *alloc_frozen_pages_noprof(gfp_t gfp, unsigned int order);
struct page *__alloc_frozen_pages_noprof(gfp_t gfp, unsigned int order, int node,
					 nodemask_t *nodes, unsigned int alloc_flags);
struct page *__alloc_pages_noprof(gfp_t gfp, unsigned int order, int node, nodemask_t *nodes,
				  unsigned int alloc_flags);
#endif

#endif /* BUDDY_NATIVE_MACHINE_H */
