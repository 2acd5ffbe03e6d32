// SPDX-License-Identifier: GPL-2.0-only
/*
 * An skb, a pipe or a bio takes and drops references on single pages, so each
 * page of an arena gets a count of its own; a compound page has one for all. The count is
 * biased, because up to Linux 6.12 at least, a mistaken kfree() drops a reference too.
 * That then frees nothing, and leaves the count short for the checker to find.
 */
#include <linux/kmemleak.h>
#include <linux/mm.h>

#include "base/shadow.h"
#include "page/refs.h"

/* More than a page has objects. */
#define BIAS	USHRT_MAX
#define AT_REST	(BIAS + 1)

/* A caller's region may be any mapping, or none. */
unsigned long buddy_pfn_of(const void *ptr)
{
	if (!is_vmalloc_addr(ptr))
		return virt_addr_valid(ptr) ? page_to_pfn(virt_to_page(ptr)) : BUDDY_NO_PFN;
#ifdef CONFIG_X86
	/* Device memory has no struct page, which with 32 bits the other way would read. */
	return PHYS_PFN(slow_virt_to_phys((void *)ptr));
#else
	return vmalloc_to_page(ptr) ? vmalloc_to_pfn(ptr) : BUDDY_NO_PFN;
#endif
}

/* NULL for coherent memory that lies in its device. */
static struct page *page_at(unsigned long addr)
{
	unsigned long pfn;

	if (!is_vmalloc_addr((void *)addr))
		return virt_to_head_page((void *)addr);
	pfn = buddy_pfn_of((void *)addr);
	return pfn_valid(pfn) ? pfn_to_page(pfn) : NULL;
}

/* A page that came with no count, inside a larger allocation, is marked in page_private(). */
void buddy_refs_begin(const struct buddy_run *run, gfp_t gfp)
{
	unsigned long addr;

	for (addr = run->start; addr < run->start + run->size; addr += PAGE_SIZE) {
		struct page *page = page_at(addr);

		if (!page)
			continue;
		set_page_private(page, !page_ref_count(page));
		page_ref_add(page, BIAS + page_private(page));
		addr += page_size(page) - PAGE_SIZE;
	}
	buddy_shadow_hide(run->start, run->size);
	/* Scanned for pointers, and never itself a leak. */
	kmemleak_alloc((void *)run->start, run->size, 0, gfp);
}

/* The references that others hold on the page at @addr; below 0 if some were dropped in error. */
int buddy_refs_count(unsigned long addr)
{
	const struct page *page = page_at(addr);

	return page ? page_ref_count(page) - AT_REST : 0;
}

static void forget(const struct buddy_run *run)
{
	kmemleak_free_part((void *)run->start, run->size);
	buddy_shadow_show(run->start, run->size, run->size);
}

/* Free single or compound pages. One that is still referenced goes with its last reference. */
void buddy_refs_free(const struct buddy_run *run)
{
	unsigned long addr;

	forget(run);
	for (addr = run->start; addr < run->start + run->size;) {
		struct page *page = page_at(addr);

		page_ref_sub(page, BIAS + min(buddy_refs_count(addr), 0));
		addr += page_size(page);
		__free_pages(page, compound_order(page));
		cond_resched();
	}
}

/* Give the pages the counts that they came with. Returns false at one that is still referenced. */
bool buddy_refs_try_end(const struct buddy_run *run)
{
	unsigned long addr;

	for (addr = run->start; addr < run->start + run->size; addr += PAGE_SIZE) {
		struct page *page = page_at(addr);
		int count = page ? page_ref_count(page) : 0;

		/* An earlier call got past this one. */
		if (count < BIAS / 2)
			continue;
		if (count > AT_REST || !page_ref_freeze(page, count))
			return false;
		if (!page_private(page))
			page_ref_unfreeze(page, 1);
		set_page_private(page, 0);
	}
	forget(run);
	return true;
}
