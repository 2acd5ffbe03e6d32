// SPDX-License-Identifier: GPL-2.0-only
/* What calls cost. Under --icount, a nanosecond is an instruction. */
#include "oracle.h"

#include <linux/kernel_stat.h>
#include <linux/tick.h>

#define WORST_CALL 10000

/* Sleeping for a grace period is no work, but what a worker does meanwhile is. */
static u64 busy_time(void)
{
	return ktime_get_ns() - get_cpu_idle_time_us(0, NULL) * NSEC_PER_USEC;
}

void test_fill_time(void)
{
	const unsigned long count = 60 * SZ_1K;
	unsigned long got[NR_SIDES];
	u64 time[NR_SIDES];

	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		struct allocator a;

		allocator_create(&a, side, SLAB, 1024);
		machine_enter(chosen);
		time[side] = ktime_get_ns();
		got[side] = hold(&a, count, GFP_KERNEL);
		time[side] = ktime_get_ns() - time[side];
		allocator_destroy(&a);
		machine_leave();
	}
	expect(got[OURS] == count && time[OURS] <= 2 * time[THEIRS],
	       "ours gave %lu objects in %llu instructions, theirs %lu in %llu", got[OURS],
	       time[OURS], got[THEIRS], time[THEIRS]);
}

struct timing {
	u64 total, worst;
	unsigned long refused;
};

/* Times one atomic allocation, or the free of the newest object. No interrupt adds to it. */
static noinline void time_call(struct allocator *a, bool alloc, struct timing *timing)
{
	struct held_object *object = a->held, link = {};
	unsigned long flags;
	u64 time;

	if (!alloc && object) {
		link = *object;
		a->held = link.next;
	}
	local_irq_save(flags);
	time = ktime_get_ns();
	if (alloc)
		object = a->alloc(a, GFP_ATOMIC | __GFP_NOWARN, &link.dma);
	else
		a->free(a, object, link.dma);
	time = ktime_get_ns() - time;
	local_irq_restore(flags);
	timing->total += time;
	timing->worst = max(timing->worst, time);
	if (alloc && object) {
		*object = (struct held_object){ .next = a->held, .dma = link.dma };
		a->held = object;
	}
	timing->refused += alloc && !object;
}

struct cycle {
	struct timing calls;
	u64 fill, empty;
};

static struct cycle fill_and_empty(enum side side, unsigned long mib)
{
	struct cycle cycle = {};
	struct allocator a;

	settle();
	allocator_create(&a, side, SLAB, SZ_4K);
	cycle.fill = busy_time();
	for (unsigned long i = 0; i < mib * (SZ_1M / SZ_4K); i++) {
		time_call(&a, true, &cycle.calls);
		cond_resched();
	}
	cycle.empty = busy_time();
	cycle.fill = cycle.empty - cycle.fill;
	while (a.held) {
		time_call(&a, false, &cycle.calls);
		cond_resched();
	}
	allocator_destroy(&a);
	cycle.empty = busy_time() - cycle.empty;
	return cycle;
}

/* Atomic callers fill a cache and empty it. No call grows with the cache, and the sum is linear. */
void test_scaling(void)
{
	static const unsigned long mib[] = { 1, 60, 600 };
	struct cycle ours[ARRAY_SIZE(mib)];

	for (int i = 0; i < ARRAY_SIZE(mib); i++) {
		const struct cycle theirs = fill_and_empty(THEIRS, mib[i]);

		ours[i] = fill_and_empty(OURS, mib[i]);
		/* The limit is set for the two ends. The middle size is there for the sums. */
		expect((i == 1 ||
			ours[i].calls.worst <= max_t(u64, WORST_CALL, theirs.calls.worst)) &&
		       !ours[i].calls.refused,
		       "%lu MiB: ours refused %lu, and its worst call took %llu; theirs %llu",
		       mib[i], ours[i].calls.refused, ours[i].calls.worst, theirs.calls.worst);
	}
	expect(ours[2].fill <= 12 * ours[1].fill, "filling 60 MiB took %llu, and 600 MiB %llu",
	       ours[1].fill, ours[2].fill);
	expect(ours[2].empty <= 12 * ours[1].empty, "emptying 60 MiB took %llu, and 600 MiB %llu",
	       ours[1].empty, ours[2].empty);
}

#define BURST_OBJECTS	1024
#define NR_BURSTS	10

/* Returns the KiB that it took from the kernel. Nothing else runs meanwhile. */
static long time_burst(struct allocator *a, struct timing *timing)
{
	unsigned long flags;
	long kib;

	local_irq_save(flags);
	kib = free_kib();
	for (int i = 0; i < BURST_OBJECTS; i++)
		time_call(a, true, timing);
	kib -= free_kib();
	for (int i = timing->refused; i < BURST_OBJECTS; i++)
		time_call(a, false, timing);
	local_irq_restore(flags);
	return max(kib, 0L);
}

static struct timing time_bursts(enum side side, enum kind kind, size_t size, long *regrown_kib)
{
	struct timing sum = {};
	struct allocator a;

	*regrown_kib = 0;
	allocator_create(&a, side, kind, size);
	time_burst(&a, &(struct timing){});
	for (int i = 0; i < NR_BURSTS; i++) {
		struct timing burst = {};

		ssleep(2);
		*regrown_kib += time_burst(&a, &burst);
		sum.total += burst.total;
		sum.refused += burst.refused;
		sum.worst = max(sum.worst, burst.worst);
	}
	allocator_destroy(&a);
	return sum;
}

static void compare_bursts(const char *name, enum kind kind, size_t size, u64 overhead)
{
	struct timing timing[NR_SIDES];
	long regrown_kib[NR_SIDES];
	u64 pair[NR_SIDES];

	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		timing[side] = time_bursts(side, kind, size, &regrown_kib[side]);
		pair[side] = div_u64(timing[side].total, NR_BURSTS * BURST_OBJECTS) - overhead;
	}
	expect(4 * pair[OURS] <= 5 * pair[THEIRS] && !timing[OURS].refused,
	       "%s: ours takes %llu instructions a pair, theirs %llu", name, pair[OURS],
	       pair[THEIRS]);
	expect(timing[OURS].worst < WORST_CALL, "%s: the worst call of ours took %llu, theirs %llu",
	       name, timing[OURS].worst, timing[THEIRS].worst);
	expect(!regrown_kib[OURS], "%s: ours regrew by %ld KiB, theirs by %ld", name,
	       regrown_kib[OURS], regrown_kib[THEIRS]);
}

/* A device that is busy every two seconds. */
void test_bursts(void)
{
	struct timing overhead = {};
	struct allocator nothing;

	allocator_create(&nothing, THEIRS, NOTHING, 0);
	time_call(&nothing, true, &overhead);
	time_call(&nothing, false, &overhead);
	compare_bursts("cache", SLAB, 192, overhead.total);
	compare_bursts("DMA cache", DMA, 256, overhead.total);
}
