/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The hit: an allocation or a free that this CPU's magazine can serve. It is
 * inline for speed, and no part of the API; <buddy.h> includes it.
 *
 * A hit makes every misuse check, takes no lock, runs no atomic instruction and
 * leaves interrupts on. If anything is in its way or looks wrong, it changes
 * nothing and the exported function starts over. Documentation/design.rst has
 * the protocol.
 */
#ifndef _BUDDY_HIT_H
#define _BUDDY_HIT_H

#include <linux/jump_label.h>
#include <linux/kernel.h>
#include <linux/mm.h>
#include <linux/percpu.h>
#include <linux/preempt.h>
#include <linux/rcupdate.h>
#include <linux/sizes.h>

struct buddy_arena;

/*
 * Each object has 16 bits of state, kept outside it. The values leave out those
 * that stray writes favour, so that damage shows for what it is.
 */
#define BUDDY_STATE_FREE	0x0f01	/* in its slab */
#define BUDDY_STATE_WIDE	0x0f02	/* live, with a slack too large for the next range */
#define BUDDY_STATE_LIVE	0x1000	/* plus its slack: the bytes granted but not asked for */
#define BUDDY_STATE_TAG		0x9000	/* plus the number of the magazine that holds it */
#define BUDDY_STATE_END		0xff00
#define BUDDY_SLACKS		(BUDDY_STATE_TAG - BUDDY_STATE_LIVE)

/* The heap's size classes are multiples of the first, and reach the second. */
#define BUDDY_HEAP_ALIGN	16
#define BUDDY_HEAP_MAX		SZ_16K
/* The largest block that goes through magazines. */
#define BUDDY_CACHED_BLOCK	SZ_1M

/* Odd, to reach every slot; large, to leave the run of slots that one arena fills. */
#define BUDDY_MAP_STEP		0x9e3779b1UL

/* One for each page. A page in which no object starts has no cache. */
struct buddy_label {
	struct buddy_cache *cache;
	u16 *states;			/* of the objects of this page's slab */
};

/* Each of the three heads is the first member of the structure that it is named for. */
struct buddy_arena_head {
	unsigned long start;
	size_t size;
	struct buddy_label *labels;	/* NULL in a vacant slot of the map */
	dma_addr_t dma;			/* of the start, if mapped */
	bool mapped;
};

/* From any address to its arena; see page/map.h. */
struct buddy_map {
	unsigned long mask;		/* slots - 1 */
	unsigned int shift;		/* log2 of a tile */
	unsigned long used;		/* slots that are not vacant */
	struct rcu_head rcu;
	struct buddy_arena *slots[];
};

struct buddy_lookup {
	struct buddy_arena_head sole;	/* a pool's first arena; of size 0 while it has others */
	struct buddy_map __rcu *map;
};

struct buddy_pool_head {
	struct buddy_lookup lookup;
	size_t max_crumb;		/* the largest block below a page, or 0 */
	struct buddy_cache *heap[BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN];	/* by (size - 1) / 16 */
	struct buddy_cache *blocks[BUDDY_CACHED_BLOCK >> PAGE_SHIFT];	/* by pages - 1 */
};

enum buddy_busy { BUDDY_IDLE, BUDDY_TAKING, BUDDY_GIVING };

/* A free object in a magazine, and the way to its state. */
struct buddy_slot {
	void *object;
	const struct buddy_label *label;
	u32 index;			/* of the object in its slab */
	u32 slack;			/* while it was live; not kept for a named cache */
};

/* The slots of a magazine that one CPU uses with no lock. All zeroes has none. */
struct buddy_window {
	struct buddy_slot *top;
	struct buddy_slot *base;
	struct buddy_slot *end;
	unsigned long allocs;
	unsigned long frees;
	unsigned long slack;		/* only the sum over all CPUs means anything */
	u16 tag;
	u32 busy;			/* an interrupt goes round; a byte is slower to store */
};

struct buddy_cache_head {
	/* The cache's own windows, or ones with no slots, which make every hit a miss. */
	struct buddy_window __percpu *takes;
	struct buddy_window __percpu *gives;

	const struct buddy_pool_head *pool;
	size_t size;			/* of an object, as its owner sees it */
	unsigned long row_mask;		/* objects lie side by side from each row's start */
	unsigned long inverse;		/* with shift, divides by the stride */
	unsigned long per_row;
	u32 slacks;			/* above any slack of its objects */
	u8 shift;
};

/* On while a tracepoint or a script listens. */
DECLARE_STATIC_KEY_FALSE(buddy_watchers);

static __always_inline bool buddy_watched(void)
{
	return static_branch_unlikely(&buddy_watchers);
}

static __always_inline const struct buddy_pool_head *buddy_pool_head(const struct buddy_pool *pool)
{
	return (const void *)pool;
}

static __always_inline const struct buddy_cache_head *
buddy_cache_head(const struct buddy_cache *cache)
{
	return (const void *)cache;
}

static __always_inline bool buddy_map_probe(const struct buddy_map *map, unsigned long addr,
					    const struct buddy_arena_head **arena)
{
	unsigned long slot = addr >> map->shift;

	for (;; slot += BUDDY_MAP_STEP) {
		*arena = (const void *)READ_ONCE(*(map->slots + (slot & map->mask)));
		if (likely(addr - (*arena)->start < (*arena)->size))
			return true;
		if (!(*arena)->labels)
			return false;
	}
}

static __always_inline struct buddy_label *buddy_label_at(const struct buddy_arena_head *arena,
							  unsigned long addr)
{
	return &arena->labels[(addr - arena->start) >> PAGE_SHIFT];
}

/* Disabled preemption is an RCU read side, which keeps the map, its arenas and the caches. */
static __always_inline bool buddy_find_arena(const struct buddy_lookup *lookup, unsigned long addr,
					     const struct buddy_arena_head **arena)
{
	*arena = &lookup->sole;
	/* Either size gives the right answer. */
	return likely(addr - lookup->sole.start < data_race(lookup->sole.size)) ||
	       buddy_map_probe(rcu_dereference_check(lookup->map, rcu_read_lock_any_held()), addr,
			       arena);
}

static __always_inline bool buddy_find_label(const struct buddy_lookup *lookup, unsigned long addr,
					     const struct buddy_label **label)
{
	const struct buddy_arena_head *arena;

	if (!buddy_find_arena(lookup, addr, &arena))
		return false;
	*label = buddy_label_at(arena, addr);
	return true;
}

static __always_inline struct buddy_cache *buddy_label_cache(const struct buddy_label *label)
{
	return smp_load_acquire(&label->cache);	/* pairs with buddy_label_set() */
}

/*
 * The index of the object at @addr in its row, or a number far above any if no
 * object starts there. Multiplying by the modular inverse of the stride's odd
 * part divides exact multiples and scatters the rest; the rotation then does
 * the same for its power of two.
 */
static __always_inline unsigned long buddy_row_index(const struct buddy_cache_head *cache,
						     unsigned long addr)
{
	unsigned long scaled = (addr & cache->row_mask) * cache->inverse;

	return scaled >> cache->shift | scaled << (-cache->shift & (BITS_PER_LONG - 1));
}

/* Only a large block has a wide slack, and the states after its own stand for no object. */
static __always_inline void buddy_state_set_live(u16 *state, size_t slack)
{
	if (unlikely(slack >= BUDDY_SLACKS)) {
		WRITE_ONCE(*(u32 *)(state + 2), slack);
		WRITE_ONCE(*state, BUDDY_STATE_WIDE);
	} else {
		WRITE_ONCE(*state, BUDDY_STATE_LIVE + slack);
	}
}

static __always_inline bool buddy_state_is_live(const struct buddy_cache_head *cache,
						const u16 *state, u32 *slack)
{
	u32 value = READ_ONCE(*state);

	*slack = value - BUDDY_STATE_LIVE;
	if (likely(*slack < cache->slacks))
		return true;
	if (value != BUDDY_STATE_WIDE || cache->slacks < BUDDY_SLACKS)
		return false;
	*slack = READ_ONCE(*(const u32 *)(state + 2));
	return true;
}

/*
 * Find the state of a slot's object, and verify that it has the magazine's @tag.
 * The loser of two racing frees leaves a slot that fails here, by the tag or, if
 * it has outlived its slab, by the label.
 */
static __always_inline bool buddy_slot_verify(const struct buddy_slot *slot,
					      const struct buddy_cache *cache, const u16 *tag,
					      u16 **state)
{
	const struct buddy_label *label = READ_ONCE(slot->label);

	if (unlikely(buddy_label_cache(label) != cache))
		return false;
	*state = READ_ONCE(label->states) + slot->index;
	return likely(READ_ONCE(**state) == *tag);
}

/* buddy_magazines_forget() may change the label of an unused or a void slot at any time. */
static __always_inline void buddy_slot_point(struct buddy_slot *slot, struct buddy_slot at)
{
	slot->object = at.object;
	WRITE_ONCE(slot->label, at.label);
	slot->index = at.index;
}

/*
 * Make @slot hold the object that @found describes, if it is live. A plain store marks
 * it: of two frees that race, the later store wins. A @named cache's have no slack.
 */
static __always_inline bool buddy_slot_fill(struct buddy_slot *slot,
					    const struct buddy_cache_head *cache, bool named,
					    struct buddy_slot found, u16 *state, const u16 *tag)
{
	/* First, and the tag last, so that a hit needs no registers saved. The slot is unused. */
	buddy_slot_point(slot, found);
	if (unlikely(named ? READ_ONCE(*state) != BUDDY_STATE_LIVE :
			     !buddy_state_is_live(cache, state, &found.slack)))
		return false;
	WRITE_ONCE(*state, *tag);
	if (!named)
		slot->slack = found.slack;
	return true;
}

/* Preemption is off. An interrupt between the test and the store is over before we go on. */
static __always_inline bool buddy_window_enter(struct buddy_window *window, enum buddy_busy why)
{
	if (unlikely(window->busy))
		return false;
	WRITE_ONCE(window->busy, why);
	barrier();
	return true;
}

static __always_inline void buddy_window_leave(struct buddy_window *window)
{
	/* Pairs with those who look at a window from another CPU. */
	smp_store_release(&window->busy, BUDDY_IDLE);
}

static __always_inline bool buddy_window_take(struct buddy_window *window,
					      const struct buddy_cache *cache, size_t slack,
					      void **object)
{
	struct buddy_slot *slot = window->top;
	u16 *state;

	if (unlikely(slot == window->base ||
		     !buddy_slot_verify(--slot, cache, &window->tag, &state)))
		return false;
	*object = slot->object;
	buddy_state_set_live(state, slack);
	window->top = slot;
	window->allocs++;
	window->slack += slack;
	return true;
}

static __always_inline bool buddy_window_give(struct buddy_window *window,
					      const struct buddy_cache_head *cache, bool named,
					      struct buddy_slot found, u16 *state)
{
	struct buddy_slot *slot = window->top;

	if (unlikely(slot == window->end ||
		     !buddy_slot_fill(slot, cache, named, found, state, &window->tag)))
		return false;
	if (!named)
		window->slack -= slot->slack;
	window->top = slot + 1;
	window->frees++;
	return true;
}

/* Pairs with the store that opens a cache, so that a drain is seen whole. */
#define buddy_window_through(gate)	this_cpu_ptr(smp_load_acquire(gate))

/* This, buddy_hit_find() and buddy_hit_give() need preemption off. */
static __always_inline bool buddy_hit_take(const struct buddy_cache *cache, size_t slack,
					   void **object)
{
	struct buddy_window *window = buddy_window_through(&buddy_cache_head(cache)->takes);

	if (unlikely(!buddy_window_enter(window, BUDDY_TAKING)))
		return false;
	if (likely(buddy_window_take(window, cache, slack, object))) {
		buddy_window_leave(window);
		return true;
	}
	buddy_window_leave(window);
	return false;
}

static __always_inline bool buddy_hit_alloc(const struct buddy_cache *cache, size_t slack,
					    gfp_t gfp, void **object)
{
	/* Only where it is a check: elsewhere might_sleep() may be a call to the scheduler. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	if (buddy_watched())
		return false;
	preempt_disable();
	if (likely(buddy_hit_take(cache, slack, object))) {
		preempt_enable();
		return true;
	}
	preempt_enable();
	return false;
}

/* An object that is about to be freed. */
struct buddy_sighting {
	struct buddy_slot slot;
	const struct buddy_cache *cache;
	u16 *state;
};

/* Whether an object starts at @object; one of @cache, if that is @named. */
static __always_inline bool buddy_hit_find(const struct buddy_pool_head *pool,
					   const struct buddy_cache *cache, bool named,
					   const void *object, struct buddy_sighting *seen)
{
	unsigned long addr = (unsigned long)object, index;
	const struct buddy_label *label;

	if (unlikely(!buddy_find_label(&pool->lookup, addr, &label)))
		return false;
	if (!named)
		cache = buddy_label_cache(label);
	if (unlikely(named ? buddy_label_cache(label) != cache : !cache))
		return false;
	index = buddy_row_index(buddy_cache_head(cache), addr);
	if (unlikely(index >= buddy_cache_head(cache)->per_row))
		return false;
	/* Before the first store: a CPU may hold later loads back until it knows its address. */
	*seen = (struct buddy_sighting){ { (void *)object, label, index }, cache,
					 READ_ONCE(label->states) + index };
	return true;
}

static __always_inline bool buddy_hit_give(const struct buddy_sighting *seen, bool named)
{
	const struct buddy_cache_head *head = buddy_cache_head(seen->cache);
	struct buddy_window *window = buddy_window_through(&head->gives);

	if (unlikely(!buddy_window_enter(window, BUDDY_GIVING)))
		return false;
	if (likely(buddy_window_give(window, head, named, seen->slot, seen->state))) {
		buddy_window_leave(window);
		return true;
	}
	buddy_window_leave(window);
	return false;
}

/* Free to @cache if it is @named, and else to whichever cache the address belongs. */
static __always_inline bool buddy_hit_free(const struct buddy_pool_head *pool,
					   const struct buddy_cache *cache, bool named,
					   const void *object)
{
	struct buddy_sighting seen;

	if (buddy_watched())
		return false;
	preempt_disable();
	if (likely(buddy_hit_find(pool, cache, named, object, &seen) &&
		   buddy_hit_give(&seen, named))) {
		preempt_enable();
		return true;
	}
	preempt_enable();
	return false;
}

/* The class for @size; NULL if it is 0, or too large for one. */
static __always_inline struct buddy_cache *buddy_heap_class(struct buddy_cache *const *heap,
							    size_t size)
{
	if (unlikely(size - 1 >= BUDDY_HEAP_MAX))
		return NULL;
	return READ_ONCE(heap[(size - 1) / BUDDY_HEAP_ALIGN]);
}

/* The class for a block of @size, or NULL. */
static __always_inline struct buddy_cache *buddy_block_class(const struct buddy_pool_head *pool,
							     size_t size)
{
	if (unlikely(size <= pool->max_crumb || size > BUDDY_CACHED_BLOCK))
		return NULL;
	return pool->blocks[(size - 1) >> PAGE_SHIFT];
}

static __always_inline bool buddy_hit_class(const struct buddy_cache *cache, size_t size, gfp_t gfp,
					    void **object)
{
	return likely(cache) &&
	       buddy_hit_alloc(cache, buddy_cache_head(cache)->size - size, gfp, object);
}

static __always_inline void *__buddy_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	const struct buddy_cache *cache = buddy_heap_class(buddy_pool_head(pool)->heap, size);
	void *object;

	/* The remainder spares a test for a wide slack, which the heap never has. */
	if (likely(cache && !want_init_on_alloc(gfp) &&
		   buddy_hit_alloc(cache, (buddy_cache_head(cache)->size - size) % BUDDY_SLACKS,
				   gfp, &object)))
		return object;
	return buddy_alloc(pool, size, gfp);
}

static __always_inline void *__buddy_block_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	const struct buddy_pool_head *head = buddy_pool_head(pool);
	void *object;

	if (likely(!want_init_on_alloc(gfp) &&
		   buddy_hit_class(buddy_block_class(head, size), size, gfp, &object)))
		return object;
	return buddy_block_alloc(pool, size, gfp);
}

static __always_inline void *__buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	void *object;

	if (likely(!want_init_on_alloc(gfp) && buddy_hit_alloc(cache, 0, gfp, &object)))
		return object;
	return buddy_cache_alloc(cache, gfp);
}

/* The device's address for @ptr, if it has one. */
static __always_inline bool buddy_find_dma(const struct buddy_pool_head *pool, const void *ptr,
					   dma_addr_t *handle)
{
	unsigned long addr = (unsigned long)ptr;
	const struct buddy_arena_head *arena;
	bool mapped;

	preempt_disable();
	mapped = buddy_find_arena(&pool->lookup, addr, &arena) && arena->mapped;
	if (likely(mapped))
		*handle = arena->dma + (addr - arena->start);
	preempt_enable();
	return mapped;
}

static __always_inline void __buddy_free(struct buddy_pool *pool, const void *ptr)
{
	if (unlikely(!buddy_hit_free(buddy_pool_head(pool), NULL, false, ptr)))
		buddy_free(pool, ptr);
}

static __always_inline void __buddy_cache_free(struct buddy_cache *cache, void *object)
{
	if (unlikely(!buddy_hit_free(buddy_cache_head(cache)->pool, cache, true, object)))
		buddy_cache_free(cache, object);
}

static __always_inline void *__buddy_cache_alloc_dma(struct buddy_cache *cache, gfp_t gfp,
						     dma_addr_t *handle)
{
	void *object;

	if (likely(!want_init_on_alloc(gfp) && buddy_hit_alloc(cache, 0, gfp, &object))) {
		if (likely(buddy_find_dma(buddy_cache_head(cache)->pool, object, handle)))
			return object;
		buddy_cache_free(cache, object);
	}
	return buddy_cache_alloc_dma(cache, gfp, handle);
}

/* The exported functions keep KASAN informed. */
#if !defined(BUDDY_NO_INLINE) && !defined(CONFIG_KASAN_GENERIC)
#define buddy_alloc(...)	__buddy_alloc(__VA_ARGS__)
#define buddy_block_alloc(...)	__buddy_block_alloc(__VA_ARGS__)
#define buddy_cache_alloc(...)	__buddy_cache_alloc(__VA_ARGS__)
#define buddy_cache_alloc_dma(...)	__buddy_cache_alloc_dma(__VA_ARGS__)
#define buddy_free(...)		__buddy_free(__VA_ARGS__)
#define buddy_cache_free(...)	__buddy_cache_free(__VA_ARGS__)
#endif

#endif /* _BUDDY_HIT_H */
