/* SPDX-License-Identifier: GPL-2.0-only */
/* The pool behind malloc(). */
#ifndef LIBBUDDY_PROCESS_H
#define LIBBUDDY_PROCESS_H

/* Small enough to go back to the system soon. A larger request is mapped by itself. */
#define ARENA_BYTES	SZ_4M

/* Set once this thread is attached and the pool exists, so that one test covers both. */
extern SHIM_LOCAL struct buddy_pool *thread_pool;

void watch_forks(void);

#endif /* LIBBUDDY_PROCESS_H */
