// SPDX-License-Identifier: GPL-2.0-only
/* Telling what any address is, and freeing it on the slow path. */
#include <linux/nodemask.h>
#include <linux/string.h>

#include "object/cpu_cache.h"
#include "object/depot.h"
#include "object/slab_layer.h"

#define HEAP_CLASSES	(BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN)
#define BLOCK_CLASSES	(BUDDY_CACHED_BLOCK >> PAGE_SHIFT)
#define CLASS_TABLE_BYTES	((HEAP_CLASSES + BLOCK_CLASSES) * sizeof(struct buddy_cache *))

/* Never written. A standalone cache's pool has no classes. */
static struct buddy_cache **no_classes;

/* What all pools share, on a machine with so many @pages. */
int buddy_objects_start(unsigned long pages)
{
	if (nr_node_ids > 1)
		static_branch_inc(&buddy_has_nodes);
	buddy_closed_cpus = alloc_percpu(struct buddy_cpu_head);
	no_classes = kvzalloc(CLASS_TABLE_BYTES, GFP_KERNEL);
	if (!buddy_map_start(pages) && buddy_closed_cpus && no_classes)
		return 0;
	buddy_objects_stop();
	return -ENOMEM;
}

void buddy_objects_stop(void)
{
	buddy_map_stop();
	kvfree(no_classes);
	free_percpu(buddy_closed_cpus);
}

/* The fields that are fixed at creation are set. buddy_objects_exit() follows, also an error. */
int buddy_objects_init(struct buddy_objects *objects)
{
	struct buddy_pool_head *head = &objects->head;
	int err = buddy_pages_init(&objects->pages);

	mutex_init(&objects->caches_lock);
	buddy_magazines_init(objects);
	head->map = objects->pages.map;
	head->heap = objects->pages.standalone ? no_classes :
						 kvzalloc(CLASS_TABLE_BYTES, GFP_KERNEL);
	objects->caches = kvcalloc(objects->max_caches, sizeof(*objects->caches), GFP_KERNEL);
	if (err || !head->heap || !objects->caches)
		return -ENOMEM;
	head->blocks = head->heap + HEAP_CLASSES;
	return buddy_depots_init(objects);
}

/* Nothing else may be using the pool. */
void buddy_objects_exit(struct buddy_objects *objects)
{
	unsigned int id;

	/* First, since its grace period ends other pools' lookups that have found these caches. */
	buddy_pages_exit(&objects->pages);
	for (id = 0; id < objects->end_cache; id++) {
		struct buddy_cache *cache = rcu_dereference_protected(objects->caches[id], true);

		if (cache)
			buddy_cache_delete(cache);
	}
	kvfree(objects->caches);
	if (objects->head.heap != no_classes)
		kvfree(objects->head.heap);
	buddy_magazines_exit(objects);
	free_percpu(objects->depots);
}

/* What describes the pool's objects, but for each cache's own structures. */
size_t buddy_objects_metadata(const struct buddy_objects *objects)
{
	return buddy_magazines_metadata(objects) + objects->max_caches * sizeof(*objects->caches) +
	       (objects->pages.standalone ? 0 : CLASS_TABLE_BYTES);
}

struct buddy_where buddy_objects_where(const struct buddy_objects *objects, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pages_find(&objects->pages, addr);
	struct buddy_where where = buddy_pages_where(&objects->pages, addr);
	const struct buddy_cache *cache = arena ? buddy_cache_at(arena, addr) : NULL;

	where.cache = cache ? cache->name : NULL;
	return where;
}

bool buddy_objects_locate(const struct buddy_objects *objects, unsigned long addr,
			  struct buddy_allocation *found)
{
	found->object.addr = addr;
	found->object.leaf = buddy_map_leaf(&objects->pages.map, addr);
	found->arena = buddy_pages_arena_in(&objects->pages, found->object.leaf, addr);
	return found->arena;
}

/* Whether the page belongs to a cache. If so, find the state. */
static bool find_cache(const struct buddy_objects *objects, struct buddy_allocation *found)
{
	struct buddy_object *object = &found->object;
	const struct buddy_map_entry *entry = buddy_leaf_entry(object->leaf, object->addr);
	struct buddy_cache *cache = READ_ONCE(entry->cache);

	if (cache && (cache->objects != objects ||
		      !buddy_entry_state(entry, cache, cache->head.shift, object->addr,
					 &object->state)))
		cache = NULL;
	found->cache = cache;
	object->cache = cache;
	return cache;
}

static enum buddy_misuse inspect_extent(struct buddy_objects *objects,
					struct buddy_allocation *found)
{
	unsigned long flags = buddy_pages_lock(&objects->pages);
	struct buddy_extent extent = {};
	enum buddy_misuse misuse =
		buddy_extent_inspect(&objects->pages, found->arena, found->object.addr, &extent);

	buddy_pages_unlock(&objects->pages, flags);
	found->owner = extent.owner;
	found->size = extent.size;
	found->requested = extent.requested;
	return misuse;
}

static noinline enum buddy_misuse why_not_live(const struct buddy_allocation *found)
{
	const struct buddy_cache *cache = found->cache;
	struct buddy_slab slab = buddy_slab_at(cache, found->arena, found->object.addr);

	if (buddy_object_index(cache, found->object.addr - slab.base) >=
	    buddy_layout_objects(cache, slab.size))
		return BUDDY_INTERIOR_POINTER;
	return buddy_object_misuse(&found->object);
}

static enum buddy_misuse inspect_object(struct buddy_allocation *found)
{
	const struct buddy_cache *cache = found->cache;
	u32 slack;

	found->owner = buddy_cache_owner(cache);
	found->size = cache->head.usable;
	if (unlikely(!buddy_object_is_live(&found->object, &slack)))
		return why_not_live(found);
	found->requested = cache->head.size - slack;
	return BUDDY_NO_MISUSE;
}

/*
 * Describe what buddy_objects_locate() has found. A slab whose release is being tried is out
 * of the map for a moment, under the lock that a look for an extent takes. So after that, the
 * entry is read again.
 */
enum buddy_misuse buddy_objects_inspect(struct buddy_objects *objects,
					struct buddy_allocation *found)
{
	enum buddy_misuse misuse;

	if (!find_cache(objects, found)) {
		misuse = inspect_extent(objects, found);
		if (!misuse || !find_cache(objects, found))
			return misuse;
	}
	return inspect_object(found);
}

/* Free what buddy_objects_locate() has found. @expected is the cache that the caller named. */
enum buddy_misuse buddy_objects_release(struct buddy_objects *objects,
					struct buddy_allocation *found,
					const struct buddy_cache *expected, bool lent)
{
	unsigned long addr = found->object.addr;
	enum buddy_misuse misuse;
	struct buddy_cache *cache;

	if (!find_cache(objects, found)) {
		misuse = expected ? inspect_extent(objects, found) ?: BUDDY_WRONG_CACHE :
				    buddy_extent_free(&objects->pages, found->arena, addr);
		if (!misuse || !find_cache(objects, found))
			return misuse;
	}
	misuse = inspect_object(found);
	cache = found->cache;
	if (unlikely(misuse || (expected && cache != expected)))
		return misuse ?: BUDDY_WRONG_CACHE;

	if (cache->wipes)
		buddy_fill((void *)addr, 0, cache->stride);
	if (!lent && cache->max_capacity && (buddy_cpu_free_swapping(cache, &found->object) ||
					     buddy_cpu_free(cache, &found->object)))
		return BUDDY_NO_MISUSE;
	return buddy_slabs_free(cache, addr, lent);
}
