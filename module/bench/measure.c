// SPDX-License-Identifier: GPL-2.0-only
/* One measurement: a warm-up and several samples, less what the empty loop costs. */
#include <linux/bitmap.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/prandom.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/sort.h>

#include "bench/measure.h"

#define SAMPLES		7
#define MAX_COUNT	SZ_4M

struct samples {
	u64 costs[SAMPLES];	/* picoseconds a pair, ascending */
	u64 pairs;
	unsigned long locks;
};

/* The same seed for all, so that every subject meets the same sequence. */
static void draw(struct bench_run *run)
{
	struct rnd_state random;
	u32 i;

	prandom_seed_state(&random, 1);
	for (i = 0; i < run->setup->count; i++) {
		u32 other = prandom_u32_state(&random) % (i + 1);
		u32 octave = 16 << (prandom_u32_state(&random) % 8);

		run->shuffled[i] = run->shuffled[other];
		run->shuffled[other] = i;
		run->sizes[i] = octave + prandom_u32_state(&random) % octave;
	}
}

static void free_arrays(struct bench_run *run)
{
	kvfree(run->handles);
	kvfree(run->pinned);
	kvfree(run->shuffled);
	kvfree(run->sizes);
}

static int open_run(struct bench_run *run)
{
	const struct bench_setup *setup = run->setup;
	int err = -ENOMEM;

	run->handles = kvcalloc(setup->count * setup->threads, sizeof(void *), GFP_KERNEL);
	run->pinned = kvcalloc(setup->count, sizeof(void *), GFP_KERNEL);
	run->shuffled = kvcalloc(setup->count, sizeof(u32), GFP_KERNEL);
	run->sizes = kvcalloc(setup->count, sizeof(u32), GFP_KERNEL);
	run->context.gfp = GFP_KERNEL;
	run->context.order = setup->size ? get_order(setup->size) : 0;
	if (run->handles && run->pinned && run->shuffled && run->sizes) {
		draw(run);
		err = run->subject->open ? run->subject->open(&run->context, setup) : 0;
	}
	if (err)
		free_arrays(run);
	return err;
}

static int close_run(struct bench_run *run)
{
	if (run->subject->close)
		run->subject->close(&run->context);
	free_arrays(run);
	if (fatal_signal_pending(current))
		return -EINTR;
	return run->refused ? -ENOMEM : 0;
}

static unsigned long locks_taken(const struct bench_run *run)
{
	struct buddy_pool_stats stats = {};

	if (run->context.pool)
		buddy_pool_get_stats(run->context.pool, &stats);
	return stats.locks;
}

static int ascending(const void *left, const void *right)
{
	const u64 *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

static int take_samples(const struct bench_workload *workload, struct bench_run run,
			struct samples *samples)
{
	int err = open_run(&run), i;
	u64 pairs, time;

	if (err)
		return err;
	if (workload->prepare)
		workload->prepare(&run);
	workload->sample(&run, &pairs);
	*samples = (struct samples){ .locks = locks_taken(&run) };
	for (i = 0; i < SAMPLES && !run.refused && !fatal_signal_pending(current); i++) {
		cond_resched();
		time = workload->sample(&run, &pairs);
		samples->costs[i] = div64_u64(time * 1000, pairs ?: 1);
		samples->pairs += pairs;
	}
	samples->locks = locks_taken(&run) - samples->locks;
	if (workload->finish)
		workload->finish(&run);
	sort(samples->costs, SAMPLES, sizeof(u64), ascending, NULL);
	return close_run(&run);
}

static int measure_cost(const struct bench_workload *workload, struct bench_run run, char *result,
			size_t room)
{
	struct samples full, empty;
	int err = take_samples(workload, run, &full);
	u64 loop;

	run.subject = &buddy_bench_nothing;
	err = err ?: take_samples(workload, run, &empty);
	if (err)
		return err;
	/* Its fastest sample, since noise that was subtracted would flatter the cheaper subject. */
	loop = min(empty.costs[0], full.costs[0]);
	snprintf(result, room, "median=%llu low=%llu high=%llu loop=%llu pairs=%llu locks=%lu\n",
		 full.costs[SAMPLES / 2] - loop, full.costs[0] - loop,
		 full.costs[SAMPLES - 1] - loop, loop, full.pairs, full.locks);
	return 0;
}

static int measure_latency(struct bench_run run, char *result, size_t room)
{
	struct bench_latency latency = {};
	int err = open_run(&run), closed;

	if (err)
		return err;
	err = buddy_bench_latency(&run, &latency);
	closed = close_run(&run);
	snprintf(result, room, "p999=%llu max=%llu\n", latency.p999, latency.max);
	return err ?: closed;
}

/* The ids that a recording needs; 0 unless it frees, once, all that it allocates. */
static size_t ids_of(const struct bench_op *ops, size_t nr_ops)
{
	unsigned long *live = bitmap_zalloc(MAX_COUNT, GFP_KERNEL);
	size_t ids = 0, i;

	for (i = 0; live && i < nr_ops; i++) {
		if (ops[i].id >= MAX_COUNT || ops[i].size > KMALLOC_MAX_SIZE ||
		    !__test_and_change_bit(ops[i].id, live) == !ops[i].size)
			break;
		ids = max_t(size_t, ids, ops[i].id + 1);
	}
	if (!live || i < nr_ops || !bitmap_empty(live, MAX_COUNT))
		ids = 0;
	bitmap_free(live);
	return ids;
}

/* Returns 0 with @result filled, -ENODEV if this machine cannot run it, or another error. */
int buddy_bench_measure(const char *name, struct bench_setup *setup, const struct bench_op *ops,
			size_t nr_ops, char *result, size_t room)
{
	struct bench_run run = { setup, setup->subject, {}, ops, nr_ops };
	const struct bench_workload *workload = buddy_bench_workloads;

	if (!strcmp(name, "replay"))
		setup->count = ids_of(ops, nr_ops);
	if (!setup->count || setup->count > MAX_COUNT || !setup->threads || !setup->arenas ||
	    setup->size > SZ_1M || (setup->size && setup->size < 8) ||
	    !setup->size != (!strcmp(name, "replay") || !strcmp(name, "mixed")))
		return -EINVAL;
	/* The peers would take it from the kernel, up to the OOM killer. Hot loops hold little. */
	if (!strstr(name, "hot") && strcmp(name, "bulk") &&
	    size_mul(setup->count * (setup->size ?: SZ_4K), setup->threads) >> PAGE_SHIFT >
	    si_mem_available() / 2)
		return -ENOMEM;
	if (max_t(size_t, setup->threads, strcmp(name, "remote") ? 1 : 2) > num_online_cpus())
		return -ENODEV;
	if (!strcmp(name, "latency"))
		return measure_latency(run, result, room);
	while (workload->name && strcmp(workload->name, name))
		workload++;
	return workload->name ? measure_cost(workload, run, result, room) : -EINVAL;
}
