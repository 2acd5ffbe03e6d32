/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The fast path: an allocation or a free that this CPU's loaded magazine can serve.
 * It is inline for speed, and no part of the API; <buddy.h> includes it.
 *
 * The fast path makes every misuse check, takes no lock, runs no atomic instruction
 * or fence, and leaves interrupts on. If anything is in its way or looks wrong, it
 * changes nothing and the slow path starts over. Documentation/design.rst has the
 * protocol.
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
 * A slab is cut into granules no larger than its objects, and has a 16-bit state for
 * each. An object's state is that of the granule in which it starts. A live state
 * holds the low bits of the object's address, so no other address matches it.
 */
#define BUDDY_STATE_FREE	0x0f01	/* in its slab; any 0x0fXX stands for no object */
#define BUDDY_STATE_TAG		0x1000	/* parked: plus the number of its magazine */
#define BUDDY_STATE_DEFERRED	0x6000	/* freed by RCU: plus a parity, and 11 bits that it keeps */
#define BUDDY_STATE_OBJECT	0x7000	/* live in a named cache: plus 12 bits of address */
#define BUDDY_STATE_SIZED	0x8000	/* live in a class: plus 6 bits of address, 9 of slack */
#define BUDDY_OBJECT_SHIFT	12	/* log2 of the largest granule of each */
#define BUDDY_SIZED_SHIFT	6
#define BUDDY_SLACK_BITS	9
#define BUDDY_PARITY_SHIFT	11
/* The slack is the bytes granted but not asked for. From this much, the next states hold it. */
#define BUDDY_WIDE_SLACK	((1U << BUDDY_SLACK_BITS) - 1)

/* The heap's size classes are multiples of the first, and reach the second. */
#define BUDDY_HEAP_ALIGN	16
#define BUDDY_HEAP_MAX		SZ_16K
/* The largest block that goes through magazines. */
#define BUDDY_CACHED_BLOCK	SZ_1M

/* Flags that an object from a magazine may not satisfy. The slow path deals with them. */
#define BUDDY_GFP_PLACING	(__GFP_DMA | __GFP_DMA32 | __GFP_ACCOUNT | __GFP_THISNODE)

/* A stretch of memory that is contiguous for the CPU, and for its device. It starts an arena. */
struct buddy_run {
	unsigned long start;
	size_t size;
	dma_addr_t dma;		/* of the start, if it has a mapping */
	unsigned long skew;	/* added to an address, gives the one by which blocks are aligned */
	u32 dma_setup;		/* buddy_dma_setup(), when the run was mapped */
	s16 node;
	u8 mapping;		/* enum buddy_mapping; 0 for none */
};

/* The map's entry for one page. Both are NULL unless an object may start in that page. */
struct buddy_map_entry {
	struct buddy_cache *cache;
	u16 *states;			/* of this page's granules */
};

/* A leaf has a page of entries. */
#define BUDDY_LEAF_PAGES	(PAGE_SIZE / sizeof(struct buddy_map_entry))
#define BUDDY_LEAF_BYTES	(BUDDY_LEAF_PAGES * PAGE_SIZE)

/* The pages of a leaf that have frees by RCU of one parity. */
struct buddy_leaf_marks {
	struct buddy_map_leaf *next;	/* on the list to sweep; the last is its own next */
	unsigned long pages[BUDDY_LEAF_PAGES / BITS_PER_LONG];
};

/* The map of one aligned stretch of addresses; see page/map.h. */
struct buddy_map_leaf {
	unsigned long key;
	struct buddy_map_leaf __rcu *next;
	struct buddy_map_entry *entries;
	struct buddy_arena **arenas;	/* by page; NULL while one arena has all the pages */
	struct buddy_arena *whole;	/* that arena */
	unsigned long salt;
	struct buddy_map_leaf __rcu **bucket;
	unsigned int users;		/* pages that belong to an arena, and lists that it is on */
	struct rcu_head rcu;
	struct buddy_leaf_marks marks[2];
};

struct buddy_map {
	struct buddy_map_leaf __rcu **buckets;
	unsigned long mask;		/* buckets - 1 */
	unsigned long salt;		/* 0, unless the pool's addresses may be another's too */
};

/* Each of the three heads is the first member of the structure that it is named for. */
struct buddy_pool_head {
	struct buddy_map map;
	struct buddy_cache **heap;	/* classes by (size - 1) / 16 */
	struct buddy_cache **blocks;	/* classes by pages - 1 */
	size_t max_subpage;		/* the largest block below a page, or 0 */
};

enum buddy_busy { BUDDY_IDLE, BUDDY_ALLOCATING, BUDDY_FREEING };

/* One CPU's view of its loaded magazine. All zeroes has no object, and no room for one. */
struct buddy_cpu_head {
	void **slots;
	void *top;			/* a copy of the last slot in use, if there is one */
	unsigned long allocs;
	unsigned long frees;
	unsigned long slack;		/* only the sum over all CPUs means anything */
	u32 loaded;			/* objects that came and went with whole magazines */
	u32 room;			/* the slots that may be used */
	u32 busy;			/* an interrupt goes round; a byte is slower to store */
	u16 tag;
	s16 node;			/* of every object, or NUMA_NO_NODE for any */
};

struct buddy_cache_head {
	/* The cache's own CPU caches; or while it is closed, ones that stay all zeroes. */
	struct buddy_cpu_head __percpu *alloc_gate;
	struct buddy_cpu_head __percpu *free_gate;
	struct buddy_cpu_head __percpu *dma_gate;	/* alloc_gate, in a device's pool alone */

	struct buddy_map map;
	const struct buddy_pool_head *pool;
	size_t size;			/* of an object, as its owner sees it */
	u32 usable;			/* the bytes to clear; a multiple of 8 */
	u8 shift;			/* log2 of a granule */
	bool init_on_alloc;		/* that setting applies to its objects */
};

/* On while a tracepoint or a script listens. */
DECLARE_STATIC_KEY_FALSE(buddy_watchers);
/* On if the machine can have more than one node. */
DECLARE_STATIC_KEY_FALSE(buddy_has_nodes);

void *buddy_alloc_slow(struct buddy_cache *cache, size_t size, gfp_t gfp);
void buddy_free_slow(struct buddy_pool *pool, const struct buddy_cache *cache, const void *ptr);
void *buddy_clear_large(void *object, size_t size);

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

/* Disabled preemption is an RCU read side too. It keeps leaves, arenas and caches. */
#define buddy_map_follow(link)	rcu_dereference_check(link, rcu_read_lock_any_held())

static __always_inline unsigned long buddy_map_key(unsigned long addr)
{
	return addr / BUDDY_LEAF_BYTES;
}

/* The first leaf with the key of @addr. One with another salt names no cache of this pool. */
static __always_inline const struct buddy_map_leaf *buddy_map_guess(const struct buddy_map *map,
								    unsigned long addr)
{
	unsigned long key = buddy_map_key(addr);
	const struct buddy_map_leaf *leaf = buddy_map_follow(map->buckets[key & map->mask]);

	while (likely(leaf) && unlikely(leaf->key != key))
		leaf = buddy_map_follow(leaf->next);
	return leaf;
}

static __always_inline unsigned long buddy_leaf_index(unsigned long addr)
{
	return (addr >> PAGE_SHIFT) % BUDDY_LEAF_PAGES;
}

/* The address dependencies here and in the next pair with the releases in try_add(). */
static __always_inline struct buddy_map_entry *buddy_leaf_entry(const struct buddy_map_leaf *leaf,
								unsigned long addr)
{
	/* As an index, this would take two more instructions. */
	unsigned long offset = addr / BUDDY_LEAF_PAGES & (PAGE_SIZE - sizeof(*leaf->entries));

	return (void *)READ_ONCE(leaf->entries) + offset;
}

/* The arena that has or had the page of @addr, or NULL. */
static __always_inline struct buddy_arena *buddy_leaf_arena(const struct buddy_map_leaf *leaf,
							    unsigned long addr)
{
	struct buddy_arena **arenas = READ_ONCE(leaf->arenas);

	return (arenas ? READ_ONCE(arenas[buddy_leaf_index(addr)]) : NULL) ?:
	       READ_ONCE(leaf->whole);
}

/* The mask costs nothing, and spares the check of a kernel with UBSAN. */
static __always_inline size_t buddy_state_index(unsigned long addr, unsigned int shift)
{
	return (addr % PAGE_SIZE) >> (shift % BITS_PER_LONG);
}

/* The state for @addr, if the page of @entry belongs to @cache. */
static __always_inline bool buddy_entry_state(const struct buddy_map_entry *entry,
					      const struct buddy_cache *cache, unsigned int shift,
					      unsigned long addr, u16 **state)
{
	/*
	 * Nothing orders these two loads. Only a bad free can meet an entry that changes, and
	 * RCU keeps the states that it may then read. Those pair with buddy_entry_set()'s callers.
	 */
	u16 *states = READ_ONCE(entry->states);

	if (unlikely(!states) || unlikely(READ_ONCE(entry->cache) != cache))
		return false;
	*state = states + buddy_state_index(addr, shift);
	return true;
}

/* The state of a live object at @addr with no slack. A @named cache's objects never have any. */
static __always_inline u32 buddy_live_state(unsigned long addr, bool named)
{
	if (named)
		return BUDDY_STATE_OBJECT | addr % BIT(BUDDY_OBJECT_SHIFT);
	return BUDDY_STATE_SIZED | addr % BIT(BUDDY_SIZED_SHIFT) << BUDDY_SLACK_BITS;
}

/* An object with a wide slack spans the next three granules, whose states take a byte each. */
static __always_inline void buddy_state_set_live(u16 *state, unsigned long addr, bool named,
						 u32 slack)
{
	if (!named && unlikely(slack >= BUDDY_WIDE_SLACK)) {
		WRITE_ONCE(state[1], (BUDDY_STATE_FREE & 0xff00) | (u8)slack);
		WRITE_ONCE(state[2], (BUDDY_STATE_FREE & 0xff00) | (u8)(slack >> 8));
		WRITE_ONCE(state[3], (BUDDY_STATE_FREE & 0xff00) | (u8)(slack >> 16));
		slack = BUDDY_WIDE_SLACK;
	}
	WRITE_ONCE(*state, buddy_live_state(addr, named) + (named ? 0 : slack));
}

static __always_inline u32 buddy_state_wide_slack(const u16 *state)
{
	return (u8)READ_ONCE(state[1]) | (u8)READ_ONCE(state[2]) << 8 |
	       (u8)READ_ONCE(state[3]) << 16;
}

/* One comparison refuses a double free and an interior pointer. */
static __always_inline bool buddy_state_is_live(const u16 *state, unsigned long addr, bool named,
						u32 *slack)
{
	u32 rest = READ_ONCE(*state) ^ buddy_live_state(addr, named);

	*slack = named ? 0 : rest;
	if (named || likely(rest < BUDDY_WIDE_SLACK))
		return !named || !rest;
	if (rest > BUDDY_WIDE_SLACK)
		return false;
	*slack = buddy_state_wide_slack(state);
	return true;
}

/* Derived, so that the fast path stores one counter and the figures are still exact. */
static __always_inline u32 buddy_cpu_count(const struct buddy_cpu_head *cpu)
{
	return cpu->loaded + (u32)cpu->frees - (u32)cpu->allocs;
}

/*
 * With the copy, an allocation's lookup does not depend on the count. A magazine must be
 * loaded. If it is empty, this reads the end of its header, and nothing looks at the result.
 */
static __always_inline void buddy_cpu_copy_top(struct buddy_cpu_head *cpu, size_t count)
{
	cpu->top = *(cpu->slots + count - 1);
}

/* Preemption is off. An interrupt between the test and the store is over before we go on. */
static __always_inline bool buddy_cpu_enter(struct buddy_cpu_head *cpu, enum buddy_busy why)
{
	if (unlikely(cpu->busy))
		return false;
	WRITE_ONCE(cpu->busy, why);
	barrier();
	return true;
}

static __always_inline void buddy_cpu_leave(struct buddy_cpu_head *cpu)
{
	barrier();
	WRITE_ONCE(cpu->busy, BUDDY_IDLE);
}

/* The address dependency pairs with the release in set_gates(), so a drain is seen whole. */
#define buddy_cpu_through(gate)	this_cpu_ptr(READ_ONCE(gate))

/* An object, and what the map says of it. */
struct buddy_object {
	unsigned long addr;
	const struct buddy_cache *cache;
	const struct buddy_map_leaf *leaf;
	u16 *state;
	dma_addr_t dma;		/* only if it was asked for */
};

static __always_inline const struct buddy_run *buddy_object_run(const struct buddy_object *object)
{
	return (const void *)buddy_leaf_arena(object->leaf, object->addr);
}

/* Find the state for @addr, if its page belongs to @cache. */
static __always_inline bool buddy_object_find(const struct buddy_cache *cache, unsigned long addr,
					      struct buddy_object *object)
{
	const struct buddy_cache_head *head = buddy_cache_head(cache);

	object->addr = addr;
	object->cache = cache;
	object->leaf = buddy_map_guess(&head->map, addr);
	return likely(object->leaf) &&
	       buddy_entry_state(buddy_leaf_entry(object->leaf, addr), cache, head->shift, addr,
				 &object->state);
}

/* The same for whichever cache of @pool has the page. */
static __always_inline bool buddy_object_find_any(const struct buddy_pool_head *pool,
						  unsigned long addr, struct buddy_object *object)
{
	const struct buddy_cache_head *head;
	const struct buddy_map_entry *entry;
	u16 *states;

	object->addr = addr;
	object->leaf = buddy_map_guess(&pool->map, addr);
	if (unlikely(!object->leaf))
		return false;
	entry = buddy_leaf_entry(object->leaf, addr);
	object->cache = READ_ONCE(entry->cache);
	states = READ_ONCE(entry->states);
	head = buddy_cache_head(object->cache);
	if (unlikely(!head || !states || head->pool != pool))
		return false;
	object->state = states + buddy_state_index(addr, head->shift);
	return true;
}

/*
 * Hand out the top object of the loaded magazine. The loser of two racing frees leaves
 * a stale slot, whose object does not have the magazine's tag; that is for the slow path.
 */
static __always_inline bool buddy_cpu_pop(struct buddy_cpu_head *cpu,
					  const struct buddy_cache *cache, bool named, u32 slack,
					  struct buddy_object *object)
{
	u32 count = buddy_cpu_count(cpu);

	if (unlikely(!count || !buddy_object_find(cache, (unsigned long)cpu->top, object) ||
		     READ_ONCE(*object->state) != cpu->tag))
		return false;
	buddy_cpu_copy_top(cpu, (size_t)count - 1);
	buddy_state_set_live(object->state, object->addr, named, slack);
	WRITE_ONCE(cpu->allocs, cpu->allocs + 1);
	if (!named)
		WRITE_ONCE(cpu->slack, cpu->slack + slack);
	return true;
}

/* Magazines hold only the memory of their CPU's node. */
static __always_inline bool buddy_cpu_is_near(const struct buddy_cpu_head *cpu,
					      const struct buddy_object *object)
{
	const struct buddy_run *run;

	if (!IS_ENABLED(CONFIG_NUMA) || !static_branch_unlikely(&buddy_has_nodes) ||
	    cpu->node == NUMA_NO_NODE)
		return true;
	run = buddy_object_run(object);
	return run && run->node == cpu->node;
}

/* Park a live object. A plain store marks it: of two frees that race, the later store wins. */
static __always_inline bool buddy_cpu_push(struct buddy_cpu_head *cpu, bool named,
					   const struct buddy_object *object)
{
	u32 count = buddy_cpu_count(cpu), slack;
	unsigned long frees = cpu->frees;
	u16 tag = cpu->tag;

	if (unlikely(count >= cpu->room || !buddy_cpu_is_near(cpu, object) ||
		     !buddy_state_is_live(object->state, object->addr, named, &slack)))
		return false;
	cpu->top = (void *)object->addr;
	WRITE_ONCE(*object->state, tag);
	WRITE_ONCE(cpu->slots[count], (void *)object->addr);
	WRITE_ONCE(cpu->frees, frees + 1);
	if (!named)
		WRITE_ONCE(cpu->slack, cpu->slack - slack);
	return true;
}

static __always_inline bool buddy_fast_alloc(const struct buddy_cache *cache, bool named, u32 slack,
					     gfp_t gfp, struct buddy_object *object,
					     bool with_handle)
{
	struct buddy_cpu_head *cpu;

	/* Only where it is a check: elsewhere might_sleep() may be a call to the scheduler. */
	if (IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP))
		might_sleep_if(gfpflags_allow_blocking(gfp));
	if (buddy_watched() || unlikely(gfp & BUDDY_GFP_PLACING))
		return false;
	preempt_disable();
	cpu = with_handle ? buddy_cpu_through(buddy_cache_head(cache)->dma_gate) :
			    buddy_cpu_through(buddy_cache_head(cache)->alloc_gate);
	if (unlikely(!buddy_cpu_enter(cpu, BUDDY_ALLOCATING)))
		goto out;
	if (unlikely(!buddy_cpu_pop(cpu, cache, named, slack, object)))
		goto leave;
	buddy_cpu_leave(cpu);
	if (with_handle) {
		/* A device's arena is never a leaf's whole one. */
		const struct buddy_run *run =
			(void *)object->leaf->arenas[buddy_leaf_index(object->addr)];

		object->dma = run->dma + (object->addr - run->start);
	}
	preempt_enable();
	return true;
leave:
	buddy_cpu_leave(cpu);
out:
	preempt_enable();
	return false;
}

/* Free to @cache if it is @named, and else to whichever class of @pool has the address. */
static __always_inline bool buddy_fast_free(const struct buddy_pool_head *pool,
					    const struct buddy_cache *cache, bool named,
					    const void *ptr)
{
	struct buddy_object object = {};
	struct buddy_cpu_head *cpu;
	bool done = false;

	if (buddy_watched())
		return false;
	preempt_disable();
	if (likely(named ? buddy_object_find(cache, (unsigned long)ptr, &object) :
			   buddy_object_find_any(pool, (unsigned long)ptr, &object))) {
		cpu = buddy_cpu_through(buddy_cache_head(object.cache)->free_gate);
		if (likely(buddy_cpu_enter(cpu, BUDDY_FREEING))) {
			done = buddy_cpu_push(cpu, named, &object);
			buddy_cpu_leave(cpu);
		}
	}
	preempt_enable();
	return likely(done);
}

/* Marked stores, or the compiler would make a call to memset() of them. */
static __always_inline void buddy_clear_16(void *from)
{
	unsigned long *word = from;
	unsigned int i;

	for (i = 0; i < 16 / sizeof(*word); i += 2) {
		WRITE_ONCE(word[i], 0);
		WRITE_ONCE(word[i + 1], 0);
	}
}

static __always_inline bool buddy_is_small(size_t size)
{
	return size - 16 <= 48;
}

/* From 16 to 64 bytes, runs of plain stores that may overlap beat any call, and need no branch. */
static __always_inline void *buddy_clear_small(void *object, size_t size)
{
	size_t step = size > 32 ? 16 : 0;

	buddy_clear_16(object);
	buddy_clear_16(object + step);
	buddy_clear_16(object + size - 16 - step);
	buddy_clear_16(object + size - 16);
	return object;
}

static __always_inline void *buddy_clear(void *object, size_t size)
{
	return buddy_is_small(size) ? buddy_clear_small(object, size) :
				      buddy_clear_large(object, size);
}

static __always_inline bool buddy_wants_zero(const struct buddy_cache_head *cache, gfp_t gfp)
{
	return want_init_on_alloc(gfp) && ((gfp & __GFP_ZERO) || cache->init_on_alloc);
}

static __always_inline void *buddy_hand_out(const struct buddy_object *object, gfp_t gfp)
{
	const struct buddy_cache_head *cache = buddy_cache_head(object->cache);

	if (buddy_wants_zero(cache, gfp))
		return buddy_clear((void *)object->addr, cache->usable);
	return (void *)object->addr;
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
	if (unlikely(size <= pool->max_subpage || size > BUDDY_CACHED_BLOCK))
		return NULL;
	return pool->blocks[(size - 1) >> PAGE_SHIFT];
}

static __always_inline void *buddy_class_alloc(struct buddy_cache *class, size_t size, gfp_t gfp)
{
	u32 slack = buddy_cache_head(class)->size - size;
	struct buddy_object object = {};

	if (buddy_fast_alloc(class, false, slack, gfp, &object, false))
		return buddy_hand_out(&object, gfp);
	return buddy_alloc_slow(class, size, gfp);
}

static __always_inline void *__buddy_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	struct buddy_cache *class = buddy_heap_class(buddy_pool_head(pool)->heap, size);

	return likely(class) ? buddy_class_alloc(class, size, gfp) : buddy_alloc(pool, size, gfp);
}

static __always_inline void *__buddy_block_alloc(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	struct buddy_cache *class = buddy_block_class(buddy_pool_head(pool), size);

	return likely(class) ? buddy_class_alloc(class, size, gfp) :
			       buddy_block_alloc(pool, size, gfp);
}

static __always_inline void *__buddy_cache_alloc(struct buddy_cache *cache, gfp_t gfp)
{
	struct buddy_object object = {};

	if (buddy_fast_alloc(cache, true, 0, gfp, &object, false))
		return buddy_hand_out(&object, gfp);
	return buddy_alloc_slow(cache, buddy_cache_head(cache)->size, gfp);
}

static __always_inline void __buddy_free(struct buddy_pool *pool, const void *ptr)
{
	if (!buddy_fast_free(buddy_pool_head(pool), NULL, false, ptr))
		buddy_free_slow(pool, NULL, ptr);
}

static __always_inline void buddy_named_free(struct buddy_cache *cache, void *object)
{
	if (!buddy_fast_free(NULL, cache, true, object))
		buddy_free_slow((void *)buddy_cache_head(cache)->pool, cache, object);
}

/* Like mempool_free() and unlike dma_pool_free(), this may be given no object and no cache. */
static __always_inline void __buddy_cache_free(struct buddy_cache *cache, void *object)
{
	if (likely(object))
		buddy_named_free(cache, object);
}

static __always_inline void *__buddy_cache_alloc_dma(struct buddy_cache *cache, gfp_t gfp,
						     dma_addr_t *handle)
{
	struct buddy_object object = {};

	if (buddy_fast_alloc(cache, true, 0, gfp, &object, true)) {
		*handle = object.dma;
		return buddy_hand_out(&object, gfp);
	}
	return buddy_cache_alloc_dma(cache, gfp, handle);
}

/* The exported functions keep KASAN informed. */
#if !defined(BUDDY_NO_INLINE) && !defined(CONFIG_KASAN_GENERIC)
#define buddy_alloc(...)	__buddy_alloc(__VA_ARGS__)
#define buddy_block_alloc(...)	__buddy_block_alloc(__VA_ARGS__)
#define buddy_cache_alloc(...)	__buddy_cache_alloc(__VA_ARGS__)
#define buddy_cache_alloc_dma(...)	__buddy_cache_alloc_dma(__VA_ARGS__)
#define buddy_cache_zalloc(cache, gfp)	__buddy_cache_alloc(cache, (gfp) | __GFP_ZERO)
#define buddy_cache_zalloc_dma(cache, gfp, handle) \
	__buddy_cache_alloc_dma(cache, (gfp) | __GFP_ZERO, handle)
#define buddy_cache_free_dma(cache, object, handle) \
	((void)(handle), buddy_named_free(cache, object))
#define buddy_free(...)		__buddy_free(__VA_ARGS__)
#define buddy_cache_free(...)	__buddy_cache_free(__VA_ARGS__)
#endif

#endif /* _BUDDY_HIT_H */
