/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Under a limit on address space, rounding to a class or to pages costs too much. So
 * a size for which the heap keeps growing gets a class of its own, with large slabs,
 * and a mix of small sizes gets twice as many classes.
 */
#ifndef LIBBUDDY_DENSE_H
#define LIBBUDDY_DENSE_H

/* These two need the gate. The first is for sizes above the tables, and may return NULL. */
struct buddy_cache *dense_class(size_t size);
/* A request of @size has been served from @classes, and the pool's peak was @old_peak before. */
void dense_notice(struct buddy_pool *pool, struct buddy_cache **classes, size_t size,
		  size_t old_peak);

#endif /* LIBBUDDY_DENSE_H */
