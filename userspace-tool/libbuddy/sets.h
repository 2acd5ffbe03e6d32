/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Threads that do the same work miss in the same class at the same time, and would
 * queue for its lock. So the default pool has several sets of the heap's classes.
 * An object goes back to its own class, whichever thread frees it.
 */
#ifndef LIBBUDDY_SETS_H
#define LIBBUDDY_SETS_H

/* A table like that in the pool's head, which is the first. Call it inside the gate. */
struct buddy_cache **set_for_thread(struct buddy_pool *pool);

#endif /* LIBBUDDY_SETS_H */
