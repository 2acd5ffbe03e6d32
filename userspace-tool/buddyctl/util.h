/* SPDX-License-Identifier: GPL-2.0-only */
/* Small helpers that kernel code takes for granted. */
#ifndef BUDDYCTL_UTIL_H
#define BUDDYCTL_UTIL_H

#include <stdint.h>

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define __printf(text, first)	__attribute((format(printf, text, first)))

static inline uint64_t div_round_up(uint64_t dividend, uint64_t divisor)
{
	return dividend / divisor + !!(dividend % divisor);
}

#endif /* BUDDYCTL_UTIL_H */
