/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_DMA_SETUP_H
#define BUDDY_DMA_SETUP_H

#include "page/source.h"

u32 buddy_dma_setup(struct device *dev, const struct buddy_run *run);

static inline bool buddy_dma_setup_changed(struct device *dev, const struct buddy_run *run)
{
	return buddy_dma_setup(dev, run) != run->dma_setup;
}

#endif /* BUDDY_DMA_SETUP_H */
