/* SPDX-License-Identifier: GPL-2.0-only */
/* Giving idle pages back to the system. From inside the gate, but for the first. */
#ifndef LIBBUDDY_PURGE_H
#define LIBBUDDY_PURGE_H

/* To be asked every few calls, and after each large allocation. */
bool purge_is_due(const struct buddy_pool *pool);
void purge(struct buddy_pool *pool);
/* For the slow path: unmap empty arenas, and purge if that is due. */
void purge_after_call(struct buddy_pool *pool);

#endif /* LIBBUDDY_PURGE_H */
