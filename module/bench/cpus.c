// SPDX-License-Identifier: GPL-2.0-only
/* Running a job on several CPUs of a real kernel. */
#include <linux/cpumask.h>
#include <linux/workqueue.h>

#include "bench/bench.h"

struct worker {
	struct work_struct work;
	void (*job)(unsigned int cpu, void *data);
	void *data;
	unsigned int cpu;
};

static void do_job(struct work_struct *work)
{
	struct worker *worker = container_of(work, struct worker, work);

	worker->job(worker->cpu, worker->data);
}

int bench_on_cpus(unsigned int cpus, void (*job)(unsigned int cpu, void *data), void *data)
{
	struct worker *workers = kcalloc(cpus, sizeof(*workers), GFP_KERNEL);
	unsigned int i;

	if (!workers)
		return -ENOMEM;
	for (i = 0; i < cpus; i++) {
		workers[i] = (struct worker){ .job = job, .data = data, .cpu = i };
		INIT_WORK(&workers[i].work, do_job);
	}
	/* A worker may preempt the caller and spin until all have come, so all are queued first. */
	preempt_disable();
	for (i = 0; i < cpus; i++)
		queue_work_on(cpumask_local_spread(i, NUMA_NO_NODE), system_long_wq,
			      &workers[i].work);
	preempt_enable();
	for (i = 0; i < cpus; i++)
		flush_work(&workers[i].work);
	kfree(workers);
	return 0;
}
