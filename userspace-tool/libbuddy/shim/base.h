/* SPDX-License-Identifier: GPL-2.0-only */
/* Types, compiler hints and arithmetic. */
#ifndef BUDDY_SHIM_BASE_H
#define BUDDY_SHIM_BASE_H

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/types.h>
#include <unistd.h>

#include "api.h"

typedef uint8_t u8;
typedef int16_t s16;
typedef uint16_t u16;
typedef uint32_t u32;

#define U16_MAX		UINT16_MAX
#define U32_MAX		UINT32_MAX
#define BITS_PER_LONG	(__SIZEOF_LONG__ * 8)

#define SZ_64		0x40
#define SZ_512		0x200
#define SZ_1K		0x400
#define SZ_2K		0x800
#define SZ_4K		0x1000
#define SZ_8K		0x2000
#define SZ_16K		0x4000
#define SZ_32K		0x8000
#define SZ_64K		0x10000
#define SZ_128K		0x20000
#define SZ_256K		0x40000
#define SZ_512K		0x80000
#define SZ_1M		0x100000
#define SZ_2M		0x200000
#define SZ_4M		0x400000
#define SZ_8M		0x800000
#define SZ_16M		0x1000000
#define SZ_32M		0x2000000
#define SZ_64M		0x4000000
#define SZ_256M		0x10000000
#define SZ_1G		0x40000000

/* In malloc() and realloc() the thread has a CPU, by its pass, and no script is watching. */
#ifndef SHIM_IN_MALLOC
#define SHIM_IN_MALLOC		0
#endif

#define likely(condition)	__builtin_expect(!!(condition), 1)
#define unlikely(condition)	__builtin_expect(!!(condition), 0)
#define barrier()		__atomic_signal_fence(__ATOMIC_SEQ_CST)
#define noinline		__attribute((__noinline__))
#define __cold			__attribute((__cold__))
#define __printf(text, first)	__attribute((__format__(printf, text, first)))
#define __visible		__attribute((__visibility__("default")))
#define ____cacheline_aligned_in_smp __attribute((__aligned__(64)))
#define __percpu
#define __rcu
#define __acquires(...)
#define __releases(...)
#define __must_hold(...)
#define IS_ENABLED(...)		0
#define EXPORT_SYMBOL_GPL(...)
#define __designated_init

#define ARRAY_SIZE(array)		(sizeof(array) / sizeof(*(array)))
#define container_of(ptr, type, member)	((type *)((char *)(ptr) - offsetof(type, member)))
#define struct_size(ptr, member, count)	\
	size_add(sizeof(*(ptr)), size_mul(count, sizeof(*(ptr)->member)))

#define SHIM_PICK(a, b, op)	\
	({ __auto_type __a = (a); __auto_type __b = (b); __a op __b ? __a : __b; })
#define min(a, b)		SHIM_PICK(a, b, <)
#define max(a, b)		SHIM_PICK(a, b, >)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define min3(a, b, c)		min(min(a, b), c)
#define max3(a, b, c)		max(max(a, b), c)
#define clamp(value, low, high)	min(max(value, low), high)
#define clamp_t(type, value, low, high)	min_t(type, max_t(type, value, low), high)
#define min_not_zero(a, b)	min((a) ?: SIZE_MAX, (b) ?: SIZE_MAX)
#define swap(a, b) do {					\
	__auto_type __p = &(a);				\
	__auto_type __q = &(b);				\
	__auto_type __t = *__p;				\
							\
	*__p = *__q;					\
	*__q = __t;					\
} while (0)

#define ALIGN(value, align)		shim_align_down((value) + shim_mask(align), align)
#define ALIGN_DOWN(value, align)	shim_align_down(value, align)
#define IS_ALIGNED(value, align)	(!((value) & shim_mask(align)))
#define DIV_ROUND_UP(value, by)		shim_div_round_up(value, by)
#define __packed			__attribute((__packed__))
#define BIT_WORD(bit)			((bit) / BITS_PER_LONG)
#define BIT_MASK(bit)			BIT((bit) % BITS_PER_LONG)
#define div64_u64(a, b)			((u64)(a) / (b))
#define hweight_long(word)		((unsigned long)__builtin_popcountl(word))

#define check_add_overflow(a, b, sum)		__builtin_add_overflow(a, b, sum)
#define check_mul_overflow(a, b, product)	__builtin_mul_overflow(a, b, product)
#define check_shl_overflow(a, shift, result)	__builtin_mul_overflow(a, 1ULL << (shift), result)

#define GOLDEN_RATIO_64		0x61c8864680b583ebULL
#define hash_64(value, bits)	((u32)((u64)(value) * GOLDEN_RATIO_64 >> (64 - (bits))))
#define hash_32(value, bits)	hash_64(value, bits)

static inline unsigned long shim_mask(unsigned long align)
{
	return align - 1;
}

static inline unsigned long shim_align_down(unsigned long value, unsigned long align)
{
	return value & -align;
}

static inline unsigned long shim_div_round_up(unsigned long value, unsigned long by)
{
	return (value + by - 1) / by;
}

static inline size_t size_add(size_t a, size_t b)
{
	return check_add_overflow(a, b, &a) ? SIZE_MAX : a;
}

static inline unsigned long __ffs(unsigned long word)
{
	return __builtin_ctzl(word);
}

static inline unsigned long __fls(unsigned long word)
{
	return BITS_PER_LONG - 1 - __builtin_clzl(word);
}

static inline int ilog2(unsigned long value)
{
	return __fls(value);
}

static inline int order_base_2(unsigned long value)
{
	return value > 1 ? ilog2(value - 1) + 1 : 0;
}

static inline bool is_power_of_2(unsigned long value)
{
	return value && !(value & (value - 1));
}

static inline unsigned long roundup_pow_of_two(unsigned long value)
{
	return BIT(order_base_2(value));
}

static inline unsigned long rounddown_pow_of_two(unsigned long value)
{
	return BIT(ilog2(value));
}

static inline void *ERR_PTR(long error)
{
	return (void *)error;
}

static inline bool IS_ERR_OR_NULL(const void *ptr)
{
	return !ptr || IS_ERR(ptr);
}

static inline int PTR_ERR_OR_ZERO(const void *ptr)
{
	return IS_ERR(ptr) ? PTR_ERR(ptr) : 0;
}

#define sort(base, count, size, compare, ...)	qsort(base, count, size, compare)

/* A Weyl sequence, scrambled. Good enough to choose failures and test steps. */
struct rnd_state {
	u64 position;
};

static inline void prandom_seed_state(struct rnd_state *state, u64 seed)
{
	state->position = seed * seed * GOLDEN_RATIO_64 + seed;
}

static inline u32 prandom_u32_state(struct rnd_state *state)
{
	u64 value = state->position += GOLDEN_RATIO_64;

	value = (value ^ value >> 32) * GOLDEN_RATIO_64;
	return (value ^ value >> 29) * GOLDEN_RATIO_64 >> 32;
}

u32 get_random_u32(void);

#endif /* BUDDY_SHIM_BASE_H */
