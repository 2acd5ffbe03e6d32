// SPDX-License-Identifier: GPL-2.0-only
/* The calls that try a hit first. Callers with the inline one come here after it has missed. */
#include <linux/kernel.h>
#include <linux/string.h>

#include "object/bulk.h"
#include "pool/request.h"

#undef buddy_alloc
#undef buddy_block_alloc
#undef buddy_cache_alloc
#undef buddy_cache_free
#undef buddy_free

/* Out of line, so that a hit needs no stack frame. */
static noinline void *alloc_missed(struct buddy_cache *cache, size_t size, gfp_t gfp)
{
	struct buddy_request request = {
		buddy_cache_pool(cache), cache, buddy_cache_owner(cache), size, 1, gfp
	};

	return buddy_request_run(&request);
}

static __always_inline void *hand_out(struct buddy_cache *cache, void *object, gfp_t gfp)
{
	if (buddy_cache_wants_zero(cache, gfp))
		object = buddy_fill(object, 0, buddy_cache_usable(cache));
	buddy_show_allocation(buddy_cache_pool(cache), object, false);
	return object;
}

static void *alloc_from(struct buddy_cache *cache, size_t size, gfp_t gfp)
{
	void *object;

	if (!buddy_hit_class(cache, size, gfp, &object))
		return alloc_missed(cache, size, gfp);
	return hand_out(cache, object, gfp);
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
	void *object;

	if (is_power_of_2(align) && align <= PAGE_SIZE && size <= BUDDY_HEAP_MAX)
		cache = buddy_heap_class(pool->objects.head.heap, ALIGN(size, align));
	if (cache && IS_ALIGNED(cache->stride, align) &&
	    buddy_hit_class(cache, size, gfp, &object))
		return hand_out(cache, object, gfp);
	return buddy_alloc_as(pool, BUDDY_OWNER_SPAN, size, align, gfp);
}
EXPORT_SYMBOL_GPL(buddy_alloc_aligned);

static __always_inline void *try_cache(struct buddy_cache *cache, gfp_t gfp)
{
	void *object;

	if (!cache->args.limit || buddy_watched() || !buddy_bulk_take(cache, 1, &object))
		return alloc_from(cache, cache->head.size, gfp);
	return hand_out(cache, object, gfp);
}

/* Room may also come about with no free that wakes us, so the wait has a limit. */
static noinline void *wait_for_object(struct buddy_cache *cache, gfp_t gfp)
{
	struct buddy_pool *pool = buddy_cache_pool(cache);
	void *object = NULL;

	if (!(cache->args.flags & BUDDY_WAIT) || !gfpflags_allow_blocking(gfp))
		return NULL;
	atomic_inc(&pool->waiters);
	while (!object) {
		int frees = atomic_read(&pool->frees);

		/* The last try was no refusal after all. */
		atomic_long_add(-1, &pages_of(pool)->log.failures);
		object = alloc_missed(cache, cache->head.size, gfp);
		if (!object)
			wait_event_timeout(pool->waiting, atomic_read(&pool->frees) != frees,
					   HZ / 4);
	}
	atomic_dec(&pool->waiters);
	return object;
}

void *buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	return try_cache(cache, gfp) ?: wait_for_object(cache, gfp);
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc);

void buddy_free(struct buddy_pool *pool, const void *ptr)
{
	buddy_hide_allocation(pool, NULL, ptr);
	if (!buddy_hit_free(&pool->objects.head, NULL, false, ptr))
		buddy_release(pool, NULL, ptr, false);
}
EXPORT_SYMBOL_GPL(buddy_free);

void buddy_cache_free(struct buddy_cache *cache, void *object)
{
	buddy_hide_allocation(buddy_cache_pool(cache), cache, object);
	if (!buddy_hit_free(cache->head.pool, cache, true, object))
		buddy_release(buddy_cache_pool(cache), cache, object, false);
}
EXPORT_SYMBOL_GPL(buddy_cache_free);

enum buddy_misuse buddy_free_checked(struct buddy_pool *pool, struct buddy_cache *cache,
				     const void *ptr)
{
	buddy_hide_allocation(pool, cache, ptr);
	if (buddy_hit_free(&pool->objects.head, cache, cache, ptr))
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
			done += buddy_bulk_give(cache, count - done, objects + done);
		if (unlikely(done < count))
			buddy_release(buddy_cache_pool(cache), cache, objects[done++], false);
	}
}
EXPORT_SYMBOL_GPL(buddy_cache_free_bulk);

size_t buddy_cache_alloc_bulk(struct buddy_cache *cache, gfp_t gfp, size_t count, void **objects)
{
	size_t done = 0;

	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	while (done < count) {
		size_t i = done;

		if (!buddy_watched())
			done += buddy_bulk_take(cache, count - done, objects + done);
		if (BUDDY_HAS_SHADOW || buddy_cache_wants_zero(cache, gfp))
			for (; i < done; i++)
				hand_out(cache, objects[i], gfp);
		if (likely(done == count))
			break;
		objects[done] = try_cache(cache, gfp);
		if (!objects[done++]) {
			buddy_cache_free_bulk(cache, done - 1, objects);
			return 0;
		}
	}
	return count;
}
EXPORT_SYMBOL_GPL(buddy_cache_alloc_bulk);
