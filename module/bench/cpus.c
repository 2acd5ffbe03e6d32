// SPDX-License-Identifier: GPL-2.0-only
/* The loops that need several CPUs. */
#include <linux/cpumask.h>
#include <linux/ktime.h>
#include <linux/workqueue.h>

#include "bench/bench.h"

struct job {
	struct work_struct work;
	struct bench_run run;
	u64 (*loop)(struct bench_run *run, u64 *pairs);
	u64 pairs;
	u64 start;
	u64 end;
} ____cacheline_aligned_in_smp;

static void do_job(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);

	job->start = ktime_get_ns();
	job->loop(&job->run, &job->pairs);
	job->end = ktime_get_ns();
}

static void start_job(struct job *job, unsigned int nth_cpu, const struct bench_run *run,
		      u64 (*loop)(struct bench_run *run, u64 *pairs))
{
	job->run = *run;
	job->loop = loop;
	INIT_WORK(&job->work, do_job);
	queue_work_on(cpumask_local_spread(nth_cpu, NUMA_NO_NODE), system_long_wq, &job->work);
}

static void finish_job(struct job *job, struct bench_run *run)
{
	flush_work(&job->work);
	run->refused |= job->run.refused;
}

static u64 fill(struct bench_run *run, u64 *pairs)
{
	buddy_bench_fill(run);
	return 0;
}

static u64 scatter(struct bench_run *run, u64 *pairs)
{
	buddy_bench_scatter(run);
	return 0;
}

/* One CPU allocates, and then another frees. */
u64 buddy_bench_remote(struct bench_run *run, u64 *pairs)
{
	struct job *job = kzalloc(sizeof(*job), GFP_KERNEL);
	unsigned int turn;
	u64 time = 0;

	run->refused |= !job;
	for (turn = 0; job && turn < 8; turn++) {
		start_job(job, turn % 2, run, turn % 2 ? scatter : fill);
		finish_job(job, run);
		time += job->end - job->start;
	}
	*pairs = turn / 2 * run->setup->count;
	kfree(job);
	return time;
}

/* All at once, from the first start to the last end. Each CPU has handles of its own. */
static u64 parallel(struct bench_run *run, u64 *pairs,
		    u64 (*loop)(struct bench_run *run, u64 *pairs))
{
	size_t threads = run->setup->threads, i;
	struct job *jobs = kcalloc(threads, sizeof(*jobs), GFP_KERNEL);
	struct bench_run part = *run;
	u64 start = U64_MAX, end = 0;

	run->refused |= !jobs;
	*pairs = 0;
	for (i = 0; jobs && i < threads; i++, part.handles += run->setup->count)
		start_job(&jobs[i], i, &part, loop);
	for (i = 0; jobs && i < threads; i++) {
		finish_job(&jobs[i], run);
		start = min(start, jobs[i].start);
		end = max(end, jobs[i].end);
		*pairs += jobs[i].pairs;
	}
	kfree(jobs);
	return end - start;
}

u64 buddy_bench_parallel_hot(struct bench_run *run, u64 *pairs)
{
	return parallel(run, pairs, buddy_bench_hot);
}

u64 buddy_bench_parallel_churn(struct bench_run *run, u64 *pairs)
{
	return parallel(run, pairs, buddy_bench_churn);
}
