/* SPDX-License-Identifier: GPL-2.0-only */
/* Talking to buddy_bench.ko. Both exit if it is not loaded. */
#ifndef BUDDYCTL_BENCH_MODULE_H
#define BUDDYCTL_BENCH_MODULE_H

void bench_load_trace(const char *path);
/* Returns 0 or an errno. Either way, the caller frees the module's answer in *@text. */
int bench_ask(const char *line, char **text);

#endif /* BUDDYCTL_BENCH_MODULE_H */
