/* SPDX-License-Identifier: GPL-2.0-only */
/* The slow paths, which every kind of allocation shares. */
#ifndef BUDDY_REQUEST_H
#define BUDDY_REQUEST_H

#include "pool/pool.h"

struct buddy_request {
	struct buddy_pool *pool;
	struct buddy_cache *cache;	/* where to try first; NULL for an extent */
	enum buddy_owner owner;		/* of an extent; none for a named cache's object */
	size_t size;
	size_t align;
	gfp_t gfp;
	int node;			/* or NUMA_NO_NODE for the caller's */
	bool impatient;			/* it holds objects that another waiter may need */
};

/* request.c */
void *buddy_request_run(const struct buddy_request *request);
void *buddy_alloc_as(struct buddy_pool *pool, enum buddy_owner owner, size_t size, size_t align,
		     gfp_t gfp);

/* free.c. The first two need RCU. */
void buddy_refuse_free(struct buddy_pool *pool, enum buddy_misuse misuse, unsigned long addr,
		       const struct buddy_cache *expected);
enum buddy_misuse buddy_inspect(struct buddy_pool *pool, const void *ptr,
				struct buddy_allocation *found);
size_t buddy_granted_size(struct buddy_pool *pool, const void *ptr);
void buddy_trace_allocation(struct buddy_pool *pool, enum buddy_event_type type, const void *ptr);
enum buddy_misuse buddy_release(struct buddy_pool *pool, const struct buddy_cache *expected,
				const void *ptr, bool lent);
enum buddy_misuse buddy_release_rcu(struct buddy_pool *pool, const struct buddy_cache *expected,
				    const void *ptr);

/* fast_path.c: buddy_free(), or buddy_cache_free() to @cache, that tells its verdict. */
enum buddy_misuse buddy_free_checked(struct buddy_pool *pool, struct buddy_cache *cache,
				     const void *ptr);

/* shadow.c */
void __buddy_show_allocation(struct buddy_pool *pool, const void *ptr, bool whole);
void __buddy_hide_allocation(struct buddy_pool *pool, const struct buddy_cache *expected,
			     const void *ptr);

static inline void buddy_show_allocation(struct buddy_pool *pool, const void *ptr, bool whole)
{
	if (buddy_pages_are_shadowed(pages_of(pool)))
		__buddy_show_allocation(pool, ptr, whole);
}

static inline void buddy_hide_allocation(struct buddy_pool *pool,
					 const struct buddy_cache *expected, const void *ptr)
{
	if (buddy_pages_are_shadowed(pages_of(pool)))
		__buddy_hide_allocation(pool, expected, ptr);
}

#endif /* BUDDY_REQUEST_H */
