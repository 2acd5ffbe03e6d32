/* SPDX-License-Identifier: GPL-2.0-only */
/* Test data that differs by owner and by position, so that overlaps and shifted copies show. */
#ifndef BUDDY_PATTERN_H
#define BUDDY_PATTERN_H

#include <linux/hash.h>
#include <linux/string.h>
#include <linux/types.h>

static inline u64 buddy_pattern_word(u64 seed, size_t offset)
{
	return (seed + offset) * GOLDEN_RATIO_64;
}

/* @memory is aligned to 8. A pattern goes on at byte n with @seed + n, if 8 divides n. */
static inline void buddy_pattern_fill(void *memory, size_t size, u64 seed)
{
	size_t at;
	u64 last;

	for (at = 0; at + sizeof(u64) <= size; at += sizeof(u64))
		*(u64 *)(memory + at) = buddy_pattern_word(seed, at);
	last = buddy_pattern_word(seed, at);
	memcpy(memory + at, &last, size - at);
}

static inline bool buddy_pattern_holds(const void *memory, size_t size, u64 seed)
{
	size_t at;
	u64 last;

	for (at = 0; at + sizeof(u64) <= size; at += sizeof(u64))
		if (*(const u64 *)(memory + at) != buddy_pattern_word(seed, at))
			return false;
	last = buddy_pattern_word(seed, at);
	return !memcmp(memory + at, &last, size - at);
}

#endif /* BUDDY_PATTERN_H */
