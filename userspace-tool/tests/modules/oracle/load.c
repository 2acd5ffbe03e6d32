// SPDX-License-Identifier: GPL-2.0-only
/*
 * A seeded load. Two threads share a set of caches. Each fills and frees a table of
 * slots in bursts, with one cache and one kind of caller for each burst. What a
 * thread asks for depends on the seed alone, so both sides get the same requests.
 */
#include "oracle.h"

#include <linux/io.h>
#include <linux/vmalloc.h>

#define NR_THREADS	2
#define NR_SLOTS	8192
#define MAX_BURST	16
#define BURSTS_PER_WAVE	2000

/* No object is larger than a page, so the kernel can serve each in every condition. */
static const struct {
	enum kind kind;
	size_t size;
} shapes[] = {
	{ SLAB, 24 }, { SLAB, 192 }, { SLAB, 704 }, { SLAB, 1500 }, { SLAB, 4096 },
	{ DMA, 64 }, { DMA, 2048 }, { MEMPOOL, 256 }, { MEMPOOL, 4096 },
};

static const struct {
	const char *name;
	gfp_t gfp;
} callers[] = {
	{ "GFP_KERNEL", GFP_KERNEL }, { "GFP_NOIO", GFP_NOIO }, { "interrupt", GFP_ATOMIC },
};

#define NR_SHAPES	ARRAY_SIZE(shapes)
#define NR_CALLERS	ARRAY_SIZE(callers)
#define IN_INTERRUPT	(NR_CALLERS - 1)

struct slot {
	u32 *object;
	dma_addr_t dma;
	u32 pattern;
	bool taken;		/* also if the allocation was refused */
	u8 shape;
};

struct tally {
	unsigned long asked[NR_CALLERS], refused[NR_CALLERS], damaged;
};

struct worker {
	struct allocator *allocators;
	struct rnd_state random;
	unsigned long start_time, duration;	/* in jiffies; 0 for one wave */
	struct completion start, done;
	struct tally tally;
	unsigned int shape, caller;	/* of this burst */
	unsigned int live[NR_SHAPES];
	struct slot slots[NR_SLOTS];
};

static u32 below(struct worker *w, u32 limit)
{
	return prandom_u32_state(&w->random) % limit;
}

static void empty_slot(struct worker *w, struct slot *slot)
{
	struct allocator *a = &w->allocators[slot->shape];
	u32 wrong = 0;

	w->live[slot->shape] -= slot->taken;
	if (slot->object) {
		for (size_t i = 0; i < a->size / sizeof(u32); i++)
			wrong |= slot->object[i] ^ slot->pattern;
		w->tally.damaged += !!wrong;
		a->free(a, slot->object, slot->dma);
	}
	*slot = (struct slot){};
}

static void fill_slot(struct worker *w, struct slot *slot)
{
	struct allocator *a = &w->allocators[w->shape];

	/* Beyond its reserve, a mempool may wait for a free that only this thread would make. */
	if (shapes[w->shape].kind == MEMPOOL && w->live[w->shape] == MEMPOOL_RESERVE / NR_THREADS)
		return;
	w->live[w->shape]++;
	w->tally.asked[w->caller]++;
	slot->taken = true;
	slot->shape = w->shape;
	slot->pattern = prandom_u32_state(&w->random);
	slot->object = a->alloc(a, callers[w->caller].gfp | __GFP_NOWARN, &slot->dma);
	if (!slot->object) {
		w->tally.refused[w->caller]++;
		return;
	}
	memset32(slot->object, slot->pattern, a->size / sizeof(u32));
	/* The guests have no IOMMU. */
	w->tally.damaged += shapes[w->shape].kind == DMA && slot->dma != virt_to_phys(slot->object);
}

static void burst(void *data)
{
	struct worker *w = data;

	for (int left = 1 + below(w, MAX_BURST); left; left--) {
		struct slot *slot = &w->slots[below(w, NR_SLOTS)];

		empty_slot(w, slot);
		fill_slot(w, slot);
	}
}

static bool time_is_up(const struct worker *w)
{
	return w->duration && jiffies - w->start_time >= w->duration;
}

/* Rises to about 8 MiB, and falls to nothing. */
static void wave(struct worker *w)
{
	for (int i = 0; i < BURSTS_PER_WAVE && !time_is_up(w); i++) {
		w->shape = below(w, NR_SHAPES);
		w->caller = chosen == HOTPLUG ? IN_INTERRUPT : below(w, NR_CALLERS);
		if (w->caller == IN_INTERRUPT)
			call_in_interrupt(burst, w);
		else
			burst(w);
		cond_resched();
	}
	for (int i = 0; i < NR_SLOTS; i++) {
		empty_slot(w, &w->slots[i]);
		cond_resched();
	}
}

static int work(void *data)
{
	struct worker *w = data;

	wait_for_completion(&w->start);
	w->start_time = jiffies;
	do {
		wave(w);
	} while (machine_wants_more() || (w->duration && !time_is_up(w)));
	complete(&w->done);
	return 0;
}

static void run_load(enum side side, unsigned long duration, struct tally *sum)
{
	struct worker *workers = vzalloc(NR_THREADS * sizeof(*workers));
	static struct allocator allocators[NR_SHAPES];
	struct task_struct *tasks[NR_THREADS];

	if (!workers) {
		expect(false, "no memory for the slots");
		return;
	}
	for (int i = 0; i < NR_THREADS; i++) {
		workers[i].allocators = allocators;
		workers[i].duration = duration;
		prandom_seed_state(&workers[i].random, (u64)seed * NR_THREADS + i);
		init_completion(&workers[i].start);
		init_completion(&workers[i].done);
		tasks[i] = spawn(work, &workers[i], -1);
	}
	machine_enter(chosen);
	for (int i = 0; i < NR_SHAPES; i++)
		allocator_create(&allocators[i], side, shapes[i].kind, shapes[i].size);
	for (int i = 0; i < NR_THREADS; i++)
		complete(&workers[i].start);
	for (int i = 0; i < NR_THREADS && tasks[i]; i++)
		wait_for_completion(&workers[i].done);
	for (int i = 0; i < NR_THREADS; i++) {
		join(tasks[i]);
		sum->damaged += workers[i].tally.damaged;
		for (int caller = 0; caller < NR_CALLERS; caller++) {
			sum->asked[caller] += workers[i].tally.asked[caller];
			sum->refused[caller] += workers[i].tally.refused[caller];
		}
	}
	for (int i = 0; i < NR_SHAPES; i++)
		allocator_destroy(&allocators[i]);
	machine_leave();
	vfree(workers);
	if (sum->damaged)
		expect(false, "%lu objects were overwritten, or had a wrong handle", sum->damaged);
}

void test_load(void)
{
	struct tally tally[NR_SIDES] = {};

	for (enum side side = THEIRS; side < NR_SIDES; side++)
		run_load(side, 0, &tally[side]);
	for (int i = chosen == HOTPLUG ? IN_INTERRUPT : 0; i < NR_CALLERS; i++)
		expect(tally[OURS].asked[i] && tally[OURS].refused[i] <= tally[THEIRS].refused[i],
		       "seed %u, %s: ours refused %lu of %lu, theirs %lu", seed, callers[i].name,
		       tally[OURS].refused[i], tally[OURS].asked[i], tally[THEIRS].refused[i]);
}

/* Ours alone, and beside other work, which may leave an interrupt nothing. */
void test_soak(void)
{
	struct tally tally = {};

	run_load(OURS, seconds * HZ, &tally);
	for (int i = 0; i < NR_CALLERS; i++)
		expect(i == IN_INTERRUPT ? tally.refused[i] < tally.asked[i] : !tally.refused[i],
		       "%s: refused %lu of %lu", callers[i].name, tally.refused[i], tally.asked[i]);
}
