/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache hands out things of one size through per-CPU magazines. One structure
 * serves the caller's caches, the heap's size classes and the small page orders.
 * Behind the magazines are slabs (slab.c); or, in a page cache, whose objects
 * are whole pages, the buddy trees themselves (blocks.c).
 */
#ifndef BUDDY_CACHE_H
#define BUDDY_CACHE_H

#include "object/objects.h"

#define BUDDY_CACHE_FLAGS	(BUDDY_NO_PERCPU | BUDDY_DEBUG | BUDDY_FAULTS | BUDDY_WIPE)

enum buddy_cache_kind {
	BUDDY_CACHE_NAMED,
	BUDDY_CACHE_HEAP,
	BUDDY_CACHE_BLOCK,
};

/* A free object and its state, so that allocating it needs no lookup. */
struct buddy_slot {
	void *object;
	u16 *state;
};

struct buddy_cache {
	/* Read by the fast paths. */
	struct buddy_magazine __percpu *magazines;
	struct buddy_objects *objects;
	unsigned long slab_mask;	/* an address's offset in its slab */
	unsigned long inverse;		/* with shift, divides by the stride */
	unsigned long fast_objects;	/* per_slab, or 0 to send every free the slow way */
	unsigned long room;		/* capacity, or 0 while the magazines are closed */
	unsigned int shift;
	size_t stride;
	u16 id;

	/* Fixed at creation. */
	char name[BUDDY_NAME_MAX];
	enum buddy_cache_kind kind;
	bool of_pages;
	bool abandoned;			/* by its owner: it no longer keeps its pool alive */
	size_t size;			/* of an object, as its owner sees it */
	size_t front;			/* the red zone before it */
	size_t slab_size;
	size_t slab_align;
	unsigned int per_slab;
	unsigned int capacity;		/* of a magazine */
	unsigned long min_slabs;
	struct buddy_cache_args args;	/* with the pool's flags added */

	spinlock_t lock ____cacheline_aligned_in_smp;	/* guards all below */
	unsigned long locks;		/* times taken: tells a walker of changes */
	unsigned long nr_slabs;
	unsigned long nr_empty;
	unsigned long out;		/* objects that are live, or in magazines */
	unsigned long allocs;		/* these two add to the magazines' own */
	unsigned long slack;
	struct buddy_page *pinned;	/* the slab that compaction is emptying */
	atomic_t unlisted;		/* slabs with their constructor or destructor */
	atomic_long_t quarantined;
	struct list_head partial[];	/* by zone: slabs with free objects, empty ones last */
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

/* NULL for an id that is unused, or that names an owner other than a cache. */
static __always_inline struct buddy_cache *buddy_cache_by_id(const struct buddy_objects *objects,
							    unsigned int id)
{
	return rcu_dereference_check(objects->caches[id], buddy_pages_is_pinned(&objects->pages) ||
				     lockdep_is_held(&objects->caches_lock));
}

/* Pairs with the store in buddy_page_label(), so that page->states is the owner's. */
static __always_inline unsigned int buddy_page_owner(const struct buddy_page *page)
{
	return smp_load_acquire(&page->owner);	/* see above */
}

static inline void buddy_page_label(struct buddy_page *page, const struct buddy_cache *cache,
				    u16 *states)
{
	WRITE_ONCE(page->states, states);
	smp_store_release(&page->owner, cache->id);	/* pairs with buddy_page_owner() */
}

/*
 * The index of the object at @addr in its slab, or a number far above per_slab
 * if no object starts there. Multiplying by the modular inverse of the stride's
 * odd part divides exact multiples and scatters the rest; the rotation then
 * does the same for its power of two.
 */
static __always_inline unsigned long buddy_cache_index(const struct buddy_cache *cache,
						       unsigned long addr)
{
	unsigned long scaled = (addr & cache->slab_mask) * cache->inverse;

	return scaled >> cache->shift | scaled << (-cache->shift & (BITS_PER_LONG - 1));
}

/* What the cache's objects would be as extents; none for a named cache. */
static inline enum buddy_owner buddy_cache_owner(const struct buddy_cache *cache)
{
	if (cache->kind == BUDDY_CACHE_NAMED)
		return BUDDY_OWNER_NONE;
	return cache->kind == BUDDY_CACHE_BLOCK ? BUDDY_OWNER_BLOCK : BUDDY_OWNER_SPAN;
}

static inline bool buddy_cache_is_full(const struct buddy_cache *cache)
{
	return cache->args.limit && READ_ONCE(cache->out) >= cache->args.limit;
}

/* Mark an object that is live with @slack as freed. Of two frees that race, one fails. */
static __always_inline bool buddy_state_claim_if(u16 *state, u16 slack)
{
	return try_cmpxchg_relaxed(state, &slack, BUDDY_STATE_HELD);
}

/* The same for any live object, whose slack it reads. */
static __always_inline bool buddy_state_claim(u16 *state, u16 *slack)
{
	*slack = READ_ONCE(*state);
	return likely(*slack <= BUDDY_MAX_SLACK && buddy_state_claim_if(state, *slack));
}

/* cache.c */
struct buddy_cache *buddy_cache_next(const struct buddy_objects *objects, unsigned int id);
struct buddy_cache *buddy_cache_new(struct buddy_objects *objects, const char *name,
				    enum buddy_cache_kind kind);
int buddy_cache_install(struct buddy_cache *cache);
bool buddy_cache_uninstall(struct buddy_cache *cache, unsigned long allocs);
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
