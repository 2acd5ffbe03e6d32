/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Between the process and the kernel's code, in types that both have. scripts/native
 * lets the two sides share only the names that start with host_ or native_start.
 */
#ifndef BUDDY_NATIVE_HOST_H
#define BUDDY_NATIVE_HOST_H

#ifndef __KERNEL__
#include <stdnoreturn.h>
#define __noreturn noreturn
#endif

struct host_cost {
	unsigned long median, low, high;	/* picoseconds a pair */
	unsigned long pairs, locks;
};

struct host_outcome {
	const char *release, *name, *peer;
	int headline;
	int locks_counted;
	unsigned long ratio;			/* in thousandths */
	struct host_cost ours, theirs;
};

/* host.c */
void host_log(const char *text);
__noreturn void host_die(const char *why);
void *host_map(unsigned long size);
unsigned long host_now_ns(void);
void host_become_cpu(unsigned int cpu, unsigned long percpu_offset);
/* Run @job on @cpus threads, the caller being number 0, and wait for all. */
void host_run(unsigned int cpus, const unsigned long *percpu_offsets,
	      void (*job)(unsigned int cpu, void *data), void *data);

/* output.c. An outcome is printed with the stubs that jobs have called since host_begin(). */
void host_begin(void);
void host_report(const struct host_outcome *outcome);

/* start.c. Returns 0, or a negative error with its cause in *@culprit. */
int native_start(char *words, const void *ops, unsigned long bytes, const char **culprit);

#endif /* BUDDY_NATIVE_HOST_H */
