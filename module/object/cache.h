/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache hands out things of one size. One structure serves the caller's
 * caches, the heap's size classes and the block sizes. A request tries, in turn:
 *
 *   this CPU's window	buddy_hit.h	no lock
 *   this CPU's stash	stash.c		its shelf's lock, which others seldom want
 *   the node's depot	stash.c		the depot's lock, for a whole magazine
 *   the store		store.c		the cache's lock: slabs, or the trees themselves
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

/* A stack of one cache's magazines, on a shelf. */
struct buddy_pile {
	struct buddy_cache *cache;	/* NULL until it is first used */
	struct list_head magazines;	/* the top one first */
	struct list_head link;		/* in shelf->piles */
	unsigned long count;		/* objects, without those in a window */
	unsigned long shelved;		/* the count, as shelf->stock has it */
	/* Two guesses, which for the depot change with no lock. */
	unsigned long limit;		/* of the count: what has proved to be used again */
	unsigned long spilled;		/* turned away, and not yet missed */
	bool used;			/* since the last trim */
};

/* What one CPU has of one cache. All zeroes is a stash that has not been used. */
struct buddy_stash {
	struct buddy_window window;	/* on the top magazine */
	struct buddy_pile pile;
	struct list_head link;		/* in shelf->windows */
	unsigned long seen;		/* allocs + frees when the shelf last looked */
	unsigned long turned_at;	/* allocs when a lower magazine became the top */
	unsigned int width;		/* the slots that a window may have */
	struct hlist_head slabs;	/* part full and this CPU's; under cache->lock */
};

/* What one node has of one cache. */
struct buddy_cache_zone {
	struct hlist_head partial;	/* slabs that are no CPU's; these two under cache->lock */
	struct hlist_head empty;
	struct buddy_pile depot;
};

struct buddy_cache {
	struct buddy_cache_head head;

	/* Fixed at creation. */
	struct buddy_objects *objects;
	struct buddy_stash __percpu *stashes;
	bool open;			/* for magazines; changed under the lock, but seldom */
	char name[BUDDY_NAME_MAX];
	enum buddy_cache_kind kind;
	u16 id;
	u16 colour;			/* the object of a slab at which a refill starts */
	bool of_pages;			/* each object is a block of the tree, with no slab */
	bool abandoned;			/* by its owner: it no longer keeps its pool alive */
	bool owns_pool;
	bool wipes;			/* for BUDDY_WIPE, or for init_on_free */
	size_t stride;
	size_t front;			/* the red zone before an object */
	size_t slab_size;
	size_t slab_align;
	unsigned long slab_mask;	/* an address's offset in its slab */
	unsigned int gap;		/* the end of the stride, which only KASAN has */
	unsigned int per_slab;
	unsigned int row_shift;		/* log2 of a row */
	unsigned int max_width;		/* of a window; 0 with no magazines */
	struct buddy_cache_args args;	/* with the pool's flags added */

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards down to the atomics */
	unsigned long locks;		/* times taken: tells a walker of changes */
	unsigned long nr_slabs;
	unsigned long nr_empty;
	unsigned long out;		/* objects that are live, lent or in magazines */
	unsigned long lent;		/* to the quarantine or to compaction */
	unsigned long allocs;		/* these three add to the windows' own */
	unsigned long frees;
	unsigned long slack;
	struct buddy_page *pinned;	/* the slab that compaction is emptying */
	int donor;			/* the CPU whose slab another last took over */
	bool closed;			/* for a drain */
	atomic_t unlisted;		/* slabs with their constructor or destructor */
	atomic_long_t void_frees;	/* counted as frees, and then found to be double */
	atomic_long_t void_slack;
	struct buddy_cache_zone zones[];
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

static inline struct buddy_stash *buddy_stash_of(const struct buddy_cache *cache, int cpu)
{
	return per_cpu_ptr(cache->stashes, cpu);
}

static inline bool buddy_cache_is_open(const struct buddy_cache *cache)
{
	return smp_load_acquire(&cache->open);	/* so that a drain is seen whole */
}

/* NULL for an id that is unused, or that names an owner other than a cache. */
static inline struct buddy_cache *buddy_cache_by_id(const struct buddy_objects *objects,
						    unsigned int id)
{
	return rcu_dereference_check(objects->caches[id], rcu_read_lock_any_held() ||
				     lockdep_is_held(&objects->caches_lock));
}

/* Labels change under the lock of the cache that they name. */
static inline void buddy_label_set(struct buddy_label *label, struct buddy_cache *cache,
				   u16 *states)
{
	WRITE_ONCE(label->states, states);
	smp_store_release(&label->cache, cache);	/* pairs with buddy_label_cache() */
}

static inline struct buddy_cache *buddy_cache_at(const struct buddy_arena *arena,
						 unsigned long addr)
{
	return buddy_label_cache(buddy_label_at(&arena->head, addr));
}

/* What the cache's objects would be as extents; none for a named cache. */
static inline enum buddy_owner buddy_cache_owner(const struct buddy_cache *cache)
{
	if (cache->kind == BUDDY_CACHE_NAMED)
		return BUDDY_OWNER_NONE;
	return cache->kind == BUDDY_CACHE_BLOCK ? BUDDY_OWNER_BLOCK : BUDDY_OWNER_SPAN;
}

static inline size_t buddy_cache_usable(const struct buddy_cache *cache)
{
	return cache->stride - (BUDDY_HAS_SHADOW ? cache->gap : 0);
}

/* init_on_alloc leaves constructed objects alone. */
static inline bool buddy_cache_wants_zero(const struct buddy_cache *cache, gfp_t gfp)
{
	return (gfp & __GFP_ZERO) ||
	       (buddy_pages_want_zero(&cache->objects->pages, 0) && !cache->args.ctor);
}

static inline void buddy_slot_set(struct buddy_slot *slot, struct buddy_slot value)
{
	buddy_slot_point(slot, value);
	slot->slack = value.slack;
}

static inline void buddy_slot_copy(struct buddy_slot *to, const struct buddy_slot *from)
{
	struct buddy_slot value = {
		from->object, READ_ONCE(from->label), from->index, from->slack
	};

	buddy_slot_set(to, value);
}

/* What a free took off the cache's slack when it filled @slot. */
static inline u32 buddy_slot_slack(const struct buddy_cache *cache, const struct buddy_slot *slot)
{
	u32 slack = READ_ONCE(slot->slack);

	return cache->kind != BUDDY_CACHE_NAMED && slack < cache->head.size ? slack : 0;
}

/* The objects that lie free in its slabs. */
static inline unsigned long buddy_cache_nr_free(const struct buddy_cache *cache)
{
	return READ_ONCE(cache->nr_slabs) * cache->per_slab - READ_ONCE(cache->out);
}

/* cache.c */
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
