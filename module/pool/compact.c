// SPDX-License-Identifier: GPL-2.0-only
/*
 * Compaction with two fingers. One goes down the pool looking for part-full
 * slabs to empty, the other goes up looking for part-full slabs to fill, until
 * they meet. What is left lies low, so what is freed merges into large blocks.
 * The cache stays in use throughout, and no lock is held around the callback.
 */
#include <linux/sched.h>
#include <linux/string.h>

#include "object/slab_layer.h"
#include "pool/reclaim.h"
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
	unsigned int node;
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
	return page->owner == cache->id && page->in_use && page->in_use < page->objects;
}

static struct buddy_page *page_at(const struct buddy_arena *arena, long index)
{
	return buddy_arena_page(arena, arena->run.start + (index << PAGE_SHIFT));
}

/* Move @finger in @direction, for a while, until it rests on a part-full slab. */
static struct buddy_page *advance(struct compaction *run, struct finger *finger, int direction)
{
	struct buddy_pool *pool = buddy_cache_pool(run->cache);
	unsigned long flags = buddy_pages_lock(pages_of(pool));
	struct buddy_page *slab = NULL;
	unsigned int step;

	for (step = 0; !slab && step < STEP_PAGES && !fingers_met(run); step++) {
		const struct buddy_arena *arena = buddy_directory_find(&pages_of(pool)->directory,
								       BUDDY_MARK_USED,
								       finger->arena);
		long pages = 0;

		if (arena && arena->number == finger->arena && buddy_arena_node(arena) == run->node)
			pages = buddy_arena_descriptors(arena);
		if (direction < 0)
			finger->page = min(finger->page, pages - 1);
		if (finger->page < 0 || finger->page >= pages) {
			finger->arena += direction;
			finger->page = direction < 0 ? LONG_MAX : 0;
		} else if (is_part_full_slab(run->cache, page_at(arena, finger->page))) {
			slab = page_at(arena, finger->page);
		} else {
			finger->page += direction;
		}
	}
	buddy_pages_unlock(pages_of(pool), flags);
	return slab;
}

/* The slab is not released while the callback looks at it. */
static struct buddy_page *isolate_source(struct compaction *run)
{
	struct buddy_page *slab = NULL;

	while (!slab && !fingers_met(run)) {
		unsigned long flags = buddy_cache_lock(run->cache);

		slab = advance(run, &run->high, -1);
		if (slab) {
			run->cache->isolated = slab;
			run->high.page--;
		}
		buddy_cache_unlock(run->cache, flags);
		cond_resched();
	}
	return slab;
}

static void put_back(struct compaction *run, const struct buddy_page *slab)
{
	struct buddy_cache *cache = run->cache;
	unsigned long flags = buddy_cache_lock(cache);

	cache->isolated = NULL;
	run->released += !slab->in_use && buddy_cache_can_lose(cache, slab->objects);
	buddy_cache_unlock(cache, flags);
	buddy_slabs_release_empty(cache, SIZE_MAX, true);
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
			object = buddy_slabs_lend_from(run->cache, slab);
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
	void *first = (void *)buddy_page_address(slab->arena, slab) + cache->front;
	unsigned int i;

	for (i = 0; i < slab->objects; i++) {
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
	/* With the CPU caches closed, a freed object goes straight back to its slab. */
	buddy_drain_begin(pool, cache);
	for (run.node = 0; run.node < pages_of(pool)->nr_nodes; run.node++) {
		run.low = (struct finger){};
		run.high = (struct finger){ READ_ONCE(pages_of(pool)->directory.end) - 1,
					    LONG_MAX };
		while ((slab = isolate_source(&run))) {
			empty_slab(&run, slab);
			put_back(&run, slab);
		}
	}
	buddy_drain(pool, cache);
	buddy_cpu_caches_open(&pool->objects);
	mutex_unlock(&pool->compact_lock);
	return run.released;
}
EXPORT_SYMBOL_GPL(buddy_cache_compact);
