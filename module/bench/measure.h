/* SPDX-License-Identifier: GPL-2.0-only */
/* What buddy_bench.ko measures besides the races. */
#ifndef BUDDY_BENCH_MEASURE_H
#define BUDDY_BENCH_MEASURE_H

#include "bench/bench.h"

/* Text for the reader of buddy_bench/run. */
struct bench_text {
	size_t length;
	char bytes[SZ_16K];
};

__printf(2, 3) void bench_print(struct bench_text *text, const char *format, ...);

int bench_measure(const char *line, const struct bench_trace *trace, struct bench_text *text);
int bench_latency(struct bench_run *run, const struct bench_subject *subject,
		  struct bench_text *text);
int bench_limits(struct bench_text *text);
int bench_fill(struct bench_text *text);
int bench_idle(struct bench_text *text);

#endif /* BUDDY_BENCH_MEASURE_H */
