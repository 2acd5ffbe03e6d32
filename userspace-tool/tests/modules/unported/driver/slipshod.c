// SPDX-License-Identifier: GPL-2.0-only
/* A driver with three bugs that a dma_pool does not show: an overrun, a late write and a leak. */
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#define DESCRIPTOR_BYTES	48

static struct platform_device *pdev;
static struct dma_pool *safe_descriptors;
static dma_addr_t kept_dma;
static u8 *kept;

static noinline int send_frame(void)
{
	dma_addr_t dma;
	u8 *descriptor = dma_pool_alloc(safe_descriptors, GFP_KERNEL, &dma);

	if (!descriptor)
		return -ENOMEM;
	WRITE_ONCE(descriptor[DESCRIPTOR_BYTES], 1);
	dma_pool_free(safe_descriptors, descriptor, dma);
	WRITE_ONCE(descriptor[20], 1);
	return 0;
}

static noinline int queue_buffer(void)
{
	kept = dma_pool_alloc(safe_descriptors, GFP_KERNEL, &kept_dma);
	return kept ? 0 : -ENOMEM;
}

static int __init slipshod_init(void)
{
	pdev = platform_device_register_simple("slipshod", -1, NULL, 0);
	if (IS_ERR(pdev))
		return PTR_ERR(pdev);
	dma_coerce_mask_and_coherent(&pdev->dev, DMA_BIT_MASK(32));
	safe_descriptors = dma_pool_create("tx desc", &pdev->dev, DESCRIPTOR_BYTES, 16, 0);
	return safe_descriptors ? send_frame() ?: queue_buffer() : -ENOMEM;
}

static void __exit slipshod_exit(void)
{
	dma_pool_free(safe_descriptors, kept, kept_dma);
	dma_pool_destroy(safe_descriptors);
	platform_device_unregister(pdev);
}

module_init(slipshod_init);
module_exit(slipshod_exit);
MODULE_DESCRIPTION("Misuses a dma_pool");
MODULE_LICENSE("GPL");
