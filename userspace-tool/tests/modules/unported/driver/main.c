// SPDX-License-Identifier: GPL-2.0-only
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "../include/nearby.h"

static int __init unported_init(void)
{
	struct platform_device *pdev = platform_device_register_simple("unported", -1, NULL, 0);
	struct state state = {};
	bool good;

	if (IS_ERR(pdev))
		return PTR_ERR(pdev);
	dma_coerce_mask_and_coherent(&pdev->dev, DMA_BIT_MASK(32));
	state.safe_nearby = dmam_pool_create("nearby", &pdev->dev, 64, 64, 0);
	good = state.safe_nearby && try_forms(&state, &pdev->dev) && try_frees() && try_flags() &&
	       try_handles();
	dmam_pool_destroy(state.safe_nearby);
	platform_device_unregister(pdev);
	return good ? 0 : -EINVAL;
}

static void __exit unported_exit(void)
{
}

module_init(unported_init);
module_exit(unported_exit);
MODULE_DESCRIPTION("Uses the kernel's pools in ways that can be ported, and in others");
MODULE_LICENSE("GPL");
