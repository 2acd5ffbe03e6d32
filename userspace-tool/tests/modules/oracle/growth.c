// SPDX-License-Identifier: GPL-2.0-only
/* Growth succeeds where the kernel's does, and harms nothing else. */
#include "oracle.h"

#include <linux/dma-map-ops.h>
#include <linux/io.h>

static const struct fill {
	enum condition condition;
	const char *name;
	enum kind kind;
	size_t size;
	unsigned long count;
	bool in_interrupt;
} fills[] = {
	{ SWAPPING, "cache", SLAB, 256, 65536 },
	{ SWAPPING, "DMA cache", DMA, 1024, 8192 },
	{ SWAPPING, "reserve", MEMPOOL, 4096, MEMPOOL_RESERVE },
	{ SWAPPING, "growing pool", HEAP, 1024, 16384 },
	{ BEHIND_SHRINKER, "cache", SLAB, 256, 65536 },
	{ BEHIND_SHRINKER, "growing pool", HEAP, 1024, 16384 },
	{ SINGLE_PAGES, "cache", SLAB, 1500, 20000 },
	{ SINGLE_PAGES, "cache, in interrupts", SLAB, 2048, 4000, true },
};

struct batch {
	struct allocator allocator;
	unsigned long got;
};

#define BATCH_OBJECTS 100

static void hold_batch(void *data)
{
	struct batch *batch = data;

	batch->got += hold(&batch->allocator, BATCH_OBJECTS, GFP_ATOMIC);
}

static unsigned long run_fill(const struct fill *fill, enum side side)
{
	struct batch batch = {};

	machine_enter(fill->condition);
	allocator_create(&batch.allocator, side, fill->kind, fill->size);
	if (fill->in_interrupt) {
		for (int i = 0; i < fill->count / BATCH_OBJECTS; i++)
			call_in_interrupt(hold_batch, &batch);
	} else {
		batch.got = hold(&batch.allocator, fill->count, GFP_KERNEL);
	}
	allocator_destroy(&batch.allocator);
	machine_leave();
	return batch.got;
}

/* One allocator at a time is made in the condition, and grows with no free in between. */
void test_fill(void)
{
	bool found = false;

	for (const struct fill *fill = fills; fill < fills + ARRAY_SIZE(fills); fill++) {
		unsigned long got[NR_SIDES];

		if (fill->condition != chosen)
			continue;
		found = true;
		for (enum side side = THEIRS; side < NR_SIDES; side++)
			got[side] = run_fill(fill, side);
		expect(got[OURS] == fill->count, "%s: ours gave %lu of %lu, theirs %lu", fill->name,
		       got[OURS], fill->count, got[THEIRS]);
	}
	if (!found)
		expect(false, "there is no fill for this condition");
}

struct waiter {
	struct allocator allocator;
	struct completion start, served;
	bool done;
};

static int wait_for_object(void *data)
{
	struct waiter *waiter = data;
	struct allocator *a = &waiter->allocator;
	struct held_object *mine = NULL, *object;

	wait_for_completion(&waiter->start);
	/* Its own reclaim may find a little, so it goes on until it has to wait. */
	while (!READ_ONCE(waiter->done)) {
		object = a->alloc(a, GFP_NOIO, NULL);
		if (!object) {
			expect(false, "a waiter got NULL");
			break;
		}
		object->next = mine;
		mine = object;
		complete(&waiter->served);
	}
	while ((object = mine)) {
		mine = object->next;
		a->free(a, object, 0);
	}
	return 0;
}

/*
 * Writeback waits on an empty reserve, with no page and no kmalloc() object left. One free
 * must let it go on, without the help of the balloon. The times are those of --icount.
 */
void test_waiter(void)
{
	static const size_t sizes[] = { 4096, 2048, 1024, 512, 256, 192, 128, 96, 64, 32 };
	static struct allocator heaps[ARRAY_SIZE(sizes)];

	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		struct task_struct *task;
		struct waiter waiter = {};
		bool waited = false, served;

		init_completion(&waiter.start);
		init_completion(&waiter.served);
		allocator_create(&waiter.allocator, side, MEMPOOL, 4096);
		task = spawn(wait_for_object, &waiter, -1);
		machine_enter(STARVED);
		for (int i = 0; i < ARRAY_SIZE(heaps); i++)
			allocator_create(&heaps[i], THEIRS, HEAP, sizes[i]);
		/* Workers that a refusal wakes may free a little. */
		for (int pass = 0; pass < 3; pass++) {
			msleep(50);
			for (int i = 0; i < ARRAY_SIZE(heaps); i++)
				hold(&heaps[i], ULONG_MAX, __GFP_NOMEMALLOC);
			hold(&waiter.allocator, ULONG_MAX, __GFP_NOMEMALLOC);
		}
		complete(&waiter.start);
		for (int got = 0; !waited && got < SZ_1K; got++)
			waited = !wait_for_completion_timeout(&waiter.served, HZ / 5);
		WRITE_ONCE(waiter.done, true);
		release(&waiter.allocator, 1);
		served = waited && wait_for_completion_timeout(&waiter.served, HZ / 5);
		machine_leave();
		join(task);
		expect(served, "%s: the waiter %s", side_name(side),
		       !waited ? "never had to wait" : served ? "went on" : "missed the free");
		for (int i = 0; i < ARRAY_SIZE(heaps); i++)
			allocator_destroy(&heaps[i]);
		allocator_destroy(&waiter.allocator);
	}
}

/* A board whose atomic callers share one small pool, as with coherent_pool=256K. */
static size_t atomic_budget;

static void *board_alloc(struct device *dev, size_t size, dma_addr_t *dma, gfp_t gfp,
			 unsigned long attrs)
{
	void *memory;

	if (!gfpflags_allow_blocking(gfp)) {
		if (size > atomic_budget)
			return NULL;
		atomic_budget -= size;
	}
	memory = (void *)__get_free_pages(gfp | __GFP_ZERO, get_order(size));
	if (memory)
		*dma = virt_to_phys(memory);
	return memory;
}

static void board_free(struct device *dev, size_t size, void *memory, dma_addr_t dma,
		       unsigned long attrs)
{
	free_pages((unsigned long)memory, get_order(size));
}

/* Each channel of a DMA engine has a cache, and takes its first descriptor atomically. */
void test_atomic_budget(void)
{
	static const struct dma_map_ops board = { .alloc = board_alloc, .free = board_free };
	static struct allocator channels[16];

	set_dma_ops(dma_device, &board);
	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		unsigned long served = 0;

		atomic_budget = SZ_256K;
		for (int i = 0; i < ARRAY_SIZE(channels); i++) {
			allocator_create(&channels[i], side, DMA, 32);
			served += hold(&channels[i], 1, GFP_NOWAIT);
		}
		expect(served == ARRAY_SIZE(channels), "%s: %lu channels in %zu KiB",
		       side_name(side), served, (SZ_256K - atomic_budget) / SZ_1K);
		for (int i = 0; i < ARRAY_SIZE(channels); i++)
			allocator_destroy(&channels[i]);
	}
	set_dma_ops(dma_device, NULL);
}

/* Asking for all of memory, at once or in large steps, is refused before the OOM killer wakes. */
void test_reservation(void)
{
	const size_t all = totalram_pages() * PAGE_SIZE;
	const struct buddy_pool_args growing = { .max_size = 2 * all };
	const struct buddy_cache_args reserved = { .reserve = totalram_pages() };
	struct held_object *blocks = NULL, *block;
	struct buddy_cache *cache;
	struct buddy_pool *pool;
	size_t grown = 0;

	machine_enter(PLENTY);
	pool = buddy_pool_create("all", all - SZ_1M, NULL);
	expect(pool == ERR_PTR(-ENOMEM), "a pool of all memory: %d", PTR_ERR_OR_ZERO(pool));
	buddy_pool_destroy(pool);

	cache = buddy_cache_create(NULL, "all", PAGE_SIZE, &reserved);
	expect(cache == ERR_PTR(-ENOMEM), "a reserve of all memory: %d", PTR_ERR_OR_ZERO(cache));
	buddy_cache_destroy(cache);

	pool = buddy_pool_create("steps", SZ_4M, &growing);
	while (!IS_ERR(pool) && (block = buddy_block_alloc(pool, SZ_1M, GFP_KERNEL))) {
		block->next = blocks;
		blocks = block;
		grown += SZ_1M;
	}
	while ((block = blocks)) {
		blocks = block->next;
		buddy_free(pool, block);
	}
	buddy_pool_destroy(pool);
	expect(grown > all / 4, "a pool grew to %zu MiB of %zu", grown / SZ_1M, all / SZ_1M);
	expect(!machine_ooms(), "the kernel ran out of memory %u times", machine_ooms());
	machine_leave();
}

#define RACE_OBJECTS	512
#define RACE_ROUNDS	600

static int keep_shrinking(void *pool)
{
	while (!kthread_should_stop()) {
		if (pool)
			buddy_pool_shrink(pool);
		else
			run_shrinkers();
		cond_resched();
	}
	return 0;
}

/* In a standalone cache if @pool is NULL. */
static void race_with_shrink(struct buddy_pool *pool, int rounds)
{
	struct buddy_cache *cache = buddy_cache_create(pool, "race", SZ_32K, NULL);
	static unsigned long *objects[RACE_OBJECTS];
	unsigned long served = 0, lost = 0;
	struct task_struct *task;

	if (IS_ERR(cache)) {
		expect(false, "cannot create a cache: %pe", cache);
		return;
	}
	task = spawn(keep_shrinking, pool, 1);
	for (; rounds && !lost; rounds--) {
		for (int i = 0; i < RACE_OBJECTS; i++) {
			objects[i] = buddy_cache_alloc(cache, GFP_ATOMIC | __GFP_NOWARN);
			if (objects[i])
				*objects[i] = i;
		}
		/* What a shrink has taken goes to the kernel after a grace period. */
		msleep(20);
		for (int i = 0; i < RACE_OBJECTS; i++) {
			if (!objects[i])
				continue;
			served++;
			lost += !page_count(virt_to_page(objects[i])) || *objects[i] != i;
			buddy_cache_free(cache, objects[i]);
		}
		buddy_cache_shrink(cache);
		usleep_range(10000, 11000);
	}
	join(task);
	expect(served && !lost && !buddy_cache_destroy(cache),
	       "%s: %lu of %lu live objects went back to the kernel",
	       pool ? "pool" : "standalone cache", lost, served);
}

/* Atomic callers grow a pool on one CPU while the other shrinks it. */
void test_shrink_race(void)
{
	static const struct buddy_pool_args args = {
		.flags = BUDDY_GROW_ATOMIC | BUDDY_NO_PERCPU,
		.max_size = SZ_256M,
	};
	struct buddy_pool *pool = buddy_pool_create("race", SZ_64K, &args);
	void *page;

	if (IS_ERR(pool)) {
		expect(false, "cannot create a pool: %pe", pool);
		return;
	}
	set_cpus_allowed_ptr(current, cpumask_of(0));
	/* The room beside it holds no object, but keeps the pool from growing ahead of need. */
	page = buddy_block_alloc(pool, PAGE_SIZE, GFP_KERNEL);
	race_with_shrink(pool, RACE_ROUNDS);
	buddy_free(pool, page);
	if (buddy_pool_check(pool) || buddy_pool_destroy(pool))
		expect(false, "the pool is damaged");
	race_with_shrink(NULL, RACE_ROUNDS / 6);
}
