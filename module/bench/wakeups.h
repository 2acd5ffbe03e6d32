/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_BENCH_WAKEUPS_H
#define BUDDY_BENCH_WAKEUPS_H

#include <linux/atomic.h>

/* Timers and work items that ran: those whose function is in buddy.ko, and all. */
struct bench_wakeups {
	atomic_t ours;
	atomic_t all;
};

bool bench_can_count_wakeups(void);
int bench_count_wakeups(struct bench_wakeups *wakeups, unsigned int seconds);

#endif /* BUDDY_BENCH_WAKEUPS_H */
