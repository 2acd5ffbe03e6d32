// SPDX-License-Identifier: GPL-2.0-only
/*
 * Options drawn at random. A combination is refused at creation, or it keeps
 * every promise, with callers on several CPUs and in interrupts.
 */
#include <linux/delay.h>
#include <linux/mm.h>
#include <linux/prandom.h>
#include <linux/smp.h>

#include "pool/pool.h"

#include "cpus.h"
#include "fixture.h"

/* An emulated kernel with lockdep is a hundred times slower. */
#define DRAWS		(IS_ENABLED(CONFIG_PROVE_LOCKING) ? 10 : 60)
#define CALLERS		3
#define STEPS		400
#define HELD		24
#define CONSTRUCTED	0xc5
#define REGION_SIZE	SZ_1M

enum breach {
	RESERVE_REFUSED, LIMIT_PASSED, SHRINK_FAILED, MISPLACED, NOT_ZEROED, NOT_CONSTRUCTED,
	OVERWRITTEN, CHECK_FAILED, BREACHES
};

struct draw {
	struct buddy_pool_args pool_args;
	struct buddy_cache_args cache_args;
	size_t pool_size;
	size_t object_size;
	struct buddy_pool *pool;
	struct buddy_cache *cache;
	unsigned int quota;	/* of objects, for each caller */
	atomic_t objects;	/* never more than are live */
	atomic_t constructed;
	atomic_t working;
	atomic_t bad_frees;
	atomic_t breaches[BREACHES];
	struct caller {
		struct draw *draw;
		struct rnd_state random;
		gfp_t gfp;
		void *objects[HELD];
		void *memory[HELD];
		size_t sizes[HELD];
	} callers[CALLERS];
};

static void expect(struct draw *draw, bool holds, enum breach otherwise)
{
	if (!holds)
		atomic_inc(&draw->breaches[otherwise]);
}

static u8 mark_of(const void *ptr)
{
	return (unsigned long)ptr / 8 % 251 + 1;
}

static void construct(void *object, void *data)
{
	struct draw *draw = data;

	memset(object, CONSTRUCTED, draw->object_size);
	atomic_inc(&draw->constructed);
}

static void destruct(void *object, void *data)
{
	struct draw *draw = data;

	expect(draw, is_filled(object, CONSTRUCTED, draw->object_size), NOT_CONSTRUCTED);
	atomic_dec(&draw->constructed);
}

static bool refuse_to_move(void *from, void *to, void *data)
{
	return false;
}

static bool is_from_kernel(const struct draw *draw)
{
	return !draw->pool_args.nr_regions;
}

static void use(struct draw *draw, void *ptr, size_t size, bool zeroed)
{
	if (zeroed)
		expect(draw, is_filled(ptr, 0, size), NOT_ZEROED);
	memset(ptr, mark_of(ptr), size);
	if (is_from_kernel(draw)) {
		get_page(virt_to_page(ptr + size - 1));
		put_page(virt_to_page(ptr + size - 1));
	}
}

static bool comes_zeroed(const struct draw *draw, gfp_t gfp)
{
	return (gfp & __GFP_ZERO) ||
	       (is_from_kernel(draw) && (want_init_on_alloc(0) || want_init_on_free()) &&
		!((draw->pool_args.flags | draw->cache_args.flags) & BUDDY_DEBUG));
}

static void *take_object(struct draw *draw, gfp_t gfp)
{
	const struct buddy_cache_args *args = &draw->cache_args;
	void *object = buddy_cache_alloc(draw->cache, gfp);
	unsigned long first = (unsigned long)object, last = first + draw->object_size - 1;

	expect(draw, object || CALLERS * draw->quota > args->reserve, RESERVE_REFUSED);
	if (!object)
		return NULL;
	expect(draw, atomic_inc_return(&draw->objects) <= (args->limit ?: INT_MAX), LIMIT_PASSED);
	expect(draw, is_aligned(object, args->align ?: 8) &&
	       (!args->boundary || (first ^ last) < args->boundary), MISPLACED);
	if (args->ctor && !(gfp & __GFP_ZERO))
		expect(draw, is_filled(object, CONSTRUCTED, draw->object_size), NOT_CONSTRUCTED);
	use(draw, object, draw->object_size,
	    args->ctor ? gfp & __GFP_ZERO : comes_zeroed(draw, gfp));
	return object;
}

static void give_object(struct draw *draw, void *object)
{
	if (!object)
		return;
	expect(draw, is_filled(object, mark_of(object), draw->object_size), OVERWRITTEN);
	memset(object, CONSTRUCTED, draw->object_size);
	atomic_dec(&draw->objects);
	buddy_cache_free(draw->cache, object);
}

static void *take_memory(struct draw *draw, size_t size, bool block, gfp_t gfp)
{
	void *ptr = block ? buddy_block_alloc(draw->pool, size, gfp) :
			    buddy_alloc(draw->pool, size, gfp);
	size_t align = is_power_of_2(size) && size <= PAGE_SIZE ? size : 16;

	if (!ptr)
		return NULL;
	expect(draw, is_aligned(ptr, block ? roundup_pow_of_two(size) : align), MISPLACED);
	use(draw, ptr, size, comes_zeroed(draw, gfp));
	return ptr;
}

static void *shrink(struct draw *draw, void *ptr, size_t size, gfp_t gfp)
{
	void *new = buddy_realloc(draw->pool, ptr, size, gfp);

	expect(draw, new, SHRINK_FAILED);
	new = new ?: ptr;
	expect(draw, is_filled(new, mark_of(ptr), size), OVERWRITTEN);
	use(draw, new, size, false);
	return new;
}

static void step(void *data)
{
	struct caller *caller = data;
	u32 dice = prandom_u32_state(&caller->random), more = prandom_u32_state(&caller->random);
	gfp_t gfp = caller->gfp | (dice & 0x30 ? 0 : __GFP_ZERO);
	unsigned int i = (dice >> 8) % HELD;
	struct draw *draw = caller->draw;
	void *ptr = caller->memory[i];

	if (dice & 1) {
		i %= draw->quota;
		give_object(draw, caller->objects[i]);
		caller->objects[i] = take_object(draw, gfp);
	} else if (!ptr) {
		caller->sizes[i] = 1 + (more >> 8) % (16 << more % 14);
		caller->memory[i] = take_memory(draw, caller->sizes[i], dice & 2, gfp);
	} else if (!(more % 128)) {
		buddy_free(draw->pool, dice & 2 ? ptr + 1 : data);
		atomic_inc(&draw->bad_frees);
	} else if (dice & 2) {
		caller->sizes[i] = 1 + more % caller->sizes[i];
		caller->memory[i] = shrink(draw, ptr, caller->sizes[i], gfp);
	} else {
		expect(draw, is_filled(ptr, mark_of(ptr), caller->sizes[i]), OVERWRITTEN);
		buddy_free(draw->pool, ptr);
		caller->memory[i] = NULL;
	}
}

static void maintain(struct draw *draw)
{
	do {
		buddy_cache_compact(draw->cache);
		buddy_pool_shrink(draw->pool);
		expect(draw, !buddy_pool_check(draw->pool), CHECK_FAILED);
		usleep_range(1000, 2000);
	} while (atomic_read(&draw->working));
}

/* Some steps are made with interrupts off, and some in an interrupt on another caller's CPU. */
static void run(void *data, unsigned int number)
{
	struct draw *draw = data;
	unsigned int i;

	if (number == CALLERS) {
		maintain(draw);
		return;
	}
	for (i = 0; i < STEPS; i++) {
		bool interrupt = i % 4 == 3 && !IS_ENABLED(CONFIG_PREEMPT_RT);

		draw->callers[number].gfp = i % 2 ? GFP_ATOMIC : GFP_KERNEL;
		if (interrupt)
			smp_call_function_single(nth_cpu(number + (i % 32 == 3)), step,
						 &draw->callers[number], 1);
		else
			step(&draw->callers[number]);
		cond_resched();
	}
	atomic_dec(&draw->working);
}

static unsigned long sometimes(struct kunit *test, unsigned int one_in, unsigned long value)
{
	return random_below(test, one_in) ? 0 : value;
}

static unsigned int draw_flags(struct kunit *test, unsigned int last)
{
	unsigned int flags = 0, flag;

	for (flag = 1; flag <= last; flag *= 2)
		flags |= sometimes(test, 8, flag);
	return flags;
}

static void draw_pool(struct kunit *test, struct draw *draw, const struct buddy_range *region)
{
	struct buddy_pool_args *args = &draw->pool_args;

	args->flags = draw_flags(test, BUDDY_PER_NODE);
	args->policy = sometimes(test, 2, BUDDY_FIRST_FIT);
	args->min_block = sometimes(test, 2, 16 << random_below(test, 11));
	args->max_block = sometimes(test, 4, PAGE_SIZE << random_below(test, 7));
	if (!random_below(test, 6)) {
		args->flags |= sometimes(test, 2, BUDDY_SELF_HOSTED);
		args->regions = region;
		args->nr_regions = 1;
		return;
	}
	draw->pool_size = SZ_128K + random_below(test, SZ_1M);
	args->max_size = sometimes(test, 2, draw->pool_size + random_below(test, SZ_1M));
	args->flags |= args->max_size ? sometimes(test, 2, BUDDY_GROW_ATOMIC) : 0;
	args->grow_size = args->max_size ? sometimes(test, 2, random_below(test, SZ_256K)) : 0;
}

static void draw_cache(struct kunit *test, struct draw *draw)
{
	struct buddy_cache_args *args = &draw->cache_args;

	draw->object_size = 1 + random_below(test, 16 << random_below(test, 10));
	draw->quota = 1 + random_below(test, HELD);
	args->flags = draw_flags(test, BUDDY_WIPE);
	args->align = sometimes(test, 3, 1 << random_below(test, 11));
	args->boundary =
		sometimes(test, 4, roundup_pow_of_two(draw->object_size) << random_below(test, 5));
	args->reserve = sometimes(test, 2, CALLERS * draw->quota);
	args->limit = sometimes(test, 3, args->reserve + 1 + random_below(test, 2 * HELD));
	args->flags |= args->reserve ? sometimes(test, 2, BUDDY_WAIT) : 0;
	args->ctor = random_below(test, 3) ? NULL : construct;
	args->dtor = args->ctor ? destruct : NULL;
	args->move = refuse_to_move;
	args->data = draw;
}

static void expect_balanced(struct kunit *test, struct buddy_pool *pool)
{
	struct buddy_pool_stats stats = pool_stats(pool);

	KUNIT_EXPECT_EQ(test, stats.used + stats.idle + stats.free, stats.total);
}

/* Whatever the callers left parked, one that may sleep gets all of it. */
static void expect_no_false_refusal(struct kunit *test, struct draw *draw, struct hoard *hoard)
{
	size_t size = min(pages_of(draw->pool)->geometry.grain, pages_of(draw->pool)->max_block);

	hoard->pool = draw->pool;
	KUNIT_EXPECT_LT(test, hoard_blocks(hoard, size, GFP_KERNEL), hoard->room);
	buddy_pool_shrink(draw->pool);
	KUNIT_EXPECT_LT(test, pool_stats(draw->pool).largest_free, size);
	KUNIT_EXPECT_GE(test, pool_stats(draw->pool).total + size, draw->pool_args.max_size);
	hoard_free(hoard);
}

/* A second free is refused, and a write after the first misleads nothing. */
static void expect_stale_pointer_harmless(struct kunit *test, struct draw *draw)
{
	void *ptr = buddy_alloc(draw->pool, 64, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, ptr);
	KUNIT_EXPECT_EQ(test, buddy_pool_destroy(draw->pool), -EBUSY);
	buddy_free(draw->pool, ptr);
	buddy_free(draw->pool, ptr);
	atomic_inc(&draw->bad_frees);
	if (!(draw->pool_args.flags & BUDDY_DEBUG) && !draw->pool_args.max_size)
		buddy_fill(ptr, 0xff, 64);
}

static void exercise(struct kunit *test, struct draw *draw, struct hoard *hoard)
{
	struct buddy_pool_stats before = pool_stats(draw->pool), after;
	struct caller *caller;
	unsigned int i;

	for (caller = draw->callers; caller < draw->callers + CALLERS; caller++) {
		caller->draw = draw;
		prandom_seed_state(&caller->random, random_below(test, U32_MAX));
	}
	atomic_set(&draw->working, CALLERS);
	/* Refused unless something has the flag. */
	buddy_pool_fail(draw->pool, 0, 10);
	run_threads(test, CALLERS + 1, run, draw);
	buddy_pool_fail(draw->pool, 0, 0);

	after = pool_stats(draw->pool);
	if (!draw->pool_args.max_size) {
		KUNIT_EXPECT_EQ(test, after.total, before.total);
		KUNIT_EXPECT_EQ(test, after.metadata, before.metadata);
	}
	expect_no_false_refusal(test, draw, hoard);
	expect_balanced(test, draw->pool);
	if (atomic_read(&draw->objects))
		KUNIT_EXPECT_EQ(test, buddy_cache_destroy(draw->cache), -EBUSY);
	for (caller = draw->callers; caller < draw->callers + CALLERS; caller++) {
		for (i = 0; i < HELD; i++) {
			give_object(draw, caller->objects[i]);
			buddy_free(draw->pool, caller->memory[i]);
		}
	}
	KUNIT_EXPECT_EQ(test, buddy_cache_destroy(draw->cache), 0);
	expect_stale_pointer_harmless(test, draw);

	after = pool_stats(draw->pool);
	KUNIT_EXPECT_EQ(test, after.double_frees + after.invalid_frees,
			atomic_read(&draw->bad_frees));
	KUNIT_EXPECT_EQ(test, after.corruptions, 0);
	KUNIT_EXPECT_EQ(test, atomic_read(&draw->constructed), 0);
	for (i = 0; i < BREACHES; i++)
		KUNIT_EXPECT_EQ_MSG(test, atomic_read(&draw->breaches[i]), 0, "enum breach %u", i);
	KUNIT_EXPECT_EQ(test, buddy_pool_check(draw->pool), 0);
	expect_all_free(test, draw->pool);
}

static void describe(struct kunit *test, const struct draw *draw)
{
	const struct buddy_cache_args *cache = &draw->cache_args;
	const struct buddy_pool_args *pool = &draw->pool_args;

	kunit_err(test, "pool size=%zu flags=%#x max=%zu grow=%zu min_block=%zu max_block=%zu\n",
		  draw->pool_size, pool->flags, pool->max_size, pool->grow_size, pool->min_block,
		  pool->max_block);
	kunit_err(test, "cache %zu flags=%#x align=%zu boundary=%zu limit=%lu reserve=%lu ctor=%d\n",
		  draw->object_size, cache->flags, cache->align, cache->boundary, cache->limit,
		  cache->reserve, !!cache->ctor);
}

static void any_options_keep_the_promises(struct kunit *test)
{
	const struct buddy_range region = { test_memory(test, REGION_SIZE), REGION_SIZE };
	struct hoard *hoard = test_hoard(test, NULL, SZ_4M / PAGE_SIZE);
	struct draw *draw = kunit_kzalloc(test, sizeof(*draw), GFP_KERNEL);
	unsigned int accepted = 0, tries;

	KUNIT_ASSERT_NOT_NULL(test, draw);
	for (tries = 0; accepted < DRAWS && test->status != KUNIT_FAILURE; tries++) {
		KUNIT_ASSERT_LT(test, tries, 4 * DRAWS);
		memset(draw, 0, sizeof(*draw));
		draw_pool(test, draw, &region);
		draw_cache(test, draw);
		draw->pool = buddy_pool_create("kunit-promises", draw->pool_size, &draw->pool_args);
		if (IS_ERR(draw->pool)) {
			KUNIT_EXPECT_EQ(test, PTR_ERR(draw->pool), -EINVAL);
			continue;
		}
		draw->cache = buddy_cache_create(draw->pool, "drawn", draw->object_size,
						 &draw->cache_args);
		if (!IS_ERR(draw->cache)) {
			exercise(test, draw, hoard);
			accepted++;
		}
		KUNIT_EXPECT_EQ(test, buddy_pool_destroy(draw->pool), 0);
	}
	if (test->status == KUNIT_FAILURE)
		describe(test, draw);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(any_options_keep_the_promises),
	{}
};

BUDDY_SUITE("buddy_promises");
