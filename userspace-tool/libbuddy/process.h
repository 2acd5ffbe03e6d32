/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool behind malloc(). */
#ifndef LIBBUDDY_PROCESS_H
#define LIBBUDDY_PROCESS_H

/*
 * Arenas have the first size while the heap is small enough for mlockall() under the usual limit,
 * and then the second. Only the pages that are touched become resident. A larger request is mapped
 * by itself.
 */
#define FIRST_ARENA_BYTES	SZ_1M
#define ARENA_BYTES		SZ_16M
#define LOCKABLE_BYTES		SZ_4M
/* The largest under a limit. */
#define SMALL_ARENA_BYTES	SZ_4M

/* NULL until the first call, and for good if that finds no memory. */
extern struct buddy_pool *process_pool;

/* By the system, or by BUDDY_MAX. */
bool memory_is_limited(void);
/* After a call, which may have freed a buffer that was mapped alone. */
void widen_arenas(struct buddy_pool *pool, bool unmapped);
void watch_forks(void);

#endif /* LIBBUDDY_PROCESS_H */
