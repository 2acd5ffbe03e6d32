// SPDX-License-Identifier: GPL-2.0-only
/*
 * A DMA pool that outlives its driver. Loading binds and unbinds the driver, and changes
 * the device's DMA setup. /proc/outlive maps a block. Unloading destroys the pool, and
 * logs what became of its page and of a stranger's.
 */
#include <linux/dma-direct.h>
#include <linux/dma-map-ops.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
#include <linux/sizes.h>

#include <buddy.h>

/* The pool biases the count of each page that it holds by more than this. */
#define HELD	1000

static char *change = "nothing";
module_param(change, charp, 0);
static bool coherent;
module_param(coherent, bool, 0);

static struct platform_device *platform;
static struct buddy_pool *pool;
static struct page *stranger;
static void *block;
static bool misdirected;

static bool is(const char *name)
{
	return !strcmp(change, name);
}

/* As "dma-ranges" does. The driver core frees the map at an unbind. */
static int set_range(struct device *dev, phys_addr_t cpu, dma_addr_t bus)
{
	struct bus_dma_region *map = kcalloc(2, sizeof(*map), GFP_KERNEL);

	if (!map)
		return -ENOMEM;
	*map = (struct bus_dma_region){ .cpu_start = cpu, .dma_start = bus, .size = SZ_2G };
	/* Linux 6.1 also has their difference, in a last member. */
	if (sizeof(*map) > offsetofend(struct bus_dma_region, size))
		((u64 *)(map + 1))[-1] = cpu - bus;
	dev->dma_range_map = map;
	return 0;
}

static int make_pool(struct device *dev)
{
	struct buddy_pool_args args = { .flags = coherent ? BUDDY_COHERENT : 0, .dev = dev };
	int err = dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(64));

	if (err)
		return err;
	pool = buddy_pool_create("outlive", PAGE_SIZE, &args);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	block = buddy_block_alloc_user(pool, PAGE_SIZE, GFP_KERNEL);
	return block ? 0 : -ENOMEM;
}

static int probe(struct platform_device *pdev)
{
	int err = strstarts(change, "ranges") ? set_range(&pdev->dev, 0, SZ_16M) : 0;

	return err ?: make_pool(&pdev->dev);
}

static void wrong_free(struct device *dev, size_t size, void *cpu, dma_addr_t dma,
		       unsigned long attrs)
{
	misdirected = true;
}

static void wrong_free_pages(struct device *dev, size_t size, struct page *page, dma_addr_t dma,
			     enum dma_data_direction direction)
{
	misdirected = true;
}

static const struct dma_map_ops other_ops = { .free = wrong_free, .free_pages = wrong_free_pages };

/* What the next driver's probe might do. */
static int set_up_again(struct device *dev)
{
	if (is("ranges-back"))
		return set_range(dev, 0, SZ_16M);
	if (is("ranges-moved"))
		return set_range(dev, page_to_phys(stranger), buddy_dma_addr(pool, block));
	if (is("ops")) {
		set_dma_ops(dev, &other_ops);
		return get_dma_ops(dev) == &other_ops ? 0 : -EOPNOTSUPP;
	}
#ifdef CONFIG_DMA_CMA
	if (is("cma"))
		dev->cma_area = ZERO_SIZE_PTR;
#endif
	return 0;
}

static int outlive_platform_driver(void)
{
	static struct platform_driver driver = { .probe = probe, .driver.name = "outlive" };
	int err;

	platform = platform_device_register_simple("outlive", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(platform))
		return PTR_ERR(platform);
	err = platform_driver_register(&driver);
	if (!err) {
		platform_driver_unregister(&driver);
		err = block ? set_up_again(&platform->dev) : -ENODEV;
	}
	if (err) {
		buddy_free(pool, block);
		buddy_pool_destroy(pool);
		platform_device_unregister(platform);
	}
	return err;
}

static int probe_edu(struct pci_dev *pdev, const struct pci_device_id *id)
{
	if (!device_iommu_mapped(&pdev->dev))
		return -ENODEV;
	return make_pool(&pdev->dev);
}

/* Once QEMU's edu is unbound, the test can change its IOMMU domain in sysfs. */
static int outlive_pci_driver(void)
{
	static const struct pci_device_id ids[] = { { PCI_DEVICE(0x1234, 0x11e8) }, {} };
	static struct pci_driver driver = {
		.name = "outlive",
		.id_table = ids,
		.probe = probe_edu,
	};
	int err = pci_register_driver(&driver);

	if (err)
		return err;
	pci_unregister_driver(&driver);
	return block ? 0 : -ENODEV;
}

static int map(struct file *file, struct vm_area_struct *vma)
{
	return buddy_mmap(pool, block, vma);
}

static const struct proc_ops ops = { .proc_mmap = map };

static int __init outlive_init(void)
{
	int err;

	if (is("cma") && !IS_ENABLED(CONFIG_DMA_CMA))
		return -EOPNOTSUPP;
	stranger = alloc_page(GFP_KERNEL);
	if (!stranger)
		return -ENOMEM;
	err = is("iommu") ? outlive_pci_driver() : outlive_platform_driver();
	if (err)
		__free_page(stranger);
	else
		WARN_ON(!proc_create("outlive", 0600, NULL, &ops));
	return err;
}

static void __exit outlive_exit(void)
{
	struct page *own = pfn_to_page(PHYS_PFN(buddy_phys_addr(pool, block)));

	remove_proc_entry("outlive", NULL);
	/* So that a wrong free shows in the count, and harms nothing. */
	get_page(stranger);
	buddy_free(pool, block);
	WARN_ON(buddy_pool_destroy(pool));
	misdirected |= page_count(stranger) != 2;
	pr_info("outlive: page=%s misdirected=%d\n", page_count(own) > HELD ? "kept" : "freed",
		misdirected);
	set_page_count(stranger, 1);
	__free_page(stranger);
	platform_device_unregister(platform);
}

module_init(outlive_init);
module_exit(outlive_exit);
MODULE_DESCRIPTION("Keeps a DMA pool beyond its driver's unbind");
MODULE_LICENSE("GPL");
