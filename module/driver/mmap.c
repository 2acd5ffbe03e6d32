// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks for processes. Such a block is whole pages, so it shows no neighbour;
 * it is zeroed, so it shows nothing stale; and each mapping holds a reference,
 * so it never shows the memory's next owner.
 *
 * A file of its own stands for each mapping, and each VMA holds that. The kernel
 * then holds this module, which neither procfs nor sysfs would do, and lets go
 * only after the module's code has returned.
 */
#include <linux/anon_inodes.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/mm.h>
#include <linux/module.h>

#include "pool/request.h"

struct mapping {
	struct buddy_pool *pool;
	struct buddy_place block;	/* with no arena until it is referenced */
};

static int mapping_release(struct inode *inode, struct file *file)
{
	struct mapping *mapping = file->private_data;

	/* An abandoned pool may be deleted a grace period after its last free. */
	rcu_read_lock();
	if (mapping->block.arena)
		buddy_extent_put(pages_of(mapping->pool), mapping->block.arena,
				 mapping->block.addr);
	rcu_read_unlock();
	kfree(mapping);
	return 0;
}

static const struct file_operations mapping_fops = {
	.owner = THIS_MODULE,
	.release = mapping_release,
};

static void vma_open(struct vm_area_struct *vma)
{
	get_file(vma->vm_private_data);
}

static void vma_close(struct vm_area_struct *vma)
{
	fput(vma->vm_private_data);
}

static const struct vm_operations_struct vma_ops = {
	.open = vma_open,
	.close = vma_close,
};

static struct file *mapping_file(struct buddy_pool *pool)
{
	struct mapping *mapping = kzalloc(sizeof(*mapping), GFP_KERNEL);
	struct file *file;

	if (!mapping)
		return ERR_PTR(-ENOMEM);
	file = anon_inode_getfile("[buddy]", &mapping_fops, mapping, O_RDWR);
	if (IS_ERR(file))
		kfree(mapping);
	else
		mapping->pool = pool;
	return file;
}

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
	struct file *file;
	size_t size;
	int err;

	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	file = mapping_file(pool);
	if (IS_ERR(file))
		return PTR_ERR(file);
	size = get_block(file->private_data, (unsigned long)block);
	err = size ? map_pages(block, size, vma) : -EINVAL;
	if (err) {
		fput(file);
		return err;
	}
	vma->vm_private_data = file;
	vma->vm_ops = &vma_ops;
	/* sysfs allows a close method only to a VMA that has left it. */
	if (file_inode(vma->vm_file)->i_sb->s_magic == SYSFS_MAGIC)
		vma_set_file(vma, file);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_mmap);
