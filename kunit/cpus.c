// SPDX-License-Identifier: GPL-2.0-only
#include <linux/completion.h>
#include <linux/cpumask.h>
#include <linux/kthread.h>
#include <linux/preempt.h>
#include <linux/sched.h>
#include <linux/sched/task.h>

#include "cpus.h"

struct thread {
	struct task_struct *task;
	struct completion done;
	thread_fn fn;
	void *data;
	unsigned int number;
};

/* Counts the online CPUs round and round. */
unsigned int nth_cpu(unsigned int n)
{
	unsigned int cpu = cpumask_first(cpu_online_mask);

	for (n %= num_online_cpus(); n; n--)
		cpu = cpumask_next(cpu, cpu_online_mask);
	return cpu;
}

int move_to_cpu(unsigned int cpu)
{
	return set_cpus_allowed_ptr(current, cpumask_of(cpu));
}

void need_two_cpus(struct kunit *test)
{
	if (num_online_cpus() < 2)
		kunit_skip(test, "needs two CPUs");
}

static int thread_main(void *data)
{
	struct thread *thread = data;

	thread->fn(thread->data, thread->number);
	complete(&thread->done);
	return 0;
}

/* Start all @count threads or none, and wait for them. */
void run_threads(struct kunit *test, unsigned int count, thread_fn fn, void *data)
{
	struct thread *threads = kunit_kcalloc(test, count, sizeof(*threads), GFP_KERNEL);
	unsigned int made, i;

	KUNIT_ASSERT_NOT_NULL(test, threads);
	for (made = 0; made < count; made++) {
		struct thread *thread = &threads[made];

		*thread = (struct thread){ .fn = fn, .data = data, .number = made };
		init_completion(&thread->done);
		thread->task = kthread_create(thread_main, thread, "buddy_kunit/%u", made);
		if (IS_ERR(thread->task))
			break;
		get_task_struct(thread->task);
		kthread_bind(thread->task, nth_cpu(made));
	}
	/* A thread that took this CPU could spin for ever, waiting for one not yet woken. */
	preempt_disable();
	for (i = 0; made == count && i < count; i++)
		wake_up_process(threads[i].task);
	preempt_enable();
	for (i = 0; i < made; i++) {
		if (made == count)
			wait_for_completion(&threads[i].done);
		kthread_stop(threads[i].task);
		put_task_struct(threads[i].task);
	}
	KUNIT_ASSERT_EQ(test, made, count);
}
