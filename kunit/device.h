/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_KUNIT_DEVICE_H
#define BUDDY_KUNIT_DEVICE_H

#include <kunit/test.h>

/* A device that can do DMA, and outlives the test's pools. Without DMA, the test is skipped. */
struct device *test_device(struct kunit *test);

#endif /* BUDDY_KUNIT_DEVICE_H */
