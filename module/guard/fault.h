/* SPDX-License-Identifier: GPL-2.0-only */
/* BUDDY_FAULTS: allocations that fail on request, with or without the kernel's framework. */
#ifndef BUDDY_FAULT_H
#define BUDDY_FAULT_H

#include <linux/atomic.h>
#include <linux/types.h>
#ifdef CONFIG_FAULT_INJECTION
#include <linux/fault-inject.h>
#endif

struct buddy_faults {
	atomic_t nth;		/* counts down to the allocation that fails */
	u32 percent;
#ifdef CONFIG_FAULT_INJECTION
	struct fault_attr attr;
#endif
};

void buddy_faults_init(struct buddy_faults *faults);
bool buddy_fault_strikes(struct buddy_faults *faults, size_t size);

#endif /* BUDDY_FAULT_H */
