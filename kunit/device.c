// SPDX-License-Identifier: GPL-2.0-only
#include <linux/device.h>
#include <linux/dma-mapping.h>

#include "device.h"

static void unregister(struct kunit_resource *resource)
{
	root_device_unregister(resource->data);
}

static int register_device(struct kunit_resource *resource, void *unused)
{
	static unsigned int serial;
	char name[32];

	snprintf(name, sizeof(name), "buddy-kunit-%u", serial++);
	resource->data = root_device_register(name);
	return PTR_ERR_OR_ZERO(resource->data);
}

struct device *test_device(struct kunit *test)
{
	struct device *dev =
		kunit_alloc_resource(test, register_device, unregister, GFP_KERNEL, NULL);

	KUNIT_ASSERT_NOT_NULL(test, dev);
	if (dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(32)))
		kunit_skip(test, "needs 32-bit DMA");
	return dev;
}
