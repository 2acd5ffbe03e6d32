// SPDX-License-Identifier: GPL-2.0-only
/*
 * Allocation after a miss. All decisions about retrying, taking back and growing
 * are made here. Every caller tries what is parked, and then what the pool has.
 * One that may sleep goes on down a ladder: all stock, growth, all idle memory,
 * and a plain block in place of a slab. Any other takes one bounded step, grows
 * the pool if that allows it, tries a plain block, and wakes the worker.
 */
#include <linux/io.h>
#include <linux/log2.h>
#include <linux/string.h>

#include "object/drain.h"
#include "object/stash.h"
#include "object/store.h"
#include "page/growth.h"
#include "pool/request.h"

/* How often a caller waits for memory that other CPUs keep constructing and destructing. */
#define MAX_WAITS	4
/* How often an atomic caller adds an arena, only to see others use it up. */
#define MAX_GROWTHS	16

/* The cache for a heap or block request, or NULL if it takes an extent. */
static struct buddy_cache *class_of(const struct buddy_request *request)
{
	const struct buddy_pool_head *head = &request->pool->objects.head;
	size_t size = request->size;
	struct buddy_cache *cache;

	if (request->owner == BUDDY_OWNER_BLOCK) {
		cache = buddy_block_class(head, size);
		return cache && request->align <= cache->stride ? cache : NULL;
	}
	if (request->owner != BUDDY_OWNER_SPAN || request->align > PAGE_SIZE)
		return NULL;
	/* An object is aligned as its stride is. */
	do {
		cache = buddy_heap_class(head->heap, ALIGN(size, request->align));
		size = cache ? cache->head.size + 1 : 0;
	} while (cache && !IS_ALIGNED(cache->stride, request->align));
	return cache;
}

static struct buddy_need extent_need(const struct buddy_request *request,
				     const struct buddy_extent *extent)
{
	size_t natural = extent->owner == BUDDY_OWNER_SPAN ?
				 pages_of(request->pool)->geometry.grain :
				 extent->size;

	return (struct buddy_need){
		.size = extent->size,
		.align = max(request->align, natural),
		.may_sleep = gfpflags_allow_blocking(request->gfp),
	};
}

static struct buddy_extent extent_of(const struct buddy_request *request)
{
	const struct buddy_pool *pool = request->pool;

	/* Where a pool has crumbs, small heap memory that got no slab needs no whole page. */
	if (request->owner == BUDDY_OWNER_SPAN && request->size <= pool->objects.head.max_crumb)
		return buddy_extent_for(pages_of(pool), BUDDY_OWNER_BLOCK, request->size);
	return buddy_extent_for(pages_of(pool), request->owner, request->size);
}

static u32 slack_of(const struct buddy_request *request)
{
	return request->cache->head.size - request->size;
}

static void *try_zone(const struct buddy_request *request, struct buddy_cache *cache,
		      unsigned int zone)
{
	struct buddy_extent extent;
	struct buddy_need need;

	if (cache)
		return buddy_store_take(cache, zone, slack_of(request),
					gfpflags_allow_blocking(request->gfp));
	extent = extent_of(request);
	need = extent_need(request, &extent);
	need.zone = zone;
	return buddy_extent_alloc(pages_of(request->pool), &extent, &need);
}

/* Try what the pool has: from the store of @cache, or as an extent if that is NULL. */
static void *try_pool(const struct buddy_request *request, struct buddy_cache *cache)
{
	const struct buddy_pages *pages = pages_of(request->pool);
	unsigned int home = buddy_pages_home(pages), i;
	void *ptr = try_zone(request, cache, home);

	for (i = 1; !ptr && i < pages->nr_zones; i++)
		ptr = try_zone(request, cache, (home + i) % pages->nr_zones);
	if (!ptr && cache && !cache->of_pages)
		ptr = buddy_store_take_any(cache, slack_of(request));
	return ptr;
}

static bool raises_peak(const struct buddy_request *request)
{
	return buddy_pages_would_peak(pages_of(request->pool),
				      request->cache ? request->cache->slab_size : request->size);
}

/* Take stock back first, if memory is low or the peak would rise while much is parked. */
static enum buddy_refill make_room(const struct buddy_request *request)
{
	struct buddy_objects *objects = &request->pool->objects;
	const struct buddy_cache *cache = request->cache;

	if (buddy_memory_is_low(objects))
		return buddy_reclaim_any(objects) ? BUDDY_REFILL_ONE : BUDDY_REFILL_THRIFTY;
	if (!raises_peak(request))
		return BUDDY_REFILL_FREELY;
	if (cache && buddy_cache_nr_free(cache) > cache->args.reserve)
		return BUDDY_REFILL_THRIFTY;
	while (raises_peak(request) && buddy_reclaim_excess(objects)) {
		if (!gfpflags_allow_blocking(request->gfp))
			return BUDDY_REFILL_ONE;
		cond_resched();
	}
	return BUDDY_REFILL_THRIFTY;
}

static struct buddy_need need_of(const struct buddy_request *request,
				 const struct buddy_cache *cache, struct buddy_extent *extent)
{
	if (cache)
		return buddy_slab_need(cache, 0, true);
	*extent = extent_of(request);
	return extent_need(request, extent);
}

static void *try_growing(const struct buddy_request *request, struct buddy_cache *cache)
{
	struct buddy_pool *pool = request->pool;
	struct buddy_extent extent;
	struct buddy_need need = need_of(request, cache, &extent);
	bool outsize = !cache && buddy_need_block(&need) > pages_of(pool)->grow_size &&
		       need.size >= PAGE_SIZE;
	unsigned long additions;
	void *ptr;

	do {
		additions = READ_ONCE(pages_of(pool)->additions);
		ptr = try_pool(request, cache);
		if (ptr || (cache && buddy_store_is_full(cache)))
			return ptr;
	} while (!outsize && !buddy_pool_grow(pool, &need, additions, GFP_KERNEL));
	return cache ? NULL : buddy_extent_alloc_dedicated(pages_of(pool), &extent, &need);
}

static bool may_take_plain_block(const struct buddy_request *request)
{
	return request->cache && request->cache->kind == BUDDY_CACHE_HEAP;
}

static void *try_reclaiming(const struct buddy_request *request)
{
	struct buddy_objects *objects = &request->pool->objects;
	unsigned long steps = buddy_reclaim_steps(objects);
	void *ptr = NULL;

	while (!ptr && steps-- && buddy_reclaim_any(objects)) {
		ptr = try_pool(request, request->cache);
		cond_resched();
	}
	return ptr;
}

static void *try_draining(const struct buddy_request *request, bool *again)
{
	void *ptr;

	buddy_drain_begin(request->pool, NULL);
	*again = buddy_caches_settle(&request->pool->objects);
	ptr = try_growing(request, request->cache);
	/* Another caller may have just taken the last pages, for a slab that can serve both. */
	if (!ptr) {
		*again |= buddy_caches_settle(&request->pool->objects);
		ptr = try_pool(request, request->cache);
	}
	if (!ptr && may_take_plain_block(request))
		ptr = try_growing(request, NULL);
	buddy_magazines_open(&request->pool->objects);
	return ptr;
}

static void *insist(const struct buddy_request *request)
{
	void *ptr = try_reclaiming(request);
	unsigned int waits;
	bool again = true;

	if (!ptr && pages_of(request->pool)->max_size)
		ptr = try_growing(request, request->cache);
	for (waits = 0; !ptr && again && waits < MAX_WAITS; waits++)
		ptr = try_draining(request, &again);
	return ptr;
}

static void *try_growing_at_once(const struct buddy_request *request, const struct buddy_need *need)
{
	unsigned int tries = MAX_GROWTHS;
	unsigned long additions;
	void *ptr;

	do {
		additions = READ_ONCE(pages_of(request->pool)->additions);
		ptr = try_pool(request, request->cache);
	} while (!ptr && tries-- && !(request->cache && buddy_store_is_full(request->cache)) &&
		 !buddy_pool_grow(request->pool, need, additions, request->gfp));
	return ptr;
}

static void *make_do(const struct buddy_request *request, bool reclaimed)
{
	struct buddy_extent extent;
	struct buddy_need need = need_of(request, request->cache, &extent);
	void *ptr = NULL;

	if (!reclaimed && buddy_reclaim_any(&request->pool->objects))
		ptr = try_pool(request, request->cache);
	if (!ptr && buddy_pages_grow_atomically(pages_of(request->pool)))
		ptr = try_growing_at_once(request, &need);
	if (ptr)
		return ptr;
	WRITE_ONCE(request->pool->rescue_size, buddy_need_block(&need));
	buddy_pool_kick(request->pool, BUDDY_CHORE_RESCUE);
	return may_take_plain_block(request) ? try_pool(request, NULL) : NULL;
}

static size_t largest_request(const struct buddy_pool *pool)
{
	return min(pages_of(pool)->max_block,
		   max(READ_ONCE(pages_of(pool)->total), pages_of(pool)->max_size));
}

static bool is_possible(const struct buddy_request *request)
{
	const struct buddy_pool *pool = request->pool;
	struct buddy_extent extent;

	if (request->cache)
		return true;
	if (request->size > pages_of(pool)->max_block || request->align > pages_of(pool)->max_block)
		return false;
	extent = extent_of(request);
	return extent.size <= largest_request(pool);
}

static void *serve_unparked(const struct buddy_request *request)
{
	bool may_sleep = gfpflags_allow_blocking(request->gfp);
	const struct buddy_pages *pages = pages_of(request->pool);
	enum buddy_refill how = make_room(request);
	struct buddy_cache *cache = request->cache;
	void *ptr = cache ? buddy_stash_take(cache, slack_of(request), how) : NULL;

	ptr = ptr ?: try_pool(request, cache);
	if (unlikely(!ptr) && buddy_guard_flush(&request->pool->guard))
		ptr = try_pool(request, cache);
	if (unlikely(!ptr)) {
		if (cache && buddy_store_is_full(cache))
			return NULL;
		return may_sleep ? insist(request) : make_do(request, how == BUDDY_REFILL_ONE);
	}
	if (!may_sleep && READ_ONCE(pages->free) < pages->grow_size / 4 &&
	    READ_ONCE(pages->total) < pages->max_size)
		buddy_pool_kick(request->pool, BUDDY_CHORE_TOP_UP);
	return ptr;
}

/* Get the memory, with no red zones, zeroing or counting of failures. */
static void *serve(const struct buddy_request *request)
{
	void *ptr = NULL;

	if (request->cache)
		ptr = buddy_stash_take(request->cache, slack_of(request), BUDDY_REFILL_NONE);
	if (!ptr && is_possible(request))
		ptr = serve_unparked(request);
	buddy_pool_tidy_later(request->pool);
	return ptr;
}

static void *refuse(const struct buddy_request *request)
{
	atomic_long_inc(&pages_of(request->pool)->log.failures);
	if (buddy_watched())
		buddy_note(pages_of(request->pool), BUDDY_EVENT_FAIL, NULL, 0,
			   request->size, request->cache ? request->cache->name : NULL);
	return NULL;
}

/* Make a debugged request the plain one that holds it. Returns the red zone in front. */
static size_t pad(struct buddy_request *request)
{
	if (request->owner != BUDDY_OWNER_SPAN)
		return request->cache ? request->cache->front : 0;
	request->align = buddy_guard_front(&request->pool->guard, request->size, request->align);
	request->size += request->align + BUDDY_RED_ZONE;
	request->cache = class_of(request);
	return request->align;
}

static void *serve_padded(const struct buddy_request *request)
{
	struct buddy_request padded = *request;
	size_t front = pad(&padded);
	void *granted = request->size <= BUDDY_GUARD_MAX_SIZE ? serve(&padded) : NULL;

	if (!granted)
		return NULL;
	return buddy_guard_arm(&request->pool->guard, granted, front, request->size, padded.size);
}

static void *serve_debugged(const struct buddy_request *request, unsigned int flags)
{
	bool promised = request->cache && buddy_store_owes(request->cache);

	if (!promised && buddy_fault_strikes(&request->pool->guard.faults, request->size))
		return NULL;
	return flags & BUDDY_DEBUG ? serve_padded(request) : serve(request);
}

/* Everything that a hit leaves out. */
void *buddy_request_run(const struct buddy_request *request)
{
	struct buddy_cache *cache = request->cache;
	struct buddy_pool *pool = request->pool;
	unsigned int flags = cache ? cache->args.flags : buddy_pool_flags(pool);
	void *ptr;

	if (unlikely(flags & BUDDY_FAULTS))
		ptr = serve_debugged(request, flags);
	else
		ptr = serve(request);
	if (unlikely(!ptr))
		return refuse(request);

	if (cache ? buddy_cache_wants_zero(cache, request->gfp) :
		    buddy_pages_want_zero(pages_of(pool), request->gfp))
		buddy_fill(ptr, 0, buddy_granted_size(pool, ptr));
	buddy_show_allocation(pool, ptr, false);
	if (buddy_watched())
		buddy_note_allocation(pool, BUDDY_EVENT_ALLOC, ptr);
	return ptr;
}

/* Allocate heap memory or a block, of any size and alignment. */
void *buddy_alloc_as(struct buddy_pool *pool, enum buddy_owner owner, size_t size, size_t align,
		     gfp_t gfp)
{
	struct buddy_request request = { pool, NULL, owner, size, align, gfp };

	if (!is_power_of_2(align) || size > BUDDY_MAX_SIZE || align > BUDDY_MAX_SIZE)
		return refuse(&request);
	if (!size)
		return ZERO_SIZE_PTR;
	request.cache = class_of(&request);
	return buddy_request_run(&request);
}

void *buddy_block_alloc_user(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	void *block;

	if (pages_of(pool)->source)
		return buddy_alloc_as(pool, BUDDY_OWNER_USER, size, 1, gfp | __GFP_ZERO);
	/* A region may be device memory, where memset() may fault. */
	block = buddy_alloc_as(pool, BUDDY_OWNER_USER, size, 1, gfp & ~__GFP_ZERO);
	if (!ZERO_OR_NULL_PTR(block))
		memset_io((void __iomem __force *)block, 0, buddy_granted_size(pool, block));
	return block;
}
EXPORT_SYMBOL_GPL(buddy_block_alloc_user);

size_t buddy_size_roundup(const struct buddy_pool *pool, size_t size)
{
	struct buddy_request request = { (struct buddy_pool *)pool, NULL, BUDDY_OWNER_SPAN, size,
					 1 };

	if (!size || size > BUDDY_MAX_SIZE)
		return 0;
	if (buddy_pool_flags(pool) & BUDDY_DEBUG) {
		pad(&request);
		return size <= BUDDY_GUARD_MAX_SIZE && is_possible(&request) ? size : 0;
	}
	request.cache = class_of(&request);
	if (!is_possible(&request))
		return 0;
	return request.cache ? buddy_cache_usable(request.cache) : extent_of(&request).size;
}
EXPORT_SYMBOL_GPL(buddy_size_roundup);

static bool has_faults(const struct buddy_pool *pool)
{
	const struct buddy_cache *cache;
	unsigned int flags = buddy_pool_flags(pool);

	rcu_read_lock();
	buddy_for_each_cache(cache, &pool->objects)
		flags |= cache->args.flags;
	rcu_read_unlock();
	return flags & BUDDY_FAULTS;
}

int buddy_pool_fail(struct buddy_pool *pool, unsigned int nth, unsigned int percent)
{
	if (nth > INT_MAX || percent > 100 || !has_faults(pool))
		return -EINVAL;
	atomic_set(&pool->guard.faults.nth, nth);
	WRITE_ONCE(pool->guard.faults.percent, percent);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_pool_fail);
