/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocations of many pages, of which only those that the program touches should be resident. */
#ifndef LIBBUDDY_LARGE_H
#define LIBBUDDY_LARGE_H

#define LARGE_BYTES	SZ_128K

void *large_alloc(struct buddy_pool *pool, size_t size, size_t align);
void large_clear(void *ptr, size_t size);
void *large_realloc(struct buddy_pool *pool, void *ptr, size_t size);

#endif /* LIBBUDDY_LARGE_H */
