/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool behind malloc(). */
#ifndef LIBBUDDY_PROCESS_H
#define LIBBUDDY_PROCESS_H

/*
 * Only the pages that are touched become resident. With much less, a program that
 * reuses a few large buffers pays for new pages each time. More is mapped by itself.
 */
#define ARENA_BYTES	SZ_16M

/* Set once this thread is attached and the pool exists, so that one test covers both. */
extern SHIM_LOCAL struct buddy_pool *thread_pool;

void watch_forks(void);

#endif /* LIBBUDDY_PROCESS_H */
