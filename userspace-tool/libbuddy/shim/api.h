/* SPDX-License-Identifier: GPL-2.0-only */
/* What buddy.h needs of the kernel's headers. This goes at the top of the library's buddy.h. */
#ifndef BUDDY_SHIM_API_H
#define BUDDY_SHIM_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef unsigned int gfp_t;
typedef unsigned long long u64;
typedef uint64_t phys_addr_t;
typedef uint64_t dma_addr_t;

#define BIT(n)			(1UL << (n))

/* Only a call with GFP_KERNEL grows the pool, or takes memory back from other threads. */
#define GFP_NOWAIT		0U
#define GFP_ATOMIC		0U
#define GFP_KERNEL		1U
#define __GFP_ZERO		2U

#define ZERO_SIZE_PTR		((void *)16)
#define ZERO_OR_NULL_PTR(ptr)	((uintptr_t)(ptr) <= 16)

static inline long PTR_ERR(const void *ptr)
{
	return (long)ptr;
}

static inline bool IS_ERR(const void *ptr)
{
	return (uintptr_t)ptr > UINTPTR_MAX - 4095;
}

static inline size_t size_mul(size_t a, size_t b)
{
	return __builtin_mul_overflow(a, b, &a) ? SIZE_MAX : a;
}

#endif /* BUDDY_SHIM_API_H */
