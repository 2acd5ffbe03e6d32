// SPDX-License-Identifier: GPL-2.0-only
/* What speed may not cost: memory parked out of an atomic caller's reach, and metadata. */
#include <linux/cpumask.h>
#include <linux/stop_machine.h>

#include "bench/measure.h"

#define REACH_POOL	SZ_32M
#define ROUNDS		2
#define TURNS		3

static const size_t metadata_pools[] = { SZ_16M, SZ_16M + SZ_1M, SZ_64M };

/* Each has @bytes live on all CPUs together, and frees them all in the end. */
static const struct churn {
	const char *name;
	const struct bench_subject *subject;
	enum bench_loop loop;
	unsigned int size;	/* the mean, if it varies */
	unsigned int octaves;
	unsigned int bytes;
} churns[] = {
	{ "cache-few", &bench_cache, BENCH_SHUFFLE, 64, 0, SZ_2M },
	{ "cache-many", &bench_cache, BENCH_SHUFFLE, 64, 0, 24 * SZ_1M },
	{ "cache-steady", &bench_cache, BENCH_STEADY, 64, 0, SZ_16M },
	{ "cache-handoff", &bench_cache, BENCH_HANDOFF, 64, 0, SZ_2M },
	{ "heap-small", &bench_heap, BENCH_SHUFFLE, 436, 7, 20 * SZ_1M },
	{ "heap-all-sizes", &bench_heap, BENCH_SHUFFLE, 8190, 12, SZ_16M },
	{ "heap-steady", &bench_heap, BENCH_STEADY, 8190, 12, SZ_16M },
	{ "blocks-4K", &bench_block, BENCH_SHUFFLE, SZ_4K, 0, 24 * SZ_1M },
	{ "blocks-64K", &bench_block, BENCH_SHUFFLE, SZ_64K, 0, 24 * SZ_1M },
	{ "blocks-1M", &bench_block, BENCH_SHUFFLE, SZ_1M, 0, SZ_16M },
	{ "blocks-all-sizes", &bench_any_block, BENCH_SHUFFLE, 131072, 16, SZ_16M },
};

struct hoard {
	struct buddy_pool *pool;
	size_t size;
	gfp_t gfp;
	size_t bytes;
	void *list;
};

static int take_all(void *data)
{
	struct hoard *hoard = data;
	void **memory;

	while ((memory = hoard->size < PAGE_SIZE ?
				 buddy_alloc(hoard->pool, hoard->size, hoard->gfp) :
				 buddy_block_alloc(hoard->pool, hoard->size, hoard->gfp))) {
		*memory = hoard->list;
		hoard->list = memory;
		hoard->bytes += hoard->size;
		if (gfpflags_allow_blocking(hoard->gfp))
			cond_resched();
	}
	return 0;
}

static void give_back(struct hoard *hoard)
{
	void **memory;

	while ((memory = hoard->list)) {
		hoard->list = *memory;
		buddy_free(hoard->pool, memory);
		cond_resched();
	}
}

static int run_churn(struct bench_run *run, const struct churn *churn)
{
	unsigned int cpus = num_online_cpus(), live = max(churn->bytes / churn->size / cpus, 1U);
	const struct bench_load load = {
		.loop = churn->loop,
		.cpus = cpus,
		.live = live,
		.pairs = TURNS * live,
		.order = get_order(churn->size),
		.size = churn->size,
		.octaves = churn->octaves,
	};
	int err = bench_prepare(run, &load) ?: churn->subject->open(run), i;
	u64 time;

	for (i = 0; !err && i < ROUNDS; i++) {
		err = bench_round(run, churn->subject, &time);
		/* A pool that runs dry is one more kind of churn. */
		if (err == -ENOMEM && run->refused)
			err = 0;
	}
	/* One CPU cannot hand over. */
	return err == -ENODEV ? 0 : err;
}

/* A new pool of @size, after @count churns from @first. */
static struct bench_run *churned(size_t size, const struct churn *first, size_t count)
{
	struct bench_run *run = bench_open(&(const struct bench_trace){});
	int err;

	if (!run)
		return ERR_PTR(-ENOMEM);
	run->ours.pool_size = size;
	err = bench_heap.open(run);
	while (!err && count--)
		err = run_churn(run, first++);
	if (!err)
		return run;
	bench_close(run);
	return ERR_PTR(err);
}

static int finish(struct bench_run *run, struct hoard *hoard)
{
	int err;

	give_back(hoard);
	err = bench_check(run);
	bench_close(run);
	return err;
}

static int measure_reach(struct bench_text *text, const char *name, const struct churn *first,
			 size_t count)
{
	struct bench_run *run = churned(REACH_POOL, first, count);
	struct hoard hoard = { .size = PAGE_SIZE, .gfp = GFP_ATOMIC };

	if (IS_ERR(run))
		return PTR_ERR(run);
	hoard.pool = run->ours.pool;
	/* Interrupts are off on every CPU, so no worker can come to the caller's aid. */
	stop_machine(take_all, &hoard, NULL);
	bench_print(text, "limit=reach after=%s cpus=%u total=%u bytes=%zu\n", name,
		    num_online_cpus(), REACH_POOL, hoard.bytes);
	return finish(run, &hoard);
}

static size_t metadata_of(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	return stats.metadata;
}

/* The most that is seen: after every churn, and then full of each of these in turn. */
static int measure_metadata(struct bench_text *text, size_t size)
{
	static const size_t fillings[] = { 16, 64, PAGE_SIZE };
	struct bench_run *run = churned(size, churns, ARRAY_SIZE(churns));
	struct hoard hoard = { .gfp = GFP_KERNEL };
	size_t most, i;

	if (IS_ERR(run))
		return PTR_ERR(run);
	hoard.pool = run->ours.pool;
	most = metadata_of(hoard.pool);
	for (i = 0; i < ARRAY_SIZE(fillings); i++) {
		give_back(&hoard);
		hoard.size = fillings[i];
		take_all(&hoard);
		most = max(most, metadata_of(hoard.pool));
	}
	bench_print(text, "limit=metadata after=all cpus=%u total=%zu bytes=%zu\n",
		    num_possible_cpus(), size, most);
	return finish(run, &hoard);
}

int bench_limits(struct bench_text *text)
{
	int err = 0, i;

	/* There an allocator's locks may sleep. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return -ENODEV;
	for (i = 0; !err && i < ARRAY_SIZE(churns); i++)
		err = measure_reach(text, churns[i].name, &churns[i], 1);
	err = err ?: measure_reach(text, "all", churns, ARRAY_SIZE(churns));
	for (i = 0; !err && i < ARRAY_SIZE(metadata_pools); i++)
		err = measure_metadata(text, metadata_pools[i]);
	return err;
}
