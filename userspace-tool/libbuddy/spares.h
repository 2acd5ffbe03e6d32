/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Mappings that the pool has released, kept with their pages for the next that it wants. As many
 * bytes are kept as the program has been seen to free and then need again, so the one large buffer
 * of a program goes back at once, and buffers in a loop do not.
 */
#ifndef LIBBUDDY_SPARES_H
#define LIBBUDDY_SPARES_H

/* Keeps the mapping, or returns false. */
bool spares_keep(void *start, size_t size);
/* A mapping of @size that is aligned to @align, or NULL. */
void *spares_take(size_t size, size_t align);
/* Returns whether there were any. */
bool spares_unmap(void);

#endif /* LIBBUDDY_SPARES_H */
