/* SPDX-License-Identifier: GPL-2.0-only */
/* What "buddyctl bench" compares. */
#ifndef BUDDYCTL_BENCH_CASES_H
#define BUDDYCTL_BENCH_CASES_H

#include <stddef.h>

/* The cases of the subject "block" are written for such pages, and scaled to the machine's. */
#define BENCH_PAGE_SIZE 4096

/* One measurement of buddy_bench.ko. A zero takes the default. */
struct bench_setup {
	const char *workload;
	const char *subject;
	size_t size;
	size_t count;
	size_t pool_mib;
	size_t arenas;
	size_t threads;
};

#define BENCH_MAX_OTHERS 4

struct bench_case {
	const char *group;
	const char *what;
	struct bench_setup ours;
	/* Each is compared with ours, and differs from it in the fields that are set. */
	struct bench_other {
		const char *label;
		struct bench_setup change;
	} others[BENCH_MAX_OTHERS];
};

/* Ends with an empty case. */
extern const struct bench_case bench_cases[];

#endif /* BUDDYCTL_BENCH_CASES_H */
