// SPDX-License-Identifier: GPL-2.0-only
/* A run: what is random is drawn beforehand, and then rounds of one loop are timed. */
#include <linux/bitmap.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/sort.h>

#include "bench/bench.h"

struct round {
	struct bench_run *run;
	bench_loop_fn loop;
	atomic_t absent;
	atomic64_t longest;
};

/* The caller sets the sizes of the pools. */
struct bench_run *bench_open(const struct bench_trace *trace)
{
	struct bench_run *run = kvzalloc(sizeof(*run), GFP_KERNEL);

	if (!run)
		return NULL;
	run->ours.arenas = 1;
	run->random = 1;
	run->trace = *trace;
	return run;
}

void bench_close(struct bench_run *run)
{
	bench_close_ours(&run->ours);
	bench_close_peers(&run->peers);
	kvfree(run->held);
	kvfree(run->shuffled);
	kvfree(run);
}

/* Not the kernel's generator, so that every kernel meets the same sequence. */
static u32 next_random(struct bench_run *run)
{
	run->random = run->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return run->random >> 33;
}

/* Each doubling is as likely as the next. */
static u32 next_size(struct bench_run *run)
{
	u32 low = 16 << next_random(run) % run->load.octaves;

	return low + next_random(run) % low;
}

static void draw(struct bench_run *run)
{
	u32 i;

	for (i = 0; i < run->load.live; i++) {
		u32 other = next_random(run) % (i + 1);

		run->shuffled[i] = run->shuffled[other];
		run->shuffled[other] = i;
	}
	for (i = 0; i < BENCH_SIZES; i++)
		run->sizes[i] = run->load.octaves ? next_size(run) : run->load.size;
}

/* The ids that a recording needs; 0 unless it frees, once, all that it allocates. */
static unsigned int ids_of(const struct bench_trace *trace)
{
	unsigned long *live = bitmap_zalloc(BENCH_MAX_LIVE, GFP_KERNEL);
	const struct bench_op *op = trace->ops, *end = op + trace->nr_ops;
	unsigned int ids = 0;

	for (; live && op < end; op++) {
		if (op->id >= BENCH_MAX_LIVE || op->size > KMALLOC_MAX_SIZE ||
		    !__test_and_change_bit(op->id, live) == !op->size)
			break;
		ids = max(ids, op->id + 1);
	}
	if (!live || op < end || !bitmap_empty(live, BENCH_MAX_LIVE))
		ids = 0;
	bitmap_free(live);
	return ids;
}

/* The loops work in whole steps, and a cost is divided by the pairs that they really make. */
static unsigned int pairs_made(const struct bench_run *run)
{
	const struct bench_load *load = &run->load;

	switch (load->loop) {
	case BENCH_HOT:
	case BENCH_STEADY:
		return max(load->pairs, 2 * load->live);
	case BENCH_HANDOFF:
		return roundup(load->pairs, BENCH_PARCEL);
	case BENCH_REPLAY:
		return run->trace.nr_ops / 2;
	default:
		return roundup(load->pairs, load->live);
	}
}

/* Make @load the one that the next rounds run. */
int bench_prepare(struct bench_run *run, const struct bench_load *load)
{
	run->load = *load;
	load = &run->load;
	if (load->loop == BENCH_REPLAY)
		run->load.live = ids_of(&run->trace);
	if (load->loop == BENCH_HANDOFF)
		run->load.cpus = 2;
	if (!load->live || load->live > BENCH_MAX_LIVE || load->pairs > SZ_1G || !load->cpus)
		return -EINVAL;
	if (load->cpus > num_online_cpus())
		return -ENODEV;
	run->load.pairs = pairs_made(run);

	kvfree(run->held);
	kvfree(run->shuffled);
	run->held = kvcalloc(bench_held_each(load), load->cpus * sizeof(void *), GFP_KERNEL);
	run->shuffled = kvcalloc(load->live, sizeof(u32), GFP_KERNEL);
	if (!run->held || !run->shuffled)
		return -ENOMEM;
	draw(run);
	return 0;
}

static void time_loop(unsigned int cpu, void *data)
{
	struct round *round = data;
	s64 time, longest = 0;

	atomic_dec(&round->absent);
	while (atomic_read(&round->absent)) {
		cpu_relax();
		cond_resched();
	}
	time = ktime_get_ns();
	round->loop(round->run, cpu);
	time = ktime_get_ns() - time;
	while (longest < time && !atomic64_try_cmpxchg(&round->longest, &longest, time))
		;
}

/* The cost of a pair is that on the slowest CPU. Returns -ENOMEM if an allocation was refused. */
int bench_round(struct bench_run *run, const struct bench_subject *subject, u64 *picoseconds)
{
	struct round round = { run, subject->loops[run->load.loop], ATOMIC_INIT(run->load.cpus) };
	int err;

	if (!round.loop)
		return -EINVAL;
	if (fatal_signal_pending(current))
		return -EINTR;
	run->head = 0;
	run->tail = 0;
	run->refused = false;
	err = subject->renew ? subject->renew(run) : 0;
	err = err ?: bench_on_cpus(run->load.cpus, time_loop, &round);
	if (subject->settle)
		subject->settle(run);
	if (err)
		return err;
	*picoseconds = div_u64(atomic64_read(&round.longest) * 1000, run->load.pairs);
	return run->refused ? -ENOMEM : 0;
}

static int ascending(const void *left, const void *right)
{
	const u64 *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

/* Sorts @values. */
u64 bench_median(u64 *values, size_t count)
{
	sort(values, count, sizeof(*values), ascending, NULL);
	return values[count / 2];
}

void bench_summarize(struct bench_cost *cost, u64 *rounds, size_t count)
{
	cost->median = bench_median(rounds, count);
	cost->low = rounds[0];
	cost->high = rounds[count - 1];
}
