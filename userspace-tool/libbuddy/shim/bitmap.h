/* SPDX-License-Identifier: GPL-2.0-only */
/* Plain bitmaps. */
#ifndef BUDDY_SHIM_BITMAP_H
#define BUDDY_SHIM_BITMAP_H

#define BITS_PER_BYTE		8
#define BITS_TO_LONGS(bits)	DIV_ROUND_UP(bits, BITS_PER_LONG)

#define for_each_set_bit(bit, words, bits) \
	for (bit = 0; (bit = find_next_bit(words, bits, bit)) < (bits); bit++)

static inline bool test_bit(unsigned long bit, const unsigned long *words)
{
	return READ_ONCE(words[BIT_WORD(bit)]) & BIT_MASK(bit);
}

static inline void __set_bit(unsigned long bit, unsigned long *words)
{
	words[BIT_WORD(bit)] |= BIT_MASK(bit);
}

static inline void __clear_bit(unsigned long bit, unsigned long *words)
{
	words[BIT_WORD(bit)] &= ~BIT_MASK(bit);
}

static inline unsigned long find_next_bit(const unsigned long *words, unsigned long bits,
					  unsigned long bit)
{
	while (bit < bits && !test_bit(bit, words))
		bit++;
	return min(bit, bits);
}

static inline void bitmap_zero(unsigned long *words, unsigned long bits)
{
	unsigned long i;

	for (i = 0; i < BITS_TO_LONGS(bits); i++)
		words[i] = 0;
}

static inline void bitmap_set(unsigned long *words, unsigned long bit, unsigned long count)
{
	while (count) {
		unsigned long here = min(count, BITS_PER_LONG - bit % BITS_PER_LONG);

		words[BIT_WORD(bit)] |= ULONG_MAX >> (BITS_PER_LONG - here) << bit % BITS_PER_LONG;
		bit += here;
		count -= here;
	}
}

static inline unsigned int bitmap_weight(const unsigned long *words, unsigned long bits)
{
	unsigned int weight = 0;

	while (bits--)
		weight += test_bit(bits, words);
	return weight;
}

#endif /* BUDDY_SHIM_BITMAP_H */
