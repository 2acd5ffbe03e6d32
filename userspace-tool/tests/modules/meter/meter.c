// SPDX-License-Identifier: GPL-2.0-only
/*
 * Adds up the time of one module's calls to its allocator. Under "scripts/vm --icount" that is
 * their instructions. Interrupts are off for each call, so the machine needs spare memory.
 */
#include <linux/ktime.h>
#include <linux/module.h>

#include <buddy.h>

static char watched[MODULE_NAME_LEN];
module_param_string(watched, watched, sizeof(watched), 0644);

static unsigned long total, worst, overhead;
module_param(total, ulong, 0644);
module_param(worst, ulong, 0644);

noinline void meter_begin(struct meter_call *call)
{
	local_irq_save(call->flags);
	call->start = ktime_get_ns();
}
EXPORT_SYMBOL_GPL(meter_begin);

noinline void meter_end(struct meter_call *call, const char *module)
{
	unsigned long spent = ktime_get_ns() - call->start - overhead;

	if (sysfs_streq(module, watched)) {
		total += spent;
		worst = max(worst, spent);
	}
	local_irq_restore(call->flags);
}
EXPORT_SYMBOL_GPL(meter_end);

static int __init meter_init(void)
{
	struct meter_call call;

	meter_begin(&call);
	meter_end(&call, watched);
	overhead = total;
	return 0;
}

module_init(meter_init);
MODULE_DESCRIPTION("Times a ported driver's calls to its allocator");
MODULE_LICENSE("GPL");
