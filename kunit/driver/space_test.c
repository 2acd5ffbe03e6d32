// SPDX-License-Identifier: GPL-2.0-only
#include "driver/space.h"

#include "fixture.h"

#define UNITS		2500
#define NOWHERE		UINT_MAX

/* The plainest model there is: for each unit, whether it is taken. */
struct model {
	struct buddy_space *space;
	u64 start;
	u64 unit;
	unsigned int units;
	bool taken[UNITS];
	unsigned int lengths[UNITS];
};

static struct buddy_space *must_space(struct kunit *test, u64 start, u64 size, u64 unit)
{
	struct buddy_space *space = buddy_space_create("kunit", start, size, unit);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, space);
	return space;
}

static bool fits(const struct model *model, unsigned int at, unsigned int length,
		 const struct buddy_space_args *args)
{
	u64 start = model->start + at * model->unit, last = start + length * model->unit - 1;

	return at + length <= model->units && !(start & ((args->align ?: 1) - 1)) &&
	       start >= args->from && (!args->to || last < args->to) &&
	       is_filled(model->taken + at, false, length);
}

static unsigned int model_place(const struct model *model, unsigned int length,
				const struct buddy_space_args *args)
{
	unsigned int i;

	for (i = 0; i < model->units; i++)
		if (fits(model, args->top_down ? model->units - 1 - i : i, length, args))
			return args->top_down ? model->units - 1 - i : i;
	return NOWHERE;
}

/* Where the lowest of the smallest whole free blocks that hold the request starts. */
static unsigned int smallest_block(const struct model *model, unsigned int length, u64 align)
{
	struct buddy_space_args block = { max(align, roundup_pow_of_two(length) * model->unit) };
	const unsigned int shift = __builtin_ctzll(model->unit);
	unsigned int units, at, buddy;

	for (; (block.align >> shift) <= model->units; block.align *= 2) {
		units = block.align >> shift;
		for (at = 0; at < model->units; at++) {
			if (!fits(model, at, units, &block))
				continue;
			buddy = (model->start + at * model->unit) & block.align ? at - units :
										  at + units;
			if (buddy >= model->units || !fits(model, buddy, units, &block))
				return at;
		}
	}
	return NOWHERE;
}

static void allocate(struct kunit *test, struct model *model)
{
	unsigned int length = 1 + random_below(test, 1 << random_below(test, 8)), expected, at;
	struct buddy_space_args args = { .top_down = !random_below(test, 4) };
	unsigned int block = NOWHERE;
	u64 start;
	int err;

	args.align = random_below(test, 3) ? 0 : model->unit << random_below(test, 13);
	if (!random_below(test, 4))
		args.from = model->start + random_below(test, model->units) * model->unit + 1;
	if (!random_below(test, 4))
		args.to = model->start + random_below(test, model->units) * model->unit;
	if (args.to <= args.from)
		args.to = 0;
	expected = model_place(model, length, &args);
	err = buddy_space_alloc(model->space,
				length * model->unit - random_below(test, model->unit), &args,
				&start);
	KUNIT_ASSERT_EQ(test, err, expected == NOWHERE ? -ENOSPC : 0);
	if (err)
		return;
	at = (start - model->start) >> __builtin_ctzll(model->unit);
	KUNIT_ASSERT_TRUE(test, start == model->start + at * model->unit);
	KUNIT_ASSERT_TRUE(test, fits(model, at, length, &args));
	if (!args.from && !args.to && !args.top_down)
		block = smallest_block(model, length, args.align);
	KUNIT_EXPECT_EQ(test, at, block == NOWHERE ? expected : block);
	memset(model->taken + at, true, length);
	model->lengths[at] = length;
}

static void release(struct kunit *test, struct model *model, unsigned int at)
{
	if (!model->lengths[at])
		return;
	KUNIT_EXPECT_EQ(test, buddy_space_free(model->space, model->start + at * model->unit), 0);
	memset(model->taken + at, false, model->lengths[at]);
	model->lengths[at] = 0;
}

/* From 0 to the top of 64 bits, it finds room exactly where the model does. */
static void agrees_with_a_plain_model(struct kunit *test)
{
	struct model *model = kunit_kzalloc(test, sizeof(*model), GFP_KERNEL);
	unsigned int round, step, i;

	KUNIT_ASSERT_NOT_NULL(test, model);
	for (round = 0; round < 12; round++) {
		model->unit = 1ULL << random_below(test, 4) * 7;
		model->units = 1 + random_below(test, UNITS);
		model->start = model->unit * (round % 3 == 0 ? 0 :
					      round % 3 == 1 ? random_below(test, U32_MAX) :
							       -(u64)model->units);
		model->space =
			must_space(test, model->start, model->units * model->unit, model->unit);
		for (step = 0; step < 300; step++) {
			allocate(test, model);
			/* Some rounds keep the space nearly full, and some nearly empty. */
			for (i = 0; i < 2 + round % 4 * 6; i++)
				release(test, model, random_below(test, model->units));
		}
		for (i = 0; i < model->units; i++)
			release(test, model, i);
		KUNIT_ASSERT_EQ(test, buddy_space_destroy(model->space), 0);
	}
}

/* Free blocks that are no buddies serve together. */
static void room_is_found_across_blocks(struct kunit *test)
{
	struct buddy_space *space = must_space(test, 0, 2048, 128);
	u64 low, high, middle;

	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 3 * 128, NULL, &low), 0);
	KUNIT_EXPECT_EQ(test,
			buddy_space_alloc(space, 3 * 128,
					  &(struct buddy_space_args){ .top_down = true }, &high),
			0);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 11 * 128, NULL, &middle), -ENOSPC);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 10 * 128, NULL, &middle), 0);
	KUNIT_EXPECT_TRUE(test, low == 0 && middle == 3 * 128 && high == 13 * 128);
	KUNIT_EXPECT_EQ(test, buddy_space_destroy(space), -EBUSY);
	buddy_space_free(space, low);
	buddy_space_free(space, middle);
	buddy_space_free(space, high);
	KUNIT_EXPECT_EQ(test, buddy_space_destroy(space), 0);
}

static void small_range_spares_larger_block(struct kunit *test)
{
	struct buddy_space *space = must_space(test, 0, SZ_8K + SZ_4K, SZ_4K);
	const struct buddy_space_args aligned = { .align = SZ_8K };
	u64 small, large;

	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, SZ_4K, NULL, &small), 0);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, SZ_8K, &aligned, &large), 0);
	KUNIT_EXPECT_TRUE(test, small == SZ_8K && large == 0);
	buddy_space_free(space, small);
	buddy_space_free(space, large);
	KUNIT_EXPECT_EQ(test, buddy_space_destroy(space), 0);
}

static void bad_input_is_refused(struct kunit *test)
{
	struct buddy_space *space = must_space(test, SZ_1M, SZ_1M, SZ_4K);
	u64 start;

	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("kunit", 0, 1, 1)), -EEXIST);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("a/b", 0, 1, 1)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("other", 0, 9, 3)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("other", 1, 16, 16)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("other", -16ULL, 32, 16)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(buddy_space_create("other", 0, -1ULL, 1)), -EINVAL);

	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 0, NULL, &start), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, -1ULL, NULL, &start), -ENOSPC);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 1, &(struct buddy_space_args){ 3 }, &start),
			-EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, SZ_8K, NULL, &start), 0);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, start + 1), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, start + SZ_4K), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, SZ_2M), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, start), 0);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, start), -EINVAL);
	KUNIT_EXPECT_EQ(test, buddy_space_destroy(space), 0);
}

static void large_space_has_small_tables(struct kunit *test)
{
	struct buddy_space *space = must_space(test, 0, 24ULL * SZ_1G, SZ_4K);
	u64 start;

	KUNIT_EXPECT_LE(test, space->table_bytes, 9 * SZ_1M);
	KUNIT_EXPECT_EQ(test, buddy_space_alloc(space, 24ULL * SZ_1G, NULL, &start), 0);
	KUNIT_EXPECT_EQ(test, buddy_space_free(space, 0), 0);
	KUNIT_EXPECT_EQ(test, buddy_space_destroy(space), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(agrees_with_a_plain_model),
	KUNIT_CASE(room_is_found_across_blocks),
	KUNIT_CASE(small_range_spares_larger_block),
	KUNIT_CASE(bad_input_is_refused),
	KUNIT_CASE(large_space_has_small_tables),
	{}
};

BUDDY_SUITE("buddy_space");
