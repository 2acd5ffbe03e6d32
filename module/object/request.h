/* SPDX-License-Identifier: GPL-2.0-only */
/* The slow paths, which every kind of allocation shares. */
#ifndef BUDDY_REQUEST_H
#define BUDDY_REQUEST_H

#include "object/cache.h"

struct buddy_request {
	struct buddy_pool *pool;
	struct buddy_cache *cache;	/* where to try first; NULL for an extent */
	enum buddy_owner owner;		/* of an extent; none for a named cache's object */
	size_t size;
	size_t align;
	gfp_t gfp;
};

/* A live allocation. */
struct buddy_allocation {
	struct buddy_arena *arena;
	struct buddy_cache *cache;	/* NULL for an extent */
	u16 *state;			/* if it has a cache */
	enum buddy_owner owner;		/* as in the request */
	size_t size;
	size_t requested;
};

/* request.c */
struct buddy_cache *buddy_request_class(const struct buddy_request *request);
void *buddy_request_serve(const struct buddy_request *request);
void *buddy_request_run(const struct buddy_request *request);
void *buddy_request_refuse(const struct buddy_request *request);
void *buddy_alloc_as(struct buddy_pool *pool, enum buddy_owner owner, size_t size, size_t align,
		     gfp_t gfp);

/* release.c. All but the last need RCU, and the first two know nothing of red zones. */
enum buddy_misuse buddy_inspect_raw(struct buddy_pool *pool, struct buddy_arena *arena,
				    unsigned long addr, struct buddy_allocation *found);
enum buddy_misuse buddy_release_raw(struct buddy_pool *pool, struct buddy_arena *arena,
				    const struct buddy_cache *expected, unsigned long addr);
enum buddy_misuse buddy_inspect(struct buddy_pool *pool, const void *ptr,
				struct buddy_allocation *found);
enum buddy_misuse buddy_release(struct buddy_pool *pool, const struct buddy_cache *expected,
				const void *ptr);

/* fast.c: buddy_free(), or buddy_cache_free() to @cache, that tells its verdict. */
enum buddy_misuse buddy_free_checked(struct buddy_pool *pool, struct buddy_cache *cache,
				     const void *ptr);

#endif /* BUDDY_REQUEST_H */
