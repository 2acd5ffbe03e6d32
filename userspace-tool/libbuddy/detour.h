/* SPDX-License-Identifier: GPL-2.0-only */
/* What serves the calls that get no pool from gate_enter(). None waits for a fork. */
#ifndef LIBBUDDY_DETOUR_H
#define LIBBUDDY_DETOUR_H

/* glibc exports these, but declares them nowhere. */
void *__libc_malloc(size_t size);
void *__libc_memalign(size_t align, size_t size);
void __libc_free(void *ptr);

void detour_prepare(void);
void *detour_alloc(size_t size, size_t align);
/* The size of memory from detour_alloc(); 0 for any other. */
size_t detour_size(const void *ptr);
/* Returns false for any other memory. */
bool detour_free(void *ptr);

/* These two are for the pool's memory. */
size_t detour_peek_size(const void *ptr);
/* Returns false if there is no memory for the reminder. */
bool detour_free_later(void *ptr);
/* From inside the gate. On return, the pool has all that was to be freed later. */
void detour_catch_up(struct buddy_pool *pool);

#endif /* LIBBUDDY_DETOUR_H */
