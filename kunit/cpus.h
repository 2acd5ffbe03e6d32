/* SPDX-License-Identifier: GPL-2.0-only */
/* Running a test on a chosen CPU, or on several at once. */
#ifndef BUDDY_KUNIT_CPUS_H
#define BUDDY_KUNIT_CPUS_H

#include <kunit/test.h>

unsigned int nth_cpu(unsigned int n);
int move_to_cpu(unsigned int cpu);
void need_two_cpus(struct kunit *test);

/* Runs on nth_cpu(@number). It must not use KUNIT_ASSERT, which only the test's thread may. */
typedef void (*thread_fn)(void *data, unsigned int number);

void run_threads(struct kunit *test, unsigned int count, thread_fn fn, void *data);

#endif /* BUDDY_KUNIT_CPUS_H */
