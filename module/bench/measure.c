// SPDX-License-Identifier: GPL-2.0-only
/* One subject by itself, in a new pool: a warm-up and several rounds, less the empty loop. */
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/module.h>

#include "bench/measure.h"

#define ROUNDS		7
/* Enough that reading the clock, and a timer tick, are lost in the total. */
#define MIN_PAIRS	16384
#define BULK		32
#define OCTAVES		8

static const struct named_subject {
	const char *name;
	const struct bench_subject *one_size, *any_size;
} subjects[] = {
	{ "cache", &bench_cache },
	{ "reserve", &bench_reserve },
	{ "limited", &bench_limited },
	{ "heap", &bench_heap, &bench_heap },
	{ "block", &bench_block, &bench_any_block },
	{ "kmem_cache", &bench_kmem_cache },
	{ "kmalloc", &bench_kmalloc, &bench_kmalloc },
	{ "kmalloc_200", &bench_kmalloc_200 },
	{ "alloc_pages", &bench_alloc_pages },
	{ "mempool", &bench_mempool },
	{ "gen_pool", &bench_gen_pool, &bench_gen_heap },
	{ "dma_pool", &bench_dma_pool },
	{}
};

enum manner { PLAIN, IN_HOLES, CALL_BY_CALL };

static const struct workload {
	const char *name;
	enum bench_loop loop;
	unsigned int turns;	/* how often a round at least replaces all that is live */
	enum manner manner;
} workloads[] = {
	{ "hot", BENCH_HOT },
	{ "churn", BENCH_SHUFFLE, 1 },
	{ "bulk", BENCH_BULK },
	{ "mixed", BENCH_STEADY, 16 },
	{ "fragmented", BENCH_SHUFFLE, 1, IN_HOLES },
	{ "replay", BENCH_REPLAY },
	{ "remote", BENCH_HANDOFF, 4 },
	{ "parallel-hot", BENCH_HOT },
	{ "parallel-churn", BENCH_SHUFFLE, 16 },
	{ "latency", BENCH_SHUFFLE, 1, CALL_BY_CALL },
	{}
};

struct setup {
	const struct workload *workload;
	const struct bench_trace *trace;
	struct bench_load load;
	size_t pool_size;
	size_t arenas;
};

/* Leave allocations and holes in turn, so that no hole can merge. */
static void make_holes(struct bench_run *run, const struct bench_subject *subject, void **pinned)
{
	unsigned int i;

	for (i = 0; i < run->load.live; i++) {
		pinned[i] = subject->get(run, bench_size(run, i));
		run->held[i] = subject->get(run, bench_size(run, i));
	}
	for (i = 0; i < run->load.live; i++)
		if (run->held[run->shuffled[i]])
			subject->put(run, run->held[run->shuffled[i]]);
}

static int time_rounds(struct bench_run *run, const struct bench_subject *subject,
		       struct bench_cost *cost)
{
	u64 pairs = bench_pairs(&run->load), rounds[ROUNDS] = {};
	/* Twice, because a depot grows only for what comes a second time. */
	int err = bench_round(run, subject, rounds) ?: bench_round(run, subject, rounds), i;
	unsigned long locks = bench_locks(run);

	for (i = 0; !err && i < ROUNDS; i++) {
		err = bench_round(run, subject, &rounds[i]);
		/* CPUs that work side by side share the time. */
		rounds[i] = div64_u64(rounds[i] * run->load.pairs, pairs);
	}
	bench_summarize(cost, rounds, ROUNDS);
	cost->pairs = ROUNDS * pairs;
	cost->locks = bench_locks(run) - locks;
	return err;
}

static int time_in_holes(struct bench_run *run, const struct bench_subject *subject,
			 struct bench_cost *cost)
{
	void **pinned = kvcalloc(run->load.live, sizeof(void *), GFP_KERNEL);
	unsigned int i;
	int err;

	if (!pinned)
		return -ENOMEM;
	make_holes(run, subject, pinned);
	err = run->refused ? -ENOMEM : time_rounds(run, subject, cost);
	for (i = 0; i < run->load.live; i++)
		if (pinned[i])
			subject->put(run, pinned[i]);
	kvfree(pinned);
	return err;
}

static int report_cost(struct bench_run *run, const struct bench_subject *subject,
		       enum manner manner, struct bench_text *text)
{
	struct bench_cost full, empty;
	int err = (manner == IN_HOLES ? time_in_holes : time_rounds)(run, subject, &full);
	u64 loop;

	err = err ?: bench_nothing.open(run);
	err = err ?: time_rounds(run, &bench_nothing, &empty);
	if (err)
		return err;
	/* Its fastest round, since noise that was subtracted would flatter the cheaper subject. */
	loop = min(empty.low, full.low);
	bench_print(text, "median=%llu low=%llu high=%llu loop=%llu pairs=%llu locks=%lu\n",
		    full.median - loop, full.low - loop, full.high - loop, loop, full.pairs,
		    full.locks);
	return 0;
}

static int measure(const struct setup *setup, const struct bench_subject *subject,
		   struct bench_text *text)
{
	struct bench_run *run = bench_open(setup->trace);
	enum manner manner = setup->workload->manner;
	int err;

	if (!run)
		return -ENOMEM;
	run->ours.pool_size = setup->pool_size;
	run->ours.arenas = setup->arenas;
	run->peers.pool_size = setup->pool_size;
	err = bench_prepare(run, &setup->load) ?: subject->open(run);
	if (!err) {
		err = manner == CALL_BY_CALL ? bench_latency(run, subject, text) :
					       report_cost(run, subject, manner, text);
		if (subject->close)
			subject->close(run);
	}
	bench_close(run);
	return err;
}

/* drm_buddy has no lock, and sleeps. */
static int measure_drm(const struct setup *setup, struct bench_text *text)
{
	const struct bench_subject *const *subject;
	int err;

	if (setup->load.cpus > 1 || setup->load.loop == BENCH_HANDOFF || !setup->load.size ||
	    setup->workload->manner == CALL_BY_CALL)
		return -ENODEV;
	subject = symbol_get(buddy_bench_drm);
	if (!subject)
		return -ENODEV;
	err = measure(setup, *subject, text);
	symbol_put(buddy_bench_drm);
	return err;
}

/* @count is the number live, or for the loops that hold little, the number of pairs. */
static int plan(struct setup *setup, const char *name, size_t size, size_t count, size_t threads)
{
	const struct workload *workload = workloads;
	struct bench_load *load = &setup->load;

	while (workload->name && strcmp(workload->name, name))
		workload++;
	if (!workload->name || count > BENCH_MAX_LIVE || !threads || !setup->arenas ||
	    size > SZ_1M || (size && size < 8) || (size && workload->loop == BENCH_REPLAY) ||
	    (!count && workload->loop != BENCH_REPLAY))
		return -EINVAL;
	if (threads > num_online_cpus())
		return -ENODEV;
	setup->workload = workload;
	*load = (struct bench_load){
		.loop = workload->loop,
		.cpus = threads,
		.live = workload->loop == BENCH_BULK ? BULK : 1,
		.pairs = count,
		.order = size ? get_order(size) : 0,
		.size = size,
		.octaves = size ? 0 : OCTAVES,
	};
	if (workload->turns) {
		load->live = count;
		load->pairs = max_t(size_t, count * workload->turns, MIN_PAIRS);
	}
	/* The peers would take it from the kernel, down to its last reserves. */
	if ((u64)load->live * (size ?: SZ_4K) * threads >> PAGE_SHIFT > si_mem_available() / 2)
		return -ENOMEM;
	return 0;
}

/*
 * @line is "WORKLOAD SUBJECT SIZE COUNT POOL-SIZE ARENAS THREADS"; a SIZE of 0 varies.
 * Returns 0, -ENODEV if this machine cannot run it, or another error.
 */
int bench_measure(const char *line, const struct bench_trace *trace, struct bench_text *text)
{
	const struct named_subject *named = subjects;
	struct setup setup = { .trace = trace };
	char workload[16], subject[16];
	size_t size, count, threads;
	int err;

	if (sscanf(line, "%15s %15s %zu %zu %zu %zu %zu", workload, subject, &size, &count,
		   &setup.pool_size, &setup.arenas, &threads) != 7 || !setup.pool_size)
		return -EINVAL;
	err = plan(&setup, workload, size, count, threads);
	if (err)
		return err;
	if (!strcmp(subject, "drm_buddy"))
		return measure_drm(&setup, text);
	while (named->name && strcmp(named->name, subject))
		named++;
	if (!named->name)
		return -ENODEV;
	if (!size && !named->any_size)
		return -EINVAL;
	return measure(&setup, size ? named->one_size : named->any_size, text);
}
