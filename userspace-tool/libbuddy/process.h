/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool behind malloc(). */
#ifndef LIBBUDDY_PROCESS_H
#define LIBBUDDY_PROCESS_H

/*
 * Arenas grow with the heap, from the first size to the second, so that a small program has little
 * to lock. Only the pages that are touched become resident. A larger request is mapped by itself.
 */
#define FIRST_ARENA_BYTES	SZ_1M
#define ARENA_BYTES		SZ_16M
/* The largest under a limit. */
#define SMALL_ARENA_BYTES	SZ_4M

/* NULL until the first call, and for good if that finds no memory. */
extern struct buddy_pool *process_pool;

/* By the system, or by BUDDY_MAX. */
bool memory_is_limited(void);
/* Let the arenas that are added from now on hold @size, if they may be that large. */
void widen_arenas(struct buddy_pool *pool, size_t size);
void watch_forks(void);

#endif /* LIBBUDDY_PROCESS_H */
