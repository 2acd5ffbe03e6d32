/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache hands out things of one size. One structure serves the caller's
 * caches, the heap's size classes and the block sizes. A request tries, in turn:
 *
 *   this CPU's loaded magazine		buddy_hit.h	no lock
 *   this CPU's previous magazine	cpu_cache.c	no lock
 *   this CPU's depot			cpu_cache.c	its lock, which others seldom want
 *   the shared depot			cpu_cache.c	its lock, for a whole magazine
 *   the slab layer			slab_layer.c	the cache's lock
 */
#ifndef BUDDY_CACHE_H
#define BUDDY_CACHE_H

#include <linux/percpu.h>

#include "object/objects.h"

#define BUDDY_CACHE_FLAGS	(BUDDY_NO_PERCPU | BUDDY_DEBUG | BUDDY_FAULTS | BUDDY_WIPE)

enum buddy_cache_kind {
	BUDDY_CACHE_NAMED,
	BUDDY_CACHE_HEAP,
	BUDDY_CACHE_BLOCK,
};

/* One cache's magazines in one depot. None of them is empty. */
struct buddy_maglist {
	struct buddy_cache *cache;	/* NULL until it is first used */
	struct list_head magazines;	/* the newest first */
	struct list_head link;		/* in depot->maglists */
	unsigned int count;		/* objects */
	/* Two guesses, which in the shared depot change with no lock. */
	unsigned int limit;		/* of the count: what has proved to be used again */
	unsigned int spilled;		/* objects that it had no room for, and has not missed */
	unsigned int unused;		/* the least that the count has been since the last trim */
};

/* What one CPU has of one cache. All zeroes is one that has not been used. */
struct buddy_cpu_cache {
	struct buddy_cpu_head head;
	struct buddy_magazine *previous;
	struct buddy_maglist maglist;	/* in this CPU's depot */
	struct list_head link;		/* in depot->cpu_caches */
	unsigned int capacity;		/* the objects that loaded and previous may hold together */
	unsigned int seen;		/* allocs + frees when the depot last looked */
	struct buddy_page *slab;	/* the one that it refills from; under cache->lock */
};

/* What one node has of one cache. */
struct buddy_cache_node {
	struct hlist_head partial;	/* slabs that are no CPU's; these two under cache->lock */
	struct hlist_head empty;
	struct buddy_maglist maglist;	/* in the shared depot */
};

struct buddy_cache {
	struct buddy_cache_head head;

	/* Fixed at creation. */
	struct buddy_objects *objects;
	struct buddy_cpu_cache __percpu *cpus;
	bool open;			/* its CPU caches are; changed under the lock, but seldom */
	bool of_pages;			/* each object is a block of the tree, with no slab */
	bool states_in_slab;		/* at its end, for want of room in the arena's tables */
	bool wipes;			/* for BUDDY_WIPE, or for init_on_free */
	bool abandoned;			/* by its owner: it no longer keeps its pool alive */
	u8 stride_shift;		/* with inverse, divides by the stride */
	u8 row_shift;			/* log2 of a row, or 0 if each slab is one */
	enum buddy_cache_kind kind;
	u16 id;
	u16 colour;			/* the object of a slab at which a refill starts */
	size_t stride;
	unsigned long inverse;
	size_t front;			/* the red zone before an object */
	size_t slab_size;
	size_t least_slab;		/* what a standalone cache falls back on */
	size_t slab_align;
	unsigned long slab_mask;	/* an address's offset in its slab, in a tree */
	unsigned int gap;		/* the end of the stride, which only KASAN has */
	unsigned int per_slab;
	unsigned int per_row;
	unsigned int max_capacity;	/* of a CPU cache; 0 with no magazines */
	struct buddy_cache_args args;	/* with the pool's flags added */
	char name[BUDDY_NAME_MAX];

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards down to the atomics */
	bool closed;			/* for a drain */
	int donor;			/* the CPU whose slab another last took from */
	unsigned long locks;		/* times taken: tells a walker of changes */
	unsigned long nr_slabs;
	unsigned long nr_objects;	/* in all its slabs */
	unsigned long nr_empty;
	unsigned long nr_unused;	/* the least that nr_empty has been since the last trim */
	unsigned long out;		/* objects that are live, lent or in magazines */
	unsigned long lent;		/* to the quarantine or to compaction */
	unsigned long allocs;		/* these three add to the CPUs' own */
	unsigned long frees;
	unsigned long slack;
	struct buddy_page *isolated;	/* the slab that compaction is emptying */
	unsigned long allocs_seen;	/* these two are for buddy_drain_may_help() */
	bool is_busy;
	atomic_t told;			/* gfp flags that it has logged as not honoured */
	atomic_t in_transit;		/* slabs with their constructor or destructor */
	atomic_long_t lost_frees;	/* counted as frees, and then found to be double */
	struct buddy_cache_node nodes[];
};

static inline unsigned long buddy_cache_lock(struct buddy_cache *cache) __acquires(&cache->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&cache->lock, flags);
	cache->locks++;
	return flags;
}

static inline void buddy_cache_unlock(struct buddy_cache *cache, unsigned long flags)
	__releases(&cache->lock)
{
	spin_unlock_irqrestore(&cache->lock, flags);
}

static inline struct buddy_cpu_cache *buddy_cpu_cache_of(const struct buddy_cache *cache, int cpu)
{
	return per_cpu_ptr(cache->cpus, cpu);
}

static inline bool buddy_cache_is_open(const struct buddy_cache *cache)
{
	return smp_load_acquire(&cache->open);	/* pairs with set_gates() */
}

static inline bool buddy_cache_is_named(const struct buddy_cache *cache)
{
	return cache->kind == BUDDY_CACHE_NAMED;
}

static inline bool buddy_cache_is_typesafe(const struct buddy_cache *cache)
{
	return cache->args.flags & BUDDY_TYPESAFE_BY_RCU;
}

/* Whether its free objects hold something that their owner counts on. */
static inline bool buddy_cache_keeps_contents(const struct buddy_cache *cache)
{
	return cache->args.ctor || buddy_cache_is_typesafe(cache);
}

/* Tell KASAN that the allocation at @addr is about to be freed. */
static inline void buddy_allocation_hide(const struct buddy_allocation *found, unsigned long addr)
{
	/* A block that processes have mapped outlives its free, and so does a type-safe object. */
	if (found->owner != BUDDY_OWNER_USER &&
	    !(found->cache && buddy_cache_is_typesafe(found->cache)))
		buddy_shadow_hide(addr, found->size);
}

static inline bool buddy_cache_is_standalone(const struct buddy_cache *cache)
{
	return cache->objects->pages.standalone;
}

/* NULL for an id that is unused, or that names an owner other than a cache. */
static inline struct buddy_cache *buddy_cache_by_id(const struct buddy_objects *objects,
						    unsigned int id)
{
	return rcu_dereference_check(objects->caches[id], rcu_read_lock_any_held() ||
				     lockdep_is_held(&objects->caches_lock));
}

/* The cache that has the page of @addr, which lies in @arena; or NULL. Needs RCU. */
static inline struct buddy_cache *buddy_cache_at(const struct buddy_arena *arena,
						 unsigned long addr)
{
	const struct buddy_map_leaf *leaf = buddy_map_leaf(&arena->pool->map, addr);
	struct buddy_cache *cache = leaf ? READ_ONCE(buddy_leaf_entry(leaf, addr)->cache) : NULL;

	/* An arena that has been retired may have left its pages to another pool. */
	return cache && &cache->objects->pages == arena->pool ? cache : NULL;
}

/* buddy_object_find(), with no doubt left. Needs RCU. */
static __always_inline bool buddy_cache_find(const struct buddy_cache *cache, unsigned long addr,
					     struct buddy_object *object)
{
	object->addr = addr;
	object->cache = cache;
	object->leaf = buddy_map_leaf(&cache->head.map, addr);
	return object->leaf && buddy_entry_state(buddy_leaf_entry(object->leaf, addr), cache,
						 cache->head.shift, addr, &object->state);
}

/* What the cache's objects would be as extents; none for a named cache. */
static inline enum buddy_owner buddy_cache_owner(const struct buddy_cache *cache)
{
	if (buddy_cache_is_named(cache))
		return BUDDY_OWNER_NONE;
	return cache->kind == BUDDY_CACHE_BLOCK ? BUDDY_OWNER_BLOCK : BUDDY_OWNER_SPAN;
}

/* The objects that lie free in its slabs. */
static inline unsigned long buddy_cache_nr_free(const struct buddy_cache *cache)
{
	return READ_ONCE(cache->nr_objects) - READ_ONCE(cache->out);
}

/* Where the gates of a closed cache lead. */
extern struct buddy_cpu_head __percpu *buddy_closed_cpus;

struct buddy_cache *buddy_cache_next(const struct buddy_objects *objects, unsigned int id);
struct buddy_cache *buddy_cache_new(struct buddy_objects *objects, const char *name,
				    enum buddy_cache_kind kind);
int buddy_cache_install(struct buddy_cache *cache);
void buddy_cache_uninstall(struct buddy_cache *cache, unsigned long allocs);
void buddy_cache_delete(struct buddy_cache *cache);
size_t buddy_cache_metadata(const struct buddy_cache *cache);

static inline struct buddy_cache *buddy_cache_step(const struct buddy_objects *objects,
						   unsigned int *id)
{
	struct buddy_cache *cache = buddy_cache_next(objects, *id);

	*id = cache ? cache->id + 1 : 0;
	return cache;
}

/* Under RCU or caches_lock. */
#define buddy_for_each_cache(cache, objects) \
	for (unsigned int __id = 0; ((cache) = buddy_cache_step(objects, &__id));)

#endif /* BUDDY_CACHE_H */
