// SPDX-License-Identifier: GPL-2.0-only
/*
 * Compaction with two fingers. One goes down the pool looking for part-full
 * slabs to empty, the other goes up looking for part-full slabs to fill, until
 * they meet. What is left lies low, so what is freed merges into large blocks.
 * The cache stays in use throughout, and no lock is held around the callback.
 */
#include <linux/sched.h>
#include <linux/string.h>

#include "object/drain.h"
#include "object/store.h"
#include "pool/request.h"

/* Pages looked at under one hold of the locks. */
#define STEP_PAGES	256

/* A place in the pool that stays meaningful while arenas come and go. */
struct finger {
	int arena;
	long page;
};

struct compaction {
	struct buddy_cache *cache;
	unsigned int zone;
	struct finger low;	/* the next page that may be a target */
	struct finger high;	/* the next page that may be a source */
	long released;
};

static bool fingers_met(const struct compaction *run)
{
	return run->low.arena != run->high.arena ? run->low.arena > run->high.arena :
						   run->low.page > run->high.page;
}

static bool is_part_full_slab(const struct buddy_cache *cache, const struct buddy_page *page)
{
	return page->owner == cache->id && page->in_use && page->in_use < cache->per_slab;
}

/* Move @finger in @direction, for a while, until it rests on a part-full slab. */
static struct buddy_page *advance(struct compaction *run, struct finger *finger, int direction)
{
	struct buddy_pool *pool = buddy_cache_pool(run->cache);
	unsigned long flags = buddy_pages_lock(pages_of(pool));
	struct buddy_arena *const *arenas = buddy_pages_directory(pages_of(pool))->arenas;
	struct buddy_page *slab = NULL;
	unsigned int step;

	for (step = 0; !slab && step < STEP_PAGES && !fingers_met(run); step++) {
		const struct buddy_arena *arena = READ_ONCE(arenas[finger->arena]);
		long pages = arena && arena->zone == run->zone ? arena->run.size >> PAGE_SHIFT : 0;

		if (direction < 0)
			finger->page = min(finger->page, pages - 1);
		if (finger->page < 0 || finger->page >= pages) {
			finger->arena += direction;
			finger->page = direction < 0 ? LONG_MAX : 0;
		} else if (is_part_full_slab(run->cache, &arena->pages[finger->page])) {
			slab = &arena->pages[finger->page];
		} else {
			finger->page += direction;
		}
	}
	buddy_pages_unlock(pages_of(pool), flags);
	return slab;
}

/* The slab is not released while the callback looks at it. */
static struct buddy_page *pin_source(struct compaction *run)
{
	struct buddy_page *slab = NULL;

	while (!slab && !fingers_met(run)) {
		unsigned long flags = buddy_cache_lock(run->cache);

		slab = advance(run, &run->high, -1);
		if (slab) {
			run->cache->pinned = slab;
			run->high.page--;
		}
		buddy_cache_unlock(run->cache, flags);
		cond_resched();
	}
	return slab;
}

static void unpin(struct compaction *run, const struct buddy_page *slab)
{
	struct buddy_cache *cache = run->cache;
	unsigned long flags = buddy_cache_lock(cache);

	cache->pinned = NULL;
	if ((cache->nr_slabs - cache->nr_empty) * cache->per_slab >= cache->args.reserve)
		run->released += !slab->in_use;
	buddy_cache_unlock(cache, flags);
	buddy_store_trim(cache);
}

/* An object to move to, which counts against neither the reserve nor the limit. */
static void *take_target(struct compaction *run)
{
	struct buddy_page *slab = NULL;
	void *object = NULL;

	while (!slab && !fingers_met(run)) {
		unsigned long flags = buddy_cache_lock(run->cache);

		slab = advance(run, &run->low, 1);
		if (slab)
			object = buddy_store_lend_from(run->cache, slab);
		buddy_cache_unlock(run->cache, flags);
		cond_resched();
	}
	return object;
}

/* Returns false once there is nowhere left to move to. */
static bool move_object(struct compaction *run, void *from)
{
	struct buddy_cache *cache = run->cache;
	struct buddy_pool *pool = buddy_cache_pool(cache);
	void *to = take_target(run), *spare;

	if (!to)
		return false;
	if (cache->args.flags & BUDDY_DEBUG)
		to = buddy_guard_adopt(&pool->guard, cache, to, from);
	buddy_show_allocation(pool, to, true);
	/* The callback may have to look at an object that has just been freed. */
	kasan_disable_current();
	spare = cache->args.move(from, to, cache->args.data) ? from : to;
	kasan_enable_current();
	buddy_hide_allocation(pool, cache, spare);
	buddy_release(pool, cache, spare, true);
	return true;
}

static void empty_slab(struct compaction *run, const struct buddy_page *slab)
{
	struct buddy_cache *cache = run->cache;
	unsigned int i;
	void *first;

	rcu_read_lock();
	first = (void *)buddy_page_address(buddy_slab_arena(cache, slab), slab) + cache->front;
	rcu_read_unlock();
	for (i = 0; i < cache->per_slab; i++) {
		void *object = first + buddy_object_offset(cache, i);

		if (buddy_granted_size(buddy_cache_pool(cache), object) &&
		    !move_object(run, object))
			break;
	}
	buddy_guard_flush(&buddy_cache_pool(cache)->guard);
}

long buddy_cache_compact(struct buddy_cache *cache)
{
	struct compaction run = { .cache = cache };
	struct buddy_pool *pool = buddy_cache_pool(cache);
	struct buddy_page *slab;

	if (!cache->args.move)
		return -EINVAL;
	mutex_lock(&pool->compact_lock);
	/* With the magazines closed, a freed object goes straight back to its slab. */
	buddy_drain_begin(pool, cache);
	for (run.zone = 0; run.zone < pages_of(pool)->nr_zones; run.zone++) {
		run.low = (struct finger){};
		rcu_read_lock();
		run.high = (struct finger){ BIT(buddy_pages_directory(pages_of(pool))->shift) - 1,
					    LONG_MAX };
		rcu_read_unlock();
		while ((slab = pin_source(&run))) {
			empty_slab(&run, slab);
			unpin(&run, slab);
		}
	}
	buddy_drain(pool, cache);
	buddy_magazines_open(&pool->objects);
	mutex_unlock(&pool->compact_lock);
	return run.released;
}
EXPORT_SYMBOL_GPL(buddy_cache_compact);
