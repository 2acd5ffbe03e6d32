// SPDX-License-Identifier: GPL-2.0-only
/* What the kernel's code gets from the process: memory, threads and a clock. */
#include <asm/prctl.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "host.h"
#include "output.h"

#define HUGE_PAGE	(2UL << 20)
#define MAP_ALIGNMENT	(1024UL << 20)

struct thread {
	pthread_t id;
	unsigned int cpu;
	unsigned long percpu_offset;
	void (*job)(unsigned int cpu, void *data);
	void *data;
};

void host_log(const char *text)
{
	fputs(text, stderr);
}

void host_die(const char *why)
{
	fprintf(stderr, "native: %s\nnative: the stubs that were called:", why);
	for (const struct stub *stub = stubs; stub < stubs_end; stub++)
		if (stub->calls)
			fprintf(stderr, " %s", stub->name);
	fputc('\n', stderr);
	exit(2);
}

/* Huge pages, as in the kernel's direct map. */
void *host_map(unsigned long size)
{
	char *start = mmap(NULL, size + MAP_ALIGNMENT, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (start == MAP_FAILED)
		host_die("out of address space");
	start += -(unsigned long)start & (MAP_ALIGNMENT - 1);
	madvise(start, (size + HUGE_PAGE - 1) & -HUGE_PAGE, MADV_HUGEPAGE);
	return start;
}

unsigned long host_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000UL + now.tv_nsec;
}

/* Of the processors that the process was given, so that taskset can choose them. */
static int nth_processor(unsigned int nth)
{
	static cpu_set_t allowed;

	if (!CPU_COUNT(&allowed) && sched_getaffinity(0, sizeof(allowed), &allowed))
		host_die("cannot tell which processors there are");
	for (int processor = 0; processor < CPU_SETSIZE; processor++)
		if (CPU_ISSET(processor, &allowed) && !nth--)
			return processor;
	host_die("this case needs two processors");
}

/* The kernel finds its per-CPU data through GS, which the C library leaves alone. */
void host_become_cpu(unsigned int cpu, unsigned long percpu_offset)
{
	int processor = nth_processor(cpu);
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(processor, &set);
	if (sched_setaffinity(0, sizeof(set), &set) ||
	    syscall(SYS_arch_prctl, ARCH_SET_GS, percpu_offset))
		host_die("cannot pin a thread or set its GS base");
}

static void *run_thread(void *data)
{
	const struct thread *thread = data;

	host_become_cpu(thread->cpu, thread->percpu_offset);
	thread->job(thread->cpu, thread->data);
	return NULL;
}

void host_run(unsigned int cpus, const unsigned long *percpu_offsets,
	      void (*job)(unsigned int cpu, void *data), void *data)
{
	struct thread threads[cpus];

	for (struct stub *stub = stubs; stub < stubs_end; stub++)
		stub->timed -= stub->calls;
	for (unsigned int cpu = 1; cpu < cpus; cpu++) {
		threads[cpu] = (struct thread){ 0, cpu, percpu_offsets[cpu], job, data };
		if (pthread_create(&threads[cpu].id, NULL, run_thread, &threads[cpu]))
			host_die("cannot start a thread");
	}
	job(0, data);
	for (unsigned int cpu = 1; cpu < cpus; cpu++)
		pthread_join(threads[cpu].id, NULL);
	for (struct stub *stub = stubs; stub < stubs_end; stub++)
		stub->timed += stub->calls;
}
