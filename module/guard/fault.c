// SPDX-License-Identifier: GPL-2.0-only
#include <linux/random.h>

#include "guard/fault.h"

void buddy_faults_init(struct buddy_faults *faults)
{
#ifdef CONFIG_FAULT_INJECTION
	faults->attr = (struct fault_attr)FAULT_ATTR_INITIALIZER;
	ratelimit_state_init(&faults->attr.ratelimit_state, 0, DEFAULT_RATELIMIT_BURST);
	/* The default dumps a stack for each failure, which looks like a crash. */
	faults->attr.verbose = 0;
#endif
}

bool buddy_fault_strikes(struct buddy_faults *faults, size_t size)
{
	u32 percent = READ_ONCE(faults->percent);

	if (!atomic_dec_if_positive(&faults->nth) || (percent && get_random_u32() % 100 < percent))
		return true;
#ifdef CONFIG_FAULT_INJECTION
	return should_fail(&faults->attr, size);
#else
	return false;
#endif
}
