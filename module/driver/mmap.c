// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks for processes. Such a block is whole pages, so it shows no neighbour;
 * it is zeroed, so it shows nothing stale; and each mapping holds a reference,
 * so it never shows the memory's next owner.
 */
#include <linux/mm.h>
#include <linux/refcount.h>

#include "pool/request.h"

/* One call of buddy_mmap(), shared by the VMAs that fork() and munmap() make of it. */
struct mapping {
	refcount_t vmas;
	struct buddy_pool *pool;
	struct buddy_place block;
};

static void mapping_open(struct vm_area_struct *vma)
{
	struct mapping *mapping = vma->vm_private_data;

	refcount_inc(&mapping->vmas);
}

static void mapping_put(struct mapping *mapping)
{
	if (!refcount_dec_and_test(&mapping->vmas))
		return;
	/* An abandoned pool may be deleted a grace period after its last free. */
	rcu_read_lock();
	buddy_extent_put(pages_of(mapping->pool), mapping->block.arena, mapping->block.addr);
	rcu_read_unlock();
	kfree(mapping);
}

static void mapping_close(struct vm_area_struct *vma)
{
	mapping_put(vma->vm_private_data);
}

static const struct vm_operations_struct mapping_ops = {
	.open = mapping_open,
	.close = mapping_close,
};

/* Take a reference on the user block at @addr, and return its size; or 0. */
static size_t get_block(struct mapping *mapping, unsigned long addr)
{
	unsigned long flags = buddy_pages_lock(pages_of(mapping->pool));
	struct buddy_arena *arena = buddy_pages_find(pages_of(mapping->pool), addr);
	struct buddy_extent extent;
	size_t size = 0;

	if (arena && !buddy_extent_inspect(pages_of(mapping->pool), arena, addr, &extent) &&
	    extent.owner == BUDDY_OWNER_USER) {
		buddy_arena_page(arena, addr)->refs++;
		mapping->block = (struct buddy_place){ arena, addr };
		size = extent.size;
	}
	buddy_pages_unlock(pages_of(mapping->pool), flags);
	return size;
}

static int map_pages(void *block, size_t size, struct vm_area_struct *vma)
{
	unsigned long pages = size >> PAGE_SHIFT;

	if (vma->vm_pgoff >= pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -ENXIO;
	/* Only the direct map is sure to be physically contiguous, and to be plain memory. */
	if (is_vmalloc_addr(block) || !virt_addr_valid(block))
		return -EINVAL;
	return remap_pfn_range(vma, vma->vm_start, page_to_pfn(virt_to_page(block)) + vma->vm_pgoff,
			       vma->vm_end - vma->vm_start, vma->vm_page_prot);
}

int buddy_mmap(struct buddy_pool *pool, void *block, struct vm_area_struct *vma)
{
	struct mapping *mapping;
	size_t size;
	int err;

	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	mapping = kzalloc(sizeof(*mapping), GFP_KERNEL);
	if (!mapping)
		return -ENOMEM;
	refcount_set(&mapping->vmas, 1);
	mapping->pool = pool;
	size = get_block(mapping, (unsigned long)block);
	if (!size) {
		kfree(mapping);
		return -EINVAL;
	}

	err = map_pages(block, size, vma);
	if (err) {
		mapping_put(mapping);
		return err;
	}
	vma->vm_private_data = mapping;
	vma->vm_ops = &mapping_ops;
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_mmap);
