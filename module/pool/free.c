// SPDX-License-Identifier: GPL-2.0-only
/* Freeing on the slow path, and telling what any address is, as its owner sees it. */
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/request.h"

void buddy_refuse_free(struct buddy_pool *pool, enum buddy_misuse misuse, unsigned long addr,
		       const struct buddy_cache *expected)
{
	buddy_report(&pages_of(pool)->log, misuse, buddy_guard_where(&pool->guard, addr),
		     expected ? expected->name : NULL);
}

/* Says nothing unless @ptr is live. */
void buddy_trace_allocation(struct buddy_pool *pool, enum buddy_event_type type, const void *ptr)
{
	struct buddy_allocation found;

	rcu_read_lock();
	if (!buddy_inspect(pool, ptr, &found))
		buddy_trace(pages_of(pool), type, found.arena, (unsigned long)ptr,
			    found.size, found.cache ? found.cache->name : NULL);
	rcu_read_unlock();
}

/* Describe the live allocation that starts at @ptr, as its owner sees it. */
enum buddy_misuse buddy_inspect(struct buddy_pool *pool, const void *ptr,
				struct buddy_allocation *found)
{
	return buddy_guard_describe(&pool->guard, (unsigned long)ptr, found);
}

/* buddy_usable_size(), with no word to KASAN. */
size_t buddy_granted_size(struct buddy_pool *pool, const void *ptr)
{
	struct buddy_allocation found;
	size_t size;

	rcu_read_lock();
	size = buddy_inspect(pool, ptr, &found) ? 0 : found.size;
	rcu_read_unlock();
	return size;
}

size_t buddy_usable_size(struct buddy_pool *pool, const void *ptr)
{
	buddy_show_allocation(pool, ptr, true);
	return buddy_granted_size(pool, ptr);
}
EXPORT_SYMBOL_GPL(buddy_usable_size);

/*
 * All that the fast path leaves out. @expected is the cache that the caller named, if any.
 * For @lent, see buddy_slabs_lend().
 */
enum buddy_misuse buddy_release(struct buddy_pool *pool, const struct buddy_cache *expected,
				const void *ptr, bool lent)
{
	unsigned long addr = (unsigned long)ptr;
	enum buddy_misuse misuse;

	if (ZERO_OR_NULL_PTR(ptr))
		return BUDDY_NO_MISUSE;
	rcu_read_lock();
	if (buddy_watched())
		buddy_trace_allocation(pool, BUDDY_EVENT_FREE, ptr);
	misuse = buddy_guard_release(&pool->guard, addr, expected, lent);
	if (unlikely(misuse))
		buddy_refuse_free(pool, misuse, addr, expected);
	buddy_wake_waiters(pool);
	buddy_trim_later(pool);
	rcu_read_unlock();
	return misuse;
}

void buddy_free_slow(struct buddy_pool *pool, const struct buddy_cache *cache, const void *ptr)
{
	buddy_release(pool, cache, ptr, false);
}
EXPORT_SYMBOL_GPL(buddy_free_slow);

enum buddy_misuse buddy_release_rcu(struct buddy_pool *pool, const struct buddy_cache *expected,
				    const void *ptr)
{
	unsigned long addr = (unsigned long)ptr;
	struct buddy_allocation found;
	enum buddy_misuse misuse;

	if (ZERO_OR_NULL_PTR(ptr))
		return BUDDY_NO_MISUSE;
	rcu_read_lock();
	if (buddy_watched())
		buddy_trace_allocation(pool, BUDDY_EVENT_FREE, ptr);
	misuse = buddy_guard_describe(&pool->guard, addr, &found);
	if (unlikely(!misuse && expected && found.cache != expected))
		misuse = BUDDY_WRONG_CACHE;
	if (!misuse && buddy_guard_covers(&pool->guard, &found))
		misuse = buddy_guard_defer(&pool->guard, addr);
	if (unlikely(misuse))
		buddy_refuse_free(pool, misuse, addr, expected);
	else
		buddy_defer(pool, &found);
	rcu_read_unlock();
	return misuse;
}

void buddy_free_rcu(struct buddy_pool *pool, const void *ptr)
{
	buddy_release_rcu(pool, NULL, ptr);
}
EXPORT_SYMBOL_GPL(buddy_free_rcu);

/* The checks of the fast path are enough for most objects. */
static bool try_defer(struct buddy_cache *cache, unsigned long addr)
{
	struct buddy_allocation found = { .cache = cache };
	u32 slack;
	bool live;

	if (buddy_watched() || cache->states_in_slab || (cache->args.flags & BUDDY_DEBUG))
		return false;
	rcu_read_lock();
	live = buddy_object_find(cache, addr, &found.object) &&
	       buddy_state_is_live(found.object.state, addr, true, &slack);
	if (likely(live))
		buddy_defer(buddy_cache_pool(cache), &found);
	rcu_read_unlock();
	return live;
}

void buddy_cache_free_rcu(struct buddy_cache *cache, void *object)
{
	if (object && !try_defer(cache, (unsigned long)object))
		buddy_release_rcu(buddy_cache_pool(cache), cache, object);
}
EXPORT_SYMBOL_GPL(buddy_cache_free_rcu);
