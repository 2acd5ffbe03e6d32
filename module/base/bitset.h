/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A bitmap with summary levels: a bit in one level says that a word in the
 * level below is not zero. Finding the next set bit takes two word operations a
 * level, where find_next_bit() would scan.
 */
#ifndef BUDDY_BITSET_H
#define BUDDY_BITSET_H

#include <linux/align.h>
#include <linux/bitops.h>
#include <linux/limits.h>
#include <linux/types.h>

/* Enough for 2^35 bits with 32-bit words, and 2^42 with 64-bit ones. */
#define BUDDY_BITSET_LEVELS	7
#define BUDDY_NO_BIT		ULONG_MAX

struct buddy_bitset {
	unsigned long *levels[BUDDY_BITSET_LEVELS];
	unsigned int depth;
};

size_t buddy_bitset_bytes(unsigned long bits);
void buddy_bitset_init(struct buddy_bitset *set, unsigned long bits, unsigned long *zeroed);
bool buddy_bitset_sound_at(const struct buddy_bitset *set, unsigned long bit);

static inline bool buddy_bitset_test(const struct buddy_bitset *set, unsigned long bit)
{
	return set->levels[0][BIT_WORD(bit)] >> (bit % BITS_PER_LONG) & 1;
}

static __always_inline void buddy_bitset_set(struct buddy_bitset *set, unsigned long bit)
{
	unsigned long *word = &set->levels[0][BIT_WORD(bit)], before = *word;
	unsigned int level;

	*word = before | BIT_MASK(bit);
	for (level = 1; unlikely(!before) && level < set->depth; level++) {
		bit = BIT_WORD(bit);
		word = &set->levels[level][BIT_WORD(bit)];
		before = *word;
		*word = before | BIT_MASK(bit);
	}
}

static __always_inline void buddy_bitset_clear(struct buddy_bitset *set, unsigned long bit)
{
	unsigned long after = set->levels[0][BIT_WORD(bit)] &= ~BIT_MASK(bit);
	unsigned int level;

	for (level = 1; unlikely(!after) && level < set->depth; level++) {
		bit = BIT_WORD(bit);
		after = set->levels[level][BIT_WORD(bit)] &= ~BIT_MASK(bit);
	}
}

/* The lowest set bit from @bit on, which may be one past the last; or BUDDY_NO_BIT. */
static inline unsigned long buddy_bitset_next(const struct buddy_bitset *set, unsigned long bit)
{
	unsigned int level = 0;
	unsigned long word;

	for (;;) {
		word = set->levels[level][BIT_WORD(bit)] >> (bit % BITS_PER_LONG);
		if (word)
			break;
		if (++level == set->depth)
			return BUDDY_NO_BIT;
		bit = BIT_WORD(bit) + 1;
	}
	bit += __ffs(word);
	while (level--)
		bit = bit * BITS_PER_LONG + __ffs(set->levels[level][bit]);
	return bit;
}

/* The highest set bit up to @bit, or BUDDY_NO_BIT. */
static inline unsigned long buddy_bitset_previous(const struct buddy_bitset *set, unsigned long bit)
{
	unsigned int level = 0;
	unsigned long word;

	for (;;) {
		word = set->levels[level][BIT_WORD(bit)] & ((BIT_MASK(bit) << 1) - 1);
		if (word)
			break;
		if (!BIT_WORD(bit))
			return BUDDY_NO_BIT;
		bit = BIT_WORD(bit) - 1;
		level++;
	}
	bit = ALIGN_DOWN(bit, BITS_PER_LONG) + __fls(word);
	while (level--)
		bit = bit * BITS_PER_LONG + __fls(set->levels[level][bit]);
	return bit;
}

#endif /* BUDDY_BITSET_H */
