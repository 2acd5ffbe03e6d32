/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BUDDY_BENCH_MEASURE_H
#define BUDDY_BENCH_MEASURE_H

#include "bench/bench.h"

int buddy_bench_measure(const char *workload, struct bench_setup *setup, const struct bench_op *ops,
			size_t nr_ops, char *result, size_t room);

#endif /* BUDDY_BENCH_MEASURE_H */
