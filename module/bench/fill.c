// SPDX-License-Identifier: GPL-2.0-only
/* A new cache grows by atomic calls and is emptied again: its worst call, and its total time. */
#include <linux/delay.h>
#include <linux/irqflags.h>
#include <linux/kernel_stat.h>
#include <linux/ktime.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/tick.h>

#include "bench/kinds.h"
#include "bench/measure.h"

#define CALIBRATION_CALLS	1024
/* Calls between two chances for a worker to run: so many that the caller must grow the cache. */
#define BURST			1024
#define FLUSH_BLOCKS		1024

/* Small objects make the longest slabs to set up, and large ones reach 600 MiB in good time. */
static const struct load {
	unsigned int size, mib;
} loads[] = { { 64, 1 }, { 64, 10 }, { SZ_4K, 1 }, { SZ_4K, 60 }, { SZ_4K, 600 } };

struct trial {
	const struct bench_kind *kind;
	void *cache;
	struct bench_object *live;
	unsigned long calls;
	u64 worst;
};

/* What the measurement itself takes for each call: between the clock's readings, and in all. */
struct overhead {
	u64 timed, total;
};

/* All CPUs' time outside idle: deferred work counts, and waiting for a grace period does not. */
static u64 busy_ns(void)
{
	u64 now = ktime_get_ns(), busy = 0;
	unsigned int cpu;

	for_each_online_cpu(cpu) {
		u64 idle_us = get_cpu_idle_time_us(cpu, NULL);

		/* A kernel with a periodic tick cannot tell. */
		if (idle_us == U64_MAX)
			return now;
		busy += now - idle_us * NSEC_PER_USEC;
	}
	return busy;
}

/* Frees @object or, if that is NULL, allocates one. */
static noinline struct bench_object *timed_call(struct trial *trial, struct bench_object *object)
{
	unsigned long flags;
	u64 start;

	local_irq_save(flags);
	start = ktime_get_ns();
	if (object)
		trial->kind->free(trial->cache, object);
	else
		object = trial->kind->alloc(trial->cache, GFP_ATOMIC | __GFP_NOWARN);
	trial->worst = max(trial->worst, ktime_get_ns() - start);
	local_irq_restore(flags);
	if (++trial->calls % BURST == 0)
		cond_resched();
	return object;
}

static struct bench_object *alloc_nothing(void *cache, gfp_t gfp)
{
	return NULL;
}

static struct overhead calibrate(void)
{
	static const struct bench_kind nothing = { .alloc = alloc_nothing };
	struct overhead least = { U64_MAX, U64_MAX };
	u64 start;
	int i;

	for (i = 0; i < CALIBRATION_CALLS; i++) {
		struct trial trial = { .kind = &nothing };

		start = ktime_get_ns();
		timed_call(&trial, NULL);
		least.total = min(least.total, ktime_get_ns() - start);
		least.timed = min(least.timed, trial.worst);
	}
	/* The outer readings cost what the inner ones do. */
	least.total -= min(least.total, least.timed);
	return least;
}

static int fill(struct trial *trial, unsigned long count)
{
	while (count--) {
		struct bench_object *object = timed_call(trial, NULL);

		if (!object)
			return -ENOMEM;
		object->next = trial->live;
		trial->live = object;
	}
	return 0;
}

/* This includes the cache's end, since only then must all its pages go back. */
static int empty(struct trial *trial)
{
	struct bench_object *object;

	while ((object = trial->live)) {
		trial->live = object->next;
		timed_call(trial, object);
	}
	return trial->kind->destroy(trial->cache);
}

/*
 * Give every trial the same start. One free can make the page allocator flush all that the
 * last trial left on this CPU's lists, and a run of high-order frees has it do so now.
 */
static void settle(void)
{
	struct page *page, *next;
	LIST_HEAD(blocks);
	int i;

	ssleep(1);
	for (i = 0; i < FLUSH_BLOCKS; i++) {
		page = alloc_pages(GFP_KERNEL | __GFP_NOWARN, PAGE_ALLOC_COSTLY_ORDER);
		if (page)
			list_add(&page->lru, &blocks);
	}
	list_for_each_entry_safe(page, next, &blocks, lru)
		__free_pages(page, PAGE_ALLOC_COSTLY_ORDER);
}

static u64 less(u64 time, u64 overhead)
{
	return time - min(time, overhead);
}

static int measure(struct bench_text *text, struct bench_site *site, const struct bench_kind *kind,
		   unsigned int mib)
{
	const unsigned long count = (unsigned long)mib * SZ_1M / site->size;
	const struct overhead overhead = calibrate();
	struct trial trial = { .kind = kind };
	u64 start, full, end;
	int err;

	if (fatal_signal_pending(current))
		return -EINTR;
	/* Atomic callers would take the kernel's last reserves. */
	if (mib * (SZ_1M / PAGE_SIZE) > si_mem_available() / 2)
		return -ENOMEM;
	settle();
	trial.cache = kind->create(site);
	if (!trial.cache)
		return -ENOMEM;
	start = busy_ns();
	err = fill(&trial, count);
	full = busy_ns();
	err = empty(&trial) ?: err;
	end = busy_ns();
	if (err)
		return err;
	bench_print(text, "kind=%s size=%zu mib=%u worst=%llu fill=%llu empty=%llu\n", kind->name,
		    site->size, mib, less(trial.worst, overhead.timed),
		    less(full - start, count * overhead.total),
		    less(end - full, count * overhead.total));
	return 0;
}

static int measure_load(struct bench_text *text, const struct load *load)
{
	struct bench_site site;
	int err = bench_site_open(&site, load->size), i;

	if (err)
		return err;
	for (i = 0; !err && i < BENCH_KINDS; i++)
		if (bench_site_has(&site, &bench_kinds[i]))
			err = measure(text, &site, &bench_kinds[i], load->mib);
	bench_site_close(&site);
	return err;
}

int bench_fill(struct bench_text *text)
{
	int err = 0, i;

	/* There an allocator's locks may sleep. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return -ENODEV;
	for (i = 0; !err && i < ARRAY_SIZE(loads); i++)
		err = measure_load(text, &loads[i]);
	return err;
}
