// SPDX-License-Identifier: GPL-2.0-only
/* The calls that try the fast path first, for callers that do not have it inline. */
#include <linux/kernel.h>
#include <linux/nodemask.h>
#include <linux/string.h>

#include "object/bulk.h"
#include "object/cpu_cache.h"
#include "pool/request.h"

#undef buddy_alloc
#undef buddy_block_alloc
#undef buddy_cache_alloc
#undef buddy_cache_free
#undef buddy_free

static struct buddy_request request_to(struct buddy_cache *cache, size_t size, gfp_t gfp, int node)
{
	return (struct buddy_request){
		buddy_cache_pool(cache), cache, buddy_cache_owner(cache), size, 1, gfp, node
	};
}

static __always_inline void *hand_out(struct buddy_cache *cache, void *object, gfp_t gfp)
{
	if (buddy_wants_zero(&cache->head, gfp))
		object = BUDDY_HAS_SHADOW ? buddy_fill(object, 0, cache->head.usable) :
					    buddy_clear(object, cache->head.usable);
	buddy_show_allocation(buddy_cache_pool(cache), object, false);
	return object;
}

static noinline void *alloc_by_request(struct buddy_cache *cache, size_t size, gfp_t gfp,
				       bool impatient)
{
	struct buddy_request request = request_to(cache, size, gfp, NUMA_NO_NODE);

	request.impatient = impatient;
	return buddy_request_run(&request);
}

/* Most calls that get here only need the CPU's other magazine. */
static __always_inline void *alloc_slow(struct buddy_cache *cache, size_t size, gfp_t gfp,
					bool impatient)
{
	void *object = NULL;

	if (!buddy_watched() && !(gfp & BUDDY_GFP_PLACING))
		object = buddy_cpu_alloc_swapping(cache, cache->head.size - size);
	return object ? hand_out(cache, object, gfp) :
			alloc_by_request(cache, size, gfp, impatient);
}

noinline void *buddy_alloc_slow(struct buddy_cache *cache, size_t size, gfp_t gfp)
{
	return alloc_slow(cache, size, gfp, false);
}
EXPORT_SYMBOL_GPL(buddy_alloc_slow);

static __always_inline void *try_fast(struct buddy_cache *cache, bool named, size_t size, gfp_t gfp)
{
	struct buddy_object object = {};

	if (!buddy_fast_alloc(cache, named, cache->head.size - size, gfp, &object, false))
		return NULL;
	return hand_out(cache, (void *)object.addr, gfp);
}

static void *alloc_from(struct buddy_cache *class, size_t size, gfp_t gfp)
{
	return try_fast(class, false, size, gfp) ?: buddy_alloc_slow(class, size, gfp);
}

void *buddy_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	struct buddy_cache *cache = buddy_heap_class(pool->objects.head.heap, size);

	return cache ? alloc_from(cache, size, gfp) :
		       buddy_alloc_as(pool, BUDDY_OWNER_SPAN, size, 1, gfp);
}
EXPORT_SYMBOL_GPL(buddy_alloc);

void *buddy_block_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	struct buddy_cache *cache = buddy_block_class(&pool->objects.head, size);

	return cache ? alloc_from(cache, size, gfp) :
		       buddy_alloc_as(pool, BUDDY_OWNER_BLOCK, size, 1, gfp);
}
EXPORT_SYMBOL_GPL(buddy_block_alloc);

void *buddy_alloc_aligned(struct buddy_pool *pool, size_t size, size_t align, gfp_t gfp)
{
	struct buddy_cache *cache = NULL;
	void *object = NULL;

	if (is_power_of_2(align) && align <= PAGE_SIZE && size <= BUDDY_HEAP_MAX)
		cache = buddy_heap_class(pool->objects.head.heap, ALIGN(size, align));
	if (cache && IS_ALIGNED(cache->stride, align))
		object = try_fast(cache, false, size, gfp);
	return object ?: buddy_alloc_as(pool, BUDDY_OWNER_SPAN, size, align, gfp);
}
EXPORT_SYMBOL_GPL(buddy_alloc_aligned);

void *buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	return try_fast(cache, true, cache->head.size, gfp) ?:
	       buddy_alloc_slow(cache, cache->head.size, gfp);
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc);

void *buddy_cache_alloc_node(struct buddy_cache *cache, gfp_t gfp, int node)
{
	const struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_request request;

	if (node < 0 || node >= nr_node_ids ||
	    (buddy_pages_home_of(pages, node) == buddy_pages_home(pages) &&
	     !(gfp & __GFP_THISNODE)))
		return buddy_cache_alloc(cache, gfp);
	might_sleep_if(gfpflags_allow_blocking(gfp));
	request = request_to(cache, cache->head.size, gfp, node);
	return buddy_request_run(&request);
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc_node);

void buddy_free(struct buddy_pool *pool, const void *ptr)
{
	buddy_hide_allocation(pool, NULL, ptr);
	__buddy_free(pool, ptr);
}
EXPORT_SYMBOL_GPL(buddy_free);

void buddy_cache_free(struct buddy_cache *cache, void *object)
{
	if (object)
		buddy_hide_allocation(buddy_cache_pool(cache), cache, object);
	__buddy_cache_free(cache, object);
}
EXPORT_SYMBOL_GPL(buddy_cache_free);

enum buddy_misuse buddy_free_checked(struct buddy_pool *pool, struct buddy_cache *cache,
				     const void *ptr)
{
	buddy_hide_allocation(pool, cache, ptr);
	if (buddy_fast_free(&pool->objects.head, cache, cache, ptr))
		return BUDDY_NO_MISUSE;
	return buddy_release(pool, cache, ptr, false);
}

void buddy_cache_free_bulk(struct buddy_cache *cache, size_t count, void *const *objects)
{
	size_t done = 0, i;

	for (i = 0; BUDDY_HAS_SHADOW && i < count; i++)
		buddy_hide_allocation(buddy_cache_pool(cache), cache, objects[i]);
	while (done < count) {
		if (!buddy_watched())
			done += buddy_bulk_free(cache, count - done, objects + done);
		if (unlikely(done < count))
			buddy_release(buddy_cache_pool(cache), cache, objects[done++], false);
	}
}
EXPORT_SYMBOL_GPL(buddy_cache_free_bulk);

size_t buddy_cache_alloc_bulk(struct buddy_cache *cache, gfp_t gfp, size_t count, void **objects)
{
	bool zero = buddy_wants_zero(&cache->head, gfp);
	bool at_once = zero && !BUDDY_HAS_SHADOW && buddy_is_small(cache->head.usable);
	bool afterwards = BUDDY_HAS_SHADOW || (zero && !at_once);
	size_t done = 0;

	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	while (done < count) {
		size_t i = done;

		if (!buddy_watched() && likely(!(gfp & BUDDY_GFP_PLACING)))
			done += buddy_bulk_alloc(cache, count - done, objects + done, at_once);
		for (; afterwards && i < done; i++)
			hand_out(cache, objects[i], gfp);
		if (likely(done == count))
			break;
		objects[done] = alloc_slow(cache, cache->head.size, gfp, true);
		if (!objects[done++]) {
			buddy_cache_free_bulk(cache, done - 1, objects);
			return 0;
		}
	}
	return count;
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc_bulk);
