// SPDX-License-Identifier: GPL-2.0-only
#include "base/bitset.h"
#include "base/compat.h"

/* There is always room for one bit past the end, where a search may step. */
static unsigned long level_words(unsigned long bits)
{
	return bits / BITS_PER_LONG + 1;
}

size_t buddy_bitset_bytes(unsigned long bits)
{
	size_t words = 0;

	do {
		bits = level_words(bits);
		words += bits;
	} while (bits > 1);
	return words * sizeof(unsigned long);
}
EXPORT_SYMBOL_FOR_TESTS(buddy_bitset_bytes);

void buddy_bitset_init(struct buddy_bitset *set, unsigned long bits, unsigned long *zeroed)
{
	set->depth = 0;
	do {
		set->levels[set->depth++] = zeroed;
		bits = level_words(bits);
		zeroed += bits;
	} while (bits > 1);
}
EXPORT_SYMBOL_FOR_TESTS(buddy_bitset_init);

/* Whether each summary above @bit agrees with the word that it stands for. */
bool buddy_bitset_sound_at(const struct buddy_bitset *set, unsigned long bit)
{
	unsigned int level;

	for (level = 1; level < set->depth; level++) {
		bit = BIT_WORD(bit);
		if (!set->levels[level - 1][bit] !=
		    !(set->levels[level][BIT_WORD(bit)] & BIT_MASK(bit)))
			return false;
	}
	return true;
}
