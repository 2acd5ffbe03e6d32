/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool behind malloc(). */
#ifndef LIBBUDDY_PROCESS_H
#define LIBBUDDY_PROCESS_H

/*
 * Only the pages that are touched become resident. With much less, a program that
 * reuses a few large buffers pays for new pages each time. More is mapped by itself.
 */
#define ARENA_BYTES		SZ_16M
/* For a process that starts under a limit on address space. */
#define SMALL_ARENA_BYTES	SZ_4M

/* NULL until the first call. */
extern struct buddy_pool *process_pool;

bool address_space_is_limited(void);
void unmap_spare(void);
void watch_forks(void);

#endif /* LIBBUDDY_PROCESS_H */
