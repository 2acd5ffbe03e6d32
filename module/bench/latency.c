// SPDX-License-Identifier: GPL-2.0-only
/* The cost of single atomic calls, each timed with interrupts off. */
#include <linux/irqflags.h>
#include <linux/ktime.h>
#include <linux/sched.h>

#include "bench/measure.h"

#define BUCKETS		SZ_64K
#define SURVIVORS	128

struct histogram {
	struct bench_run *run;
	const struct bench_subject *subject;
	u64 overhead;
	u64 calls;
	u64 max;
	u32 buckets[BUCKETS];	/* by nanosecond; the last holds all above */
};

/* Allocate into *@slot if it is NULL, else free it. */
static u64 timed_call(struct bench_run *run, const struct bench_subject *subject, void **slot,
		      size_t size)
{
	unsigned long flags;
	u64 time;

	local_irq_save(flags);
	time = ktime_get_ns();
	if (*slot) {
		subject->put(run, *slot);
		*slot = NULL;
	} else {
		*slot = subject->get(run, size);
	}
	time = ktime_get_ns() - time;
	local_irq_restore(flags);
	cond_resched();
	return time;
}

static void count(struct histogram *histogram, u64 time)
{
	time -= min(time, histogram->overhead);
	histogram->buckets[min_t(u64, time, BUCKETS - 1)]++;
	histogram->max = max(histogram->max, time);
	histogram->calls++;
}

static void record(struct histogram *histogram, unsigned int i)
{
	struct bench_run *run = histogram->run;

	count(histogram, timed_call(run, histogram->subject, &run->held[i], bench_size(run, i)));
}

static u64 clock_overhead(struct bench_run *run)
{
	u64 least = U64_MAX;
	void *slot = NULL;
	unsigned int i;

	for (i = 0; i < 64; i++)
		least = min(least, timed_call(run, &bench_nothing, &slot, 0));
	return least;
}

/*
 * Churn, and then free all but a few that lie far apart, so that each of those
 * empties a slab, which merges through many orders.
 */
static void churn(struct histogram *histogram)
{
	struct bench_run *run = histogram->run;
	unsigned int live = run->load.live, gap = max(live / SURVIVORS, 1U), i;

	for (i = 0; i < live; i++)
		record(histogram, i);
	for (i = 0; i < live && !run->refused; i++)
		record(histogram, run->shuffled[i]);
	for (i = 0; i < live && !run->refused; i++)
		record(histogram, i);
	for (i = 0; i < live && !run->refused; i++)
		if (i % gap)
			record(histogram, i);
	for (i = 0; i < live; i++)
		if (run->held[i])
			record(histogram, i);
}

/* Take pages up to a refusal: the last calls must win back what the churn left parked. */
static void exhaust(struct histogram *histogram)
{
	struct bench_run *run = histogram->run;
	void *list = NULL, *page;

	do {
		page = NULL;
		count(histogram, timed_call(run, &bench_any_block, &page, PAGE_SIZE));
		if (page) {
			*(void **)page = list;
			list = page;
		}
	} while (page);
	while ((page = list)) {
		list = *(void **)page;
		count(histogram, timed_call(run, &bench_any_block, &page, PAGE_SIZE));
	}
}

int bench_latency(struct bench_run *run, const struct bench_subject *subject,
		  struct bench_text *text)
{
	struct histogram *histogram;
	u64 above = 0, p999;
	bool refused;

	/* There an allocator's locks may sleep. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return -ENODEV;
	histogram = kvzalloc(sizeof(*histogram), GFP_KERNEL);
	if (!histogram)
		return -ENOMEM;
	histogram->run = run;
	histogram->subject = subject;
	histogram->overhead = clock_overhead(run);
	churn(histogram);
	refused = run->refused;
	if (run->ours.pool)
		exhaust(histogram);

	for (p999 = BUCKETS - 1; p999; p999--) {
		above += histogram->buckets[p999];
		if (above * 1000 > histogram->calls)
			break;
	}
	bench_print(text, "p999=%llu max=%llu\n", p999, histogram->max);
	kvfree(histogram);
	return refused ? -ENOMEM : 0;
}
