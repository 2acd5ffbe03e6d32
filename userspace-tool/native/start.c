// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's side of the program: boot, start the module, and race. */
#include <linux/module.h>
#include <generated/utsrelease.h>

#include "host.h"
#include "machine.h"
#include "bench/race.h"

static void start(struct bench_judge *judge)
{
	host_begin();
}

static struct host_cost cost_of(const struct bench_cost *cost)
{
	return (struct host_cost){ cost->median, cost->low, cost->high, cost->pairs, cost->locks };
}

static void finish(struct bench_judge *judge, const struct bench_outcome *outcome)
{
	const struct host_outcome plain = {
		.release = UTS_RELEASE,
		.name = outcome->race->name,
		.peer = outcome->race->peer,
		.headline = bench_is_headline(outcome->race),
		.locks_counted = !outcome->race->ours->is_cache,
		.ratio = outcome->ratio,
		.ours = cost_of(&outcome->ours),
		.theirs = cost_of(&outcome->theirs),
	};

	host_report(&plain);
}

/* The run is not closed: without workqueues, SLUB cannot take a cache apart. */
int native_start(char *words, const void *ops, unsigned long bytes, const char **culprit)
{
	const struct bench_trace trace = { ops, bytes / sizeof(struct bench_op) };
	struct bench_judge judge = { .start = start, .finish = finish };
	struct bench_run *run;
	int err;

	machine_boot();
	if (init_module() || gpu_buddy_module_init())
		host_die("the module does not start");
	run = bench_open(&trace);
	if (!run)
		host_die("no memory for a run");
	err = bench_race(run, words, &judge);
	*culprit = judge.culprit;
	return err;
}
