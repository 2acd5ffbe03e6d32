// SPDX-License-Identifier: GPL-2.0-only
/* The cost of single atomic calls, each timed with interrupts off. */
#include <linux/irqflags.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/ktime.h>

#include "bench/bench.h"

#define BUCKETS		SZ_64K
#define SURVIVORS	128

struct histogram {
	u64 overhead;
	u64 calls;
	u64 max;
	u32 buckets[BUCKETS];	/* by nanosecond; the last holds all above */
};

/* Allocate into *@handle if it is NULL, else free it. */
static u64 timed_call(struct bench_run *run, void **handle)
{
	unsigned long flags;
	u64 time;

	local_irq_save(flags);
	time = ktime_get_ns();
	if (*handle) {
		bench_free(run, *handle, run->setup->size);
		*handle = NULL;
	} else {
		*handle = bench_alloc(run, run->setup->size);
	}
	time = ktime_get_ns() - time;
	local_irq_restore(flags);
	cond_resched();
	return time;
}

static void record(struct histogram *histogram, struct bench_run *run, size_t slot)
{
	u64 time = timed_call(run, &run->handles[slot]);

	time -= min(time, histogram->overhead);
	histogram->buckets[min_t(u64, time, BUCKETS - 1)]++;
	histogram->max = max(histogram->max, time);
	histogram->calls++;
}

static u64 clock_overhead(const struct bench_run *run)
{
	struct bench_run idle = { .setup = run->setup, .subject = &buddy_bench_nothing };
	u64 least = U64_MAX;
	void *handle = NULL;
	unsigned int i;

	for (i = 0; i < 64; i++)
		least = min(least, timed_call(&idle, &handle));
	return least;
}

/*
 * Churn, and then the worst that we know: free all but a few that lie far apart,
 * so that each of those empties a slab, which merges through many orders.
 */
static void exercise(struct histogram *histogram, struct bench_run *run)
{
	size_t count = run->setup->count, gap = max_t(size_t, count / SURVIVORS, 1), i;

	for (i = 0; i < count; i++)
		record(histogram, run, i);
	for (i = 0; i < count && !run->refused; i++)
		record(histogram, run, run->shuffled[i]);
	for (i = 0; i < count && !run->refused; i++)
		record(histogram, run, i);
	for (i = 0; i < count && !run->refused; i++)
		if (i % gap)
			record(histogram, run, i);
	for (i = 0; i < count; i++)
		if (run->handles[i])
			record(histogram, run, i);
}

int buddy_bench_latency(struct bench_run *run, struct bench_latency *latency)
{
	struct histogram *histogram;
	u64 above = 0;

	/* There an allocator's locks may sleep. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return -ENODEV;
	histogram = kvzalloc(sizeof(*histogram), GFP_KERNEL);
	if (!histogram)
		return -ENOMEM;
	histogram->overhead = clock_overhead(run);
	run->context.gfp = GFP_NOWAIT;
	exercise(histogram, run);

	for (latency->p999 = BUCKETS - 1; latency->p999; latency->p999--) {
		above += histogram->buckets[latency->p999];
		if (above * 1000 > histogram->calls)
			break;
	}
	latency->max = histogram->max;
	kvfree(histogram);
	return 0;
}
