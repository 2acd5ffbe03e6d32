/* SPDX-License-Identifier: GPL-2.0-only */
/* Pages, and the memory in which the allocator keeps its own structures. */
#ifndef BUDDY_SHIM_MEMORY_H
#define BUDDY_SHIM_MEMORY_H

/* The allocator's page. The machine's may be larger, which only mmap.c has to know. */
#define PAGE_SHIFT		12
#define PAGE_SIZE		BIT(PAGE_SHIFT)
#define PAGE_MASK		(~(PAGE_SIZE - 1))
#define SMP_CACHE_BYTES		64
#define PAGE_ALIGN(size)	ALIGN(size, PAGE_SIZE)
#define PAGE_ALIGNED(addr)	IS_ALIGNED((unsigned long)(addr), PAGE_SIZE)
#define MAX_PAGE_ORDER		10
#define POISON_FREE		0x6b

/* mmap() has no zones or reserves, and no way to try harder. */
#define __GFP_ACCOUNT			0U
#define __GFP_DMA			0U
#define __GFP_DMA32			0U
#define __GFP_HARDWALL			0U
#define __GFP_KSWAPD_RECLAIM		0U
#define __GFP_MEMALLOC			0U
#define __GFP_NOFAIL			0U
#define __GFP_NOLOCKDEP			0U
#define __GFP_NOMEMALLOC		0U
#define __GFP_NORETRY			0U
#define __GFP_NOWARN			0U
#define __GFP_RECLAIMABLE		0U
#define __GFP_RETRY_MAYFAIL		0U
#define __GFP_THISNODE			0U
#define __GFP_DIRECT_RECLAIM		GFP_KERNEL
#define gfpflags_allow_blocking(gfp)	((bool)((gfp) & GFP_KERNEL))

/* Zeroed, and aligned to a cache line. */
void *shim_zalloc(size_t size);
void kfree(const void *ptr);

#define kzalloc(size, ...)		shim_zalloc(size)
#define kzalloc_node			kzalloc
#define kmalloc_node			kzalloc
#define kvzalloc			kzalloc
#define kvmalloc			kzalloc
#define kvcalloc(count, size, ...)	shim_zalloc(size_mul(count, size))
#define kcalloc				kvcalloc
#define kvfree				kfree
#define kmalloc_size_roundup(size)	(size)

static inline void memset16(u16 *to, u16 value, size_t count)
{
	while (count--)
		*to++ = value;
}

static inline void *memset_l(unsigned long *to, unsigned long value, size_t count)
{
	while (count--)
		to[count] = value;
	return to;
}

#define clear_page(page)		memset(page, 0, PAGE_SIZE)
#define prefetchw(ptr)			__builtin_prefetch(ptr, 1)
#define get_kernel_nofault(value, ptr)	shim_peek(&(value), ptr, sizeof(value))

int shim_peek(void *to, const void *from, size_t size);

#endif /* BUDDY_SHIM_MEMORY_H */
