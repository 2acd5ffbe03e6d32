// SPDX-License-Identifier: GPL-2.0-only
#include <linux/bitmap.h>

#include "base/bitset.h"

#include "fixture.h"

#define TWO_LEVELS	(BITS_PER_LONG * BITS_PER_LONG)

/* Either side of each size at which a word or a level is added. */
static const unsigned long sizes[] = {
	1, BITS_PER_LONG - 1, BITS_PER_LONG, BITS_PER_LONG + 1,
	TWO_LEVELS - BITS_PER_LONG - 1, TWO_LEVELS - BITS_PER_LONG, TWO_LEVELS - 1, TWO_LEVELS,
	TWO_LEVELS + 1, TWO_LEVELS * BITS_PER_LONG + 1,
};

static void make_bitset(struct kunit *test, struct buddy_bitset *set, unsigned long bits)
{
	unsigned long *words = kunit_kzalloc(test, buddy_bitset_bytes(bits), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, words);
	buddy_bitset_init(set, bits, words);
}

/* A search of an empty set finds nothing, even from one past its last bit. */
static void empty_set_has_no_bit(struct kunit *test)
{
	struct buddy_bitset set;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		make_bitset(test, &set, sizes[i]);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, 0), BUDDY_NO_BIT);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, sizes[i]), BUDDY_NO_BIT);
	}
}

/* The last bit is found from the first through every summary, and is gone once cleared. */
static void last_bit_is_found(struct kunit *test)
{
	struct buddy_bitset set;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		unsigned long last = sizes[i] - 1;

		make_bitset(test, &set, sizes[i]);
		buddy_bitset_set(&set, last);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, 0), last);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, last), last);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, last + 1), BUDDY_NO_BIT);
		buddy_bitset_clear(&set, last);
		KUNIT_EXPECT_EQ(test, buddy_bitset_next(&set, 0), BUDDY_NO_BIT);
	}
}

/* Bits of a sparse set flip at random, and each search agrees with find_next_bit(). */
static void agrees_with_plain_bitmap(struct kunit *test)
{
	const unsigned long bits = 5 * TWO_LEVELS + 17;
	unsigned long *plain = kunit_kcalloc(test, BITS_TO_LONGS(bits), sizeof(long), GFP_KERNEL);
	struct buddy_bitset set;
	unsigned int round;

	KUNIT_ASSERT_NOT_NULL(test, plain);
	make_bitset(test, &set, bits);
	for (round = 0; round < 4000; round++) {
		unsigned long bit = random_below(test, bits);
		unsigned long next = find_next_bit(plain, bits, bit);

		KUNIT_ASSERT_EQ(test, buddy_bitset_test(&set, bit), next == bit);
		KUNIT_ASSERT_EQ(test, buddy_bitset_next(&set, bit),
				next < bits ? next : BUDDY_NO_BIT);
		if (next < bits && random_below(test, 2)) {
			__clear_bit(next, plain);
			buddy_bitset_clear(&set, next);
		} else {
			__set_bit(bit, plain);
			buddy_bitset_set(&set, bit);
		}
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE(empty_set_has_no_bit),
	KUNIT_CASE(last_bit_is_found),
	KUNIT_CASE(agrees_with_plain_bitmap),
	{}
};

BUDDY_SUITE("buddy_bitset");
