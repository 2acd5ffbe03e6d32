// SPDX-License-Identifier: GPL-2.0-only
/* No call on a space costs more for the holes that it passes. A nanosecond is an instruction. */
#include "oracle.h"

#define WORST_CALL 20000

/* Of each @period units, @hole are free, from @offset on. No hole has room for the request. */
static const struct comb {
	unsigned int period, offset, hole, length, align;
} combs[] = {
	{ 2, 0, 1, 2, 1 },		/* all are too short */
	{ 8, 0, 6, 7, 1 },		/* all have a block of half the length */
	{ 64, 2, 62, 2, 64 },		/* all are long, and none is aligned */
	{ 16, 5, 10, 8, 8 },		/* all have an aligned unit, and are too short after it */
	{ 1024, 3, 1020, 513, 512 },	/* the same, for long ones */
};

static u64 worst;

static int timed(struct buddy_space *space, u64 size, const struct buddy_space_args *args, u64 *at)
{
	unsigned long flags;
	u64 time;
	int err;

	local_irq_save(flags);
	time = ktime_get_ns();
	err = size ? buddy_space_alloc(space, size, args, at) : buddy_space_free(space, *at);
	worst = max(worst, ktime_get_ns() - time);
	local_irq_restore(flags);
	cond_resched();
	return err;
}

/* Takes or frees what lies between the holes. Returns the number of calls that failed. */
static unsigned int teeth(struct buddy_space *space, u64 units, const struct comb *comb, bool take)
{
	const u64 length = comb->period - comb->hole;
	unsigned int failed = 0;

	for (u64 at = comb->offset + comb->hole; at + length <= units; at += comb->period) {
		const struct buddy_space_args args = { .from = at };
		u64 start = at;

		failed += timed(space, take ? length : 0, &args, &start) || start != at;
	}
	return failed;
}

/* Both ends are whole teeth or short holes, so that the only room is where a tooth is freed. */
static void try_comb(u64 units, const struct comb *comb)
{
	struct buddy_space *space = buddy_space_create("comb", 0, units, 1);
	const u64 tooth = units / 2 + comb->offset + comb->hole;
	const u64 length = comb->period - comb->hole;
	struct buddy_space_args args = { .align = comb->align };
	unsigned int wrong;
	u64 at;

	if (IS_ERR(space)) {
		expect(false, "no space of %llu units", units);
		return;
	}
	worst = 0;
	wrong = teeth(space, units, comb, true);
	for (int form = 0; form < 4; form++) {
		/* The first and the last period lack a tooth, so the window leaves them out. */
		args.top_down = form & 1;
		args.from = comb->period;
		args.to = units - comb->period - (form & 2 ? units / 4 : 0);
		wrong += timed(space, comb->length, &args, &at) != -ENOSPC;
		at = tooth;
		wrong += !!timed(space, 0, NULL, &at);
		if (timed(space, comb->length, &args, &at))
			wrong++;
		else
			wrong += at + comb->length <= tooth - comb->hole ||
				 at >= tooth + length + comb->hole || timed(space, 0, NULL, &at);
		wrong += !!timed(space, length, &(struct buddy_space_args){ .from = tooth }, &at);
	}
	if (comb->align == 1)
		wrong += timed(space, comb->length, NULL, &at) != -ENOSPC;
	wrong += teeth(space, units, comb, false) + !!buddy_space_destroy(space);
	expect(!wrong && worst <= WORST_CALL,
	       "holes of %u: %u wrong answers; the worst call took %llu", comb->hole, wrong, worst);
}

/* Each range leaves a gap that is long enough for the next, but is not aligned. */
static void fill_aligned(bool top_down)
{
	struct buddy_space *space = buddy_space_create("vram", 0, 24ULL * SZ_1G, SZ_4K);
	const struct buddy_space_args args = { SZ_256K, 0, 6ULL * SZ_1G, top_down };
	const unsigned int count = 16000;
	unsigned int wrong = IS_ERR(space);
	u64 at, expected;

	worst = 0;
	for (unsigned int i = 0; !wrong && i < 2 * count; i++) {
		expected = (u64)(i % count) * SZ_256K;
		expected = top_down ? args.to - SZ_256K - expected : expected;
		at = expected;
		wrong += timed(space, i < count ? SZ_8K : 0, &args, &at) || at != expected;
	}
	expect(!wrong && !buddy_space_destroy(space) && worst <= WORST_CALL,
	       "from the %s: %u wrong answers; the worst call took %llu",
	       top_down ? "top" : "bottom", wrong, worst);
}

void test_spaces(void)
{
	for (int i = 0; i < ARRAY_SIZE(combs); i++)
		try_comb(SZ_256K, &combs[i]);
	fill_aligned(true);
	fill_aligned(false);
}
