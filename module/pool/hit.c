// SPDX-License-Identifier: GPL-2.0-only
/*
 * The fast paths: a magazine hit, with every misuse check made. Anything else,
 * and anything that looks wrong, is left untouched for a slow path to start over.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "base/events.h"
#include "object/classes.h"
#include "object/magazine.h"
#include "pool/request.h"

static __always_inline bool pop(const struct buddy_cache *cache, size_t slack, void **object)
{
	if (buddy_watched())
		return false;
	preempt_disable();
	if (unlikely(!buddy_magazine_pop(cache, slack, object))) {
		preempt_enable();
		return false;
	}
	preempt_enable();
	return true;
}

static __always_inline bool try_alloc(const struct buddy_cache *cache, size_t slack, gfp_t gfp,
				      void **object)
{
	/* Only where it is a check: elsewhere might_sleep() may be a call to the scheduler. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	return likely(!(gfp & __GFP_ZERO)) && pop(cache, slack, object);
}

/* Out of line, so that a hit needs no stack frame. */
static noinline void *alloc_missed(struct buddy_cache *cache, size_t size, gfp_t gfp)
{
	struct buddy_request request = {
		buddy_cache_pool(cache), cache, buddy_cache_owner(cache), size, 1, gfp
	};
	void *object;

	if ((gfp & __GFP_ZERO) && pop(cache, cache->size - size, &object))
		return memset(object, 0, cache->stride);
	return buddy_request_run(&request);
}

static __always_inline void *alloc_from_class(struct buddy_pool *pool, struct buddy_cache *cache,
					      enum buddy_owner owner, size_t size, gfp_t gfp)
{
	void *object;

	if (unlikely(!cache))
		return buddy_alloc_as(pool, owner, size, 1, gfp);
	if (try_alloc(cache, cache->stride - size, gfp, &object))
		return object;
	return alloc_missed(cache, size, gfp);
}

void *buddy_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	return alloc_from_class(pool, buddy_heap_class(&pool->objects, size), BUDDY_OWNER_SPAN,
				size, gfp);
}
EXPORT_SYMBOL_GPL(buddy_alloc);

void *buddy_block_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	return alloc_from_class(pool, buddy_block_class(&pool->objects, size), BUDDY_OWNER_BLOCK,
				size, gfp);
}
EXPORT_SYMBOL_GPL(buddy_block_alloc);

void *buddy_alloc_aligned(struct buddy_pool *pool, size_t size, size_t align, gfp_t gfp)
{
	struct buddy_cache *cache = NULL;
	void *object;

	if (is_power_of_2(align) && align <= PAGE_SIZE && size <= BUDDY_HEAP_MAX)
		cache = buddy_heap_class(&pool->objects, ALIGN(size, align));
	if (cache && IS_ALIGNED(cache->stride, align) &&
	    try_alloc(cache, cache->stride - size, gfp, &object))
		return object;
	return buddy_alloc_as(pool, BUDDY_OWNER_SPAN, size, align, gfp);
}
EXPORT_SYMBOL_GPL(buddy_alloc_aligned);

static __always_inline void *alloc_object(struct buddy_cache *cache, gfp_t gfp)
{
	void *object;

	return try_alloc(cache, 0, gfp, &object) ? object : alloc_missed(cache, cache->size, gfp);
}

void *buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	return alloc_object(cache, gfp);
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc);

/* Preemption is off, which also keeps the map, the arena and the cache from being freed. */
static __always_inline bool push_checked(const struct buddy_pool *pool,
					 const struct buddy_cache *cache, bool cache_known,
					 unsigned long addr)
{
	const struct buddy_page *page;
	unsigned long index;

	if (unlikely(!buddy_map_page(buddy_pages_dereference(pages_of(pool), pages_of(pool)->map),
				     addr, &page)))
		return false;
	if (!cache_known)
		cache = buddy_cache_by_id(&pool->objects, buddy_page_owner(page));
	if (unlikely(cache_known ? buddy_page_owner(page) != cache->id : !cache))
		return false;
	index = buddy_cache_index(cache, addr);
	if (unlikely(index >= cache->fast_objects))
		return false;
	return buddy_magazine_push(cache, (struct buddy_slot){ (void *)addr, &page->states[index] },
				   cache_known);
}

static __always_inline bool try_free(const struct buddy_pool *pool, const struct buddy_cache *cache,
				     bool cache_known, const void *ptr)
{
	if (buddy_watched())
		return false;
	preempt_disable();
	if (unlikely(!push_checked(pool, cache, cache_known, (unsigned long)ptr))) {
		preempt_enable();
		return false;
	}
	preempt_enable();
	return true;
}

void buddy_free(struct buddy_pool *pool, const void *ptr)
{
	if (!try_free(pool, NULL, false, ptr))
		buddy_release(pool, NULL, ptr);
}
EXPORT_SYMBOL_GPL(buddy_free);

static __always_inline void free_object(struct buddy_cache *cache, const void *object)
{
	if (!try_free(buddy_cache_pool(cache), cache, true, object))
		buddy_release(buddy_cache_pool(cache), cache, object);
}

void buddy_cache_free(struct buddy_cache *cache, void *object)
{
	free_object(cache, object);
}
EXPORT_SYMBOL_GPL(buddy_cache_free);

enum buddy_misuse buddy_free_checked(struct buddy_pool *pool, struct buddy_cache *cache,
				     const void *ptr)
{
	return try_free(pool, cache, cache, ptr) ? BUDDY_NO_MISUSE :
						   buddy_release(pool, cache, ptr);
}

void buddy_cache_free_bulk(struct buddy_cache *cache, size_t count, void *const *objects)
{
	while (count--)
		free_object(cache, objects[count]);
}
EXPORT_SYMBOL_GPL(buddy_cache_free_bulk);

size_t buddy_cache_alloc_bulk(struct buddy_cache *cache, gfp_t gfp, size_t count, void **objects)
{
	size_t i;

	for (i = 0; i < count; i++) {
		objects[i] = alloc_object(cache, gfp);
		if (unlikely(!objects[i])) {
			buddy_cache_free_bulk(cache, i, objects);
			return 0;
		}
	}
	return count;
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc_bulk);
