/* SPDX-License-Identifier: GPL-2.0-only */
/* What "buddyctl bench" shares with the program of scripts/native. It needs only libc. */
#ifndef BUDDYCTL_BENCH_SHARED_H
#define BUDDYCTL_BENCH_SHARED_H

#include "trace.h"

/* Writes all of @trace as the benchmark's struct bench_op. After false, see trace_error(). */
bool bench_pack(struct trace *trace, FILE *ops);
/* What an error of the timed cases means, to follow the word or the case that caused it. */
const char *bench_race_error(int error);

#endif /* BUDDYCTL_BENCH_SHARED_H */
