// SPDX-License-Identifier: GPL-2.0-only
/* kunit/cpus.h for a process. A test moves to a CPU by taking over its per-CPU area. */
#include "cpus.h"

#define MAX_THREADS	16

struct thread {
	pthread_t id;
	thread_fn fn;
	void *data;
	unsigned int number;
};

unsigned int nth_cpu(unsigned int n)
{
	return n % num_online_cpus();
}

int move_to_cpu(unsigned int cpu)
{
	while (shim_nr_cpus < num_online_cpus())
		shim_attach();
	shim_self = shim_cpus[cpu];
	return 0;
}

void need_two_cpus(struct kunit *test)
{
}

static void *thread_main(void *data)
{
	struct thread *thread = data;

	thread->fn(thread->data, thread->number);
	return NULL;
}

void run_threads(struct kunit *test, unsigned int count, thread_fn fn, void *data)
{
	struct thread threads[MAX_THREADS], *thread;

	KUNIT_ASSERT_LE(test, count, MAX_THREADS);
	for (thread = threads; thread < threads + count; thread++) {
		*thread = (struct thread){ .fn = fn, .data = data, .number = thread - threads };
		KUNIT_ASSERT_EQ(test, pthread_create(&thread->id, NULL, thread_main, thread), 0);
	}
	while (count--)
		pthread_join(threads[count].id, NULL);
}
