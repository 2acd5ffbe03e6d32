// SPDX-License-Identifier: GPL-2.0-only
/*
 * /proc/mapper maps a block of the pool "mapper", and a write to it frees the block.
 * The pool's memory is plain, coherent, streaming, from vmalloc(), or the video memory of
 * QEMU's VGA. Writing an address to the parameter "pin" pins it as RDMA does, and unpins it.
 */
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/proc_fs.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include <buddy.h>

static char *memory = "plain";
module_param(memory, charp, 0);

static struct buddy_range region = { .size = SZ_1M };
static struct buddy_pool *pool;
static void *below, *block;
static struct device *dev;

static int map(struct file *file, struct vm_area_struct *vma)
{
	return buddy_mmap(pool, block, vma);
}

static ssize_t show(struct file *file, char __user *to, size_t count, loff_t *pos)
{
	u32 last = *(u32 *)(block + SZ_256K - sizeof(last));

	return simple_read_from_buffer(to, count, pos, &last, sizeof(last));
}

static ssize_t drop(struct file *file, const char __user *from, size_t count, loff_t *pos)
{
	buddy_free(pool, xchg(&block, NULL));
	return count;
}

static const struct proc_ops ops = { .proc_mmap = map, .proc_read = show, .proc_write = drop };

static int pin(const char *text, const struct kernel_param *param)
{
	unsigned long addr;
	struct page *page;
	int ret = kstrtoul(text, 0, &addr);

	ret = ret ?: pin_user_pages_fast(addr, 1, FOLL_WRITE | FOLL_LONGTERM, &page);
	if (ret != 1)
		return ret ?: -EIO;
	unpin_user_page(page);
	return 0;
}

module_param_call(pin, pin, NULL, NULL, 0200);

static struct buddy_pool *make_pool(void)
{
	struct pci_dev *vga;

	if (!strcmp(memory, "plain"))
		return buddy_pool_create("mapper", SZ_1M, NULL);
	if (!strcmp(memory, "coherent") || !strcmp(memory, "streaming")) {
		unsigned int flags = strcmp(memory, "coherent") ? 0 : BUDDY_COHERENT;

		dev = root_device_register("mapper");
		dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(64));
		return buddy_pool_create("mapper", SZ_1M,
					 &(struct buddy_pool_args){ .flags = flags, .dev = dev });
	}
	if (!strcmp(memory, "vmalloc")) {
		region.start = vmalloc(region.size);
	} else {
		vga = pci_get_device(0x1234, 0x1111, NULL);
		if (!vga || pci_enable_device(vga))
			return ERR_PTR(-ENODEV);
		region.start = (void __force *)ioremap_wc(pci_resource_start(vga, 0), region.size);
		pci_dev_put(vga);
	}
	return buddy_pool_create("mapper", 0,
				 &(struct buddy_pool_args){ .regions = &region, .nr_regions = 1 });
}

static int __init mapper_init(void)
{
	pool = make_pool();
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	below = buddy_block_alloc_user(pool, SZ_256K, GFP_KERNEL);
	block = buddy_block_alloc_user(pool, SZ_256K, GFP_KERNEL);
	return proc_create("mapper", 0600, NULL, &ops) ? 0 : -ENOMEM;
}

static void __exit mapper_exit(void)
{
	remove_proc_entry("mapper", NULL);
	buddy_free(pool, block);
	buddy_free(pool, below);
	WARN_ON(buddy_pool_destroy(pool));
	if (dev)
		root_device_unregister(dev);
	else if (!strcmp(memory, "vmalloc"))
		vfree(region.start);
	else if (region.start)
		iounmap((void __iomem __force *)region.start);
}

module_init(mapper_init);
module_exit(mapper_exit);
MODULE_DESCRIPTION("Maps a block of any kind of pool");
MODULE_LICENSE("GPL");
