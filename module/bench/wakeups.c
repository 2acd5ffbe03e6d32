// SPDX-License-Identifier: GPL-2.0-only
/* Counts the timers and work items that run, through the kernel's tracepoints. */
#include <linux/delay.h>
#include <linux/kallsyms.h>
#include <linux/timer.h>
#include <linux/tracepoint.h>
#include <linux/workqueue.h>

#include <buddy.h>

#include "bench/wakeups.h"

struct hook {
	const char *name;
	struct tracepoint *tracepoint;
};

/* The kernel exports no other way to ask which module an address is in. */
static bool is_ours(const void *function)
{
	char symbol[KSYM_SYMBOL_LEN];

	sprint_symbol_no_offset(symbol, (unsigned long)function);
	return strstr(symbol, " [buddy]");
}

static void count(struct bench_wakeups *wakeups, const void *function)
{
	atomic_inc(&wakeups->all);
	if (is_ours(function))
		atomic_inc(&wakeups->ours);
}

static void on_timer(void *wakeups, struct timer_list *timer, unsigned long base_clock)
{
	count(wakeups, timer->function);
}

static void on_work(void *wakeups, struct work_struct *work)
{
	count(wakeups, work->func);
}

static void match_tracepoint(struct tracepoint *tracepoint, void *data)
{
	struct hook *hook = data;

	if (!strcmp(tracepoint->name, hook->name))
		hook->tracepoint = tracepoint;
}

static struct tracepoint *find_tracepoint(const char *name)
{
	struct hook hook = { .name = name };

	if (IS_ENABLED(CONFIG_TRACEPOINTS))
		for_each_kernel_tracepoint(match_tracepoint, &hook);
	return hook.tracepoint;
}

/* If not, a count of 0 would mean nothing. */
bool bench_can_count_wakeups(void)
{
	return IS_ENABLED(CONFIG_TRACEPOINTS) && is_ours(buddy_pool_create);
}

/* Sleeps for @seconds. */
int bench_count_wakeups(struct bench_wakeups *wakeups, unsigned int seconds)
{
	struct tracepoint *timers = find_tracepoint("timer_expire_entry");
	struct tracepoint *works = find_tracepoint("workqueue_execute_start");
	int err;

	if (!IS_ENABLED(CONFIG_TRACEPOINTS) || !timers || !works)
		return -ENODEV;
	err = tracepoint_probe_register(timers, on_timer, wakeups);
	if (err)
		return err;
	err = tracepoint_probe_register(works, on_work, wakeups);
	if (!err) {
		if (msleep_interruptible(seconds * MSEC_PER_SEC))
			err = -EINTR;
		tracepoint_probe_unregister(works, on_work, wakeups);
	}
	tracepoint_probe_unregister(timers, on_timer, wakeups);
	tracepoint_synchronize_unregister();
	return err;
}
