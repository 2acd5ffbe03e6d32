// SPDX-License-Identifier: GPL-2.0-only
/*
 * Blocks for processes. Such a block is whole pages, so it shows no neighbour;
 * it is zeroed, so it shows nothing stale; and each mapping holds a reference,
 * so it never shows the memory's next owner. Only through a mapping can a page be
 * pinned, so the last one keeps its reference until the pins have gone.
 *
 * A file of its own stands for each mapping, and each VMA holds that. The kernel
 * then holds this module, which neither procfs nor sysfs would do, and lets go
 * only after the module's code has returned. The block cannot wait for that file's
 * release, which may follow the release of the driver's own file. It is put when
 * the last VMA closes, while that VMA still holds the driver's file.
 */
#include <linux/anon_inodes.h>
#include <linux/dma-mapping.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/refcount.h>

#include "base/compat.h"
#include "page/dma_setup.h"
#include "page/linger.h"
#include "page/refs.h"
#include "pool/request.h"

struct mapping {
	struct buddy_pool *pool;
	struct buddy_place block;
	size_t size;			/* 0 unless the block is referenced */
	refcount_t vmas;		/* a fork or a split makes more */
	struct buddy_lingerer lingerer;
};

/* Keeps a block from being mapped and pinned between the look at its pages and its release. */
static DEFINE_MUTEX(mappings_lock);

static bool is_last(const struct mapping *mapping)
{
	const struct buddy_page *page = buddy_arena_page(mapping->block.arena, mapping->block.addr);
	unsigned long flags = buddy_pages_lock(pages_of(mapping->pool));
	bool last = page->refs == 1 + !page->freed;

	buddy_pages_unlock(pages_of(mapping->pool), flags);
	return last;
}

static bool is_pinned(const struct mapping *mapping)
{
	size_t offset;

	for (offset = 0; pages_of(mapping->pool)->source && offset < mapping->size;
	     offset += PAGE_SIZE)
		if (buddy_refs_count(mapping->block.addr + offset) > 0)
			return true;
	return false;
}

static void try_put_block(struct mapping *mapping)
{
	mutex_lock(&mappings_lock);
	if (mapping->size && !(is_last(mapping) && is_pinned(mapping))) {
		/* An abandoned pool may be deleted a grace period after its last free. */
		rcu_read_lock();
		buddy_extent_put(pages_of(mapping->pool), mapping->block.arena,
				 mapping->block.addr);
		rcu_read_unlock();
		mapping->size = 0;
	}
	mutex_unlock(&mappings_lock);
}

static bool try_end(struct buddy_lingerer *lingerer)
{
	struct mapping *mapping = container_of(lingerer, struct mapping, lingerer);

	try_put_block(mapping);
	if (mapping->size)
		return false;
	kfree(mapping);
	return true;
}

static int mapping_release(struct inode *inode, struct file *file)
{
	struct mapping *mapping = file->private_data;

	if (!try_end(&mapping->lingerer))
		buddy_linger(&mapping->lingerer);
	return 0;
}

static const struct file_operations mapping_fops = {
	.owner = THIS_MODULE,
	.release = mapping_release,
};

static void vma_open(struct vm_area_struct *vma)
{
	struct file *file = get_file(vma->vm_private_data);
	struct mapping *mapping = file->private_data;

	refcount_inc(&mapping->vmas);
}

static void vma_close(struct vm_area_struct *vma)
{
	struct file *file = vma->vm_private_data;
	struct mapping *mapping = file->private_data;

	if (refcount_dec_and_test(&mapping->vmas))
		try_put_block(mapping);
	fput(file);
}

/* For a debugger, where there are no ordinary pages. generic_access_phys() cannot map RAM. */
static int vma_access(struct vm_area_struct *vma, unsigned long addr, void *buf, int len, int write)
{
	const struct file *file = vma->vm_private_data;
	const struct mapping *mapping = file->private_data;
	size_t offset = (vma->vm_pgoff << PAGE_SHIFT) + addr - vma->vm_start;
	void *ptr = (void *)mapping->block.addr + offset;

	if (offset >= mapping->size || (write && !(vma->vm_flags & VM_WRITE)))
		return -EINVAL;
	len = min_t(int, len, PAGE_SIZE - offset_in_page(addr));
	if (!page_is_ram(buddy_pfn_of(ptr)))
		return IS_ENABLED(CONFIG_HAVE_IOREMAP_PROT) ?
			       generic_access_phys(vma, addr, buf, len, write) : -EINVAL;
	memcpy(write ? ptr : buf, write ? buf : ptr, len);
	return len;
}

static const struct vm_operations_struct vma_ops = {
	.open = vma_open,
	.close = vma_close,
	.access = vma_access,
};

static struct file *mapping_file(struct buddy_pool *pool)
{
	struct mapping *mapping = kzalloc(sizeof(*mapping), GFP_KERNEL);
	struct file *file;

	if (!mapping)
		return ERR_PTR(-ENOMEM);
	mapping->pool = pool;
	refcount_set(&mapping->vmas, 1);
	mapping->lingerer.try_finish = try_end;
	file = anon_inode_getfile("[buddy]", &mapping_fops, mapping, O_RDWR);
	if (IS_ERR(file))
		kfree(mapping);
	return file;
}

/* Take a reference on the user block at @addr, if there is one. */
static bool get_block(struct mapping *mapping, unsigned long addr)
{
	struct buddy_pages *pages = pages_of(mapping->pool);
	struct buddy_extent extent;
	struct buddy_arena *arena;
	unsigned long flags;

	mutex_lock(&mappings_lock);
	rcu_read_lock();
	flags = buddy_pages_lock(pages);
	arena = buddy_pages_find(pages, addr);
	if (arena && !buddy_extent_inspect(pages, arena, addr, &extent) &&
	    extent.owner == BUDDY_OWNER_USER) {
		buddy_arena_page(arena, addr)->refs++;
		mapping->block = (struct buddy_place){ arena, addr };
		mapping->size = extent.size;
	}
	buddy_pages_unlock(pages, flags);
	rcu_read_unlock();
	mutex_unlock(&mappings_lock);
	return mapping->size;
}

static int map_pages(void *from, struct vm_area_struct *vma)
{
	unsigned long to;
	int err = 0;

	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	for (to = vma->vm_start; !err && to < vma->vm_end; to += PAGE_SIZE, from += PAGE_SIZE) {
		err = vm_insert_page(vma, to, virt_to_page(from));
		cond_resched();
	}
	return err;
}

/* Only the DMA API knows how, and it takes a whole allocation and an offset. */
static int map_coherent(const struct mapping *mapping, struct vm_area_struct *vma)
{
	const struct buddy_run *run = &mapping->block.arena->run;
	unsigned long offset = vma->vm_pgoff;
	int err;

	vma->vm_pgoff += (mapping->block.addr - run->start) >> PAGE_SHIFT;
	err = dma_mmap_coherent(pages_of(mapping->pool)->dev, vma, (void *)run->start, run->dma,
				run->size);
	vma->vm_pgoff = offset;
	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	return err;
}

/* A region's pages may have no counts, or no struct page, and need not lie side by side. */
static int map_frames(const void *from, struct vm_area_struct *vma)
{
	unsigned long to, size, pfn = buddy_pfn_of(from);
	int err = 0;

	if (pfn != BUDDY_NO_PFN && !page_is_ram(pfn) &&
	    pgprot_val(vma->vm_page_prot) == pgprot_val(vm_get_page_prot(vma->vm_flags)))
		vma->vm_page_prot = pgprot_decrypted(pgprot_writecombine(vma->vm_page_prot));
	for (to = vma->vm_start; !err && to < vma->vm_end; to += size, from += size) {
		pfn = buddy_pfn_of(from);
		size = PAGE_SIZE;
		while (to + size < vma->vm_end && buddy_pfn_of(from + size) == pfn + PHYS_PFN(size))
			size += PAGE_SIZE;
		err = pfn == BUDDY_NO_PFN ? -EINVAL :
					    remap_pfn_range(vma, to, pfn, size, vma->vm_page_prot);
	}
	return err;
}

/*
 * A long-term pin first migrates a page out of CMA or ZONE_MOVABLE, and tries for ever if
 * it cannot. Only the DMA API gives a pool such pages, from a CMA area in either zone.
 * A module cannot ask for a page's migrate type, so this goes by the zone.
 */
static bool may_be_cma(const struct buddy_run *run)
{
	return IS_ENABLED(CONFIG_DMA_CMA) && run->mapping == BUDDY_MAPPED_STREAMING &&
	       zone_cma_pages(page_zone(virt_to_page((void *)run->start)));
}

static int map(struct mapping *mapping, void *block, struct vm_area_struct *vma, const char **why)
{
	unsigned long pages;

	*why = "the mapping is private; use MAP_SHARED";
	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	*why = "it is no live block from buddy_block_alloc_user()";
	if (!get_block(mapping, (unsigned long)block))
		return -EINVAL;
	*why = "the mapping runs past its end";
	pages = mapping->size >> PAGE_SHIFT;
	if (vma->vm_pgoff >= pages || vma_pages(vma) > pages - vma->vm_pgoff) {
		/* Now, and not with the file: the driver may go on to destroy the pool. */
		try_put_block(mapping);
		return -ENXIO;
	}
	/* dma_mmap_coherent() would show the process whatever now lies at the bus address. */
	*why = "the DMA setup of its device has changed";
	if ((buddy_pool_flags(mapping->pool) & BUDDY_COHERENT) &&
	    buddy_dma_setup_changed(pages_of(mapping->pool)->dev, &mapping->block.arena->run)) {
		try_put_block(mapping);
		return -ENODEV;
	}

	*why = "its memory cannot be entered in page tables";
	if (buddy_pool_flags(mapping->pool) & BUDDY_COHERENT)
		return map_coherent(mapping, vma);
	block += vma->vm_pgoff << PAGE_SHIFT;
	if (!pages_of(mapping->pool)->source || may_be_cma(&mapping->block.arena->run))
		return map_frames(block, vma);
	return map_pages(block, vma);
}

int buddy_mmap(struct buddy_pool *pool, void *block, struct vm_area_struct *vma)
{
	struct file *file = mapping_file(pool);
	const char *why = "there is no memory for a file";
	int err = IS_ERR(file) ? PTR_ERR(file) : map(file->private_data, block, vma, &why);

	if (err) {
		if (__ratelimit(&pages_of(pool)->log.limit))
			pr_err("pool %s: cannot map a block: %s (%d)\n", buddy_pool_name(pool), why,
			       err);
		if (!IS_ERR(file))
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
