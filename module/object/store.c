// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is in a magazine is out of other CPUs' reach, so reserves and limits are
 * kept here, by closing the magazines whenever they could break a promise.
 *
 * A reserve of N: magazines are open only while N objects lie free in slabs.
 * Once they close, each object that is taken stays live or comes back here, so
 * the free and the live ones make N at all times.
 *
 * A limit: magazines are open only while all that is out of the store is well
 * below it. Once they close, the windows' counts stand still, and add up to the
 * exact number of live objects.
 */
#include <linux/cpumask.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "object/store.h"

/* One call must stay short. Its work counts in merges, of some fifty instructions. */
#define RUN_WORK	1
#define OBJECT_WORK	1
#define BLOCK_WORK	5
#define SLAB_WORK	25
static_assert(RUN_WORK + 1 + SLAB_WORK <= BUDDY_RECLAIM_WORK, "a flush must get past one object");
/* A refill from slabs that have one free object each ends early. */
#define MAX_SLABS	(8 * BUDDY_BATCH_SCALE)

/* How many more objects may go into magazines. */
static long room_below_limit(const struct buddy_cache *cache)
{
	if (!cache->args.limit || cache->args.limit > LONG_MAX)
		return LONG_MAX;
	return cache->args.limit - BUDDY_LIMIT_MARGIN - cache->out;
}

/* The free objects that open magazines must leave alone. */
static unsigned long set_aside(const struct buddy_cache *cache)
{
	return cache->max_width ? cache->args.reserve : 0;
}

static void set_gate(struct buddy_cache *cache)
{
	bool open = cache->max_width && !cache->closed && room_below_limit(cache) >= 0 &&
		    buddy_cache_nr_free(cache) >= set_aside(cache);
	struct buddy_window __percpu *windows;

	if (open == cache->open)
		return;
	windows = open ? &cache->stashes->window : &cache->objects->shelves->no_window;
	smp_store_release(&cache->open, open);	/* pairs with buddy_cache_is_open() */
	/* An inline hit knows nothing of limits, wiping, rows, or an object's node. */
	if (!cache->args.limit)
		smp_store_release(&cache->head.takes, windows);	/* buddy_window_through() */
	if (!cache->wipes && !buddy_cache_has_rows(cache) && cache->objects->pages.nr_zones == 1)
		smp_store_release(&cache->head.gives, windows);	/* buddy_window_through() */
}

static void unlock(struct buddy_cache *cache, unsigned long flags) __releases(&cache->lock)
{
	set_gate(cache);
	buddy_cache_unlock(cache, flags);
}

void buddy_store_close(struct buddy_cache *cache, bool closed)
{
	unsigned long flags;

	if (!cache->max_width)
		return;
	flags = buddy_cache_lock(cache);
	cache->closed = closed;
	unlock(cache, flags);
}

static unsigned long count_live(const struct buddy_cache *cache, bool with_pending)
{
	unsigned long live = READ_ONCE(cache->allocs) - READ_ONCE(cache->frees) +
			     atomic_long_read(&cache->void_frees) - READ_ONCE(cache->lent);
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct buddy_window *window = &buddy_stash_of(cache, cpu)->window;

		/* A call that found the magazines open may be held up by an interrupt. */
		live += with_pending && READ_ONCE(window->busy) == BUDDY_TAKING;
		smp_rmb();	/* so that an allocation is seen in one or the other */
		live += READ_ONCE(window->allocs) - READ_ONCE(window->frees);
	}
	return live;
}

/* Exact at rest. At other times it may be a little out, also below zero. */
unsigned long buddy_store_live(const struct buddy_cache *cache)
{
	return count_live(cache, false);
}

bool buddy_store_is_full(const struct buddy_cache *cache)
{
	unsigned long limit = cache->args.limit;

	if (!limit || READ_ONCE(cache->out) - READ_ONCE(cache->lent) < limit)
		return false;
	return !cache->max_width || (long)count_live(cache, true) >= (long)limit;
}

/* Whether the next allocation is one that the reserve promises. */
bool buddy_store_owes(const struct buddy_cache *cache)
{
	return cache->args.reserve && (long)buddy_store_live(cache) < (long)cache->args.reserve;
}

/* Whether the reserve would still be whole with @fewer objects, were no magazine to hold any. */
static bool can_lose(const struct buddy_cache *cache, unsigned long fewer)
{
	unsigned long objects =
		READ_ONCE(cache->nr_slabs) * cache->per_slab - READ_ONCE(cache->lent);

	return objects >= fewer && objects - fewer >= cache->args.reserve;
}

/* A debugged cache needs one object more, for the quarantine. */
static unsigned long headroom(const struct buddy_cache *cache)
{
	return cache->args.reserve && (cache->args.flags & BUDDY_DEBUG) && !cache->lent;
}

bool buddy_store_lacks_reserve(const struct buddy_cache *cache)
{
	return !can_lose(cache, headroom(cache));
}

void buddy_store_end_reserve(struct buddy_cache *cache)
{
	unsigned long flags = buddy_cache_lock(cache);

	cache->args.reserve = 0;
	unlock(cache, flags);
}

static bool add_made_slab(struct buddy_cache *cache, unsigned int zone)
{
	struct buddy_page *slab = buddy_slab_make(cache, zone, false);

	if (slab)
		buddy_slab_add(cache, slab);
	rcu_read_unlock();
	return slab;
}

/*
 * The slab for a batch to go on with. Only its first object may open a new one,
 * to keep the pool tight. Another CPU's slab comes last, or before a new one if
 * the caller is @thrifty and the CPUs have more than a slab each to spare.
 */
static struct buddy_page *next_slab(struct buddy_cache *cache, const struct buddy_batch *batch,
				    bool thrifty)
{
	unsigned long nr_free = buddy_cache_nr_free(cache), aside = set_aside(cache);
	struct buddy_page *slab = NULL;

	if (nr_free > aside)
		slab = buddy_slab_find(cache, batch->zone, batch->cpu);
	if (slab || batch->count)
		return slab;
	if (nr_free > aside + (thrifty ? num_online_cpus() * cache->per_slab : 0) &&
	    (thrifty || batch->cpu < 0))
		slab = buddy_slab_find_elsewhere(cache, batch->zone);
	if (!slab && !cache->args.ctor && add_made_slab(cache, batch->zone))
		slab = buddy_slab_find(cache, batch->zone, batch->cpu);
	return slab;
}

/* Fill @batch as far as the reserve allows. */
static void take(struct buddy_cache *cache, struct buddy_batch *batch, bool thrifty)
{
	unsigned int wanted = batch->wanted, slabs = MAX_SLABS;
	struct buddy_page *slab;

	if (cache->of_pages) {
		buddy_blocks_take(cache, batch);
		return;
	}
	while (batch->count < wanted && slabs-- && (slab = next_slab(cache, batch, thrifty))) {
		unsigned long nr_free = buddy_cache_nr_free(cache);

		if (nr_free <= set_aside(cache))
			break;
		batch->wanted = min_t(unsigned long, wanted,
				      batch->count + nr_free - set_aside(cache));
		buddy_slab_take(cache, slab, batch);
	}
}

/* Put up to @wanted objects into this CPU's empty magazine, the lowest on top. */
void buddy_store_fill(struct buddy_cache *cache, struct buddy_magazine *magazine,
		      unsigned int wanted, bool thrifty)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_batch batch = {
		.top = magazine->slots + wanted,
		.wanted = clamp_t(long, room_below_limit(cache), 0, wanted),
		.state = magazine->tag,
		.zone = buddy_pages_home(&cache->objects->pages),
		.cpu = smp_processor_id(),
	};
	unsigned int i;

	take(cache, &batch, thrifty);
	unlock(cache, flags);
	for (i = 0; batch.count < wanted && i < batch.count; i++)
		buddy_slot_copy(&magazine->slots[i], &magazine->slots[wanted - batch.count + i]);
	WRITE_ONCE(magazine->count, batch.count);
}

static struct buddy_batch batch_of_one(struct buddy_slot *slot, unsigned int zone)
{
	slot->object = NULL;
	return (struct buddy_batch){ slot + 1, 0, 1, BUDDY_STATE_LIVE, zone, BUDDY_NO_CPU };
}

static void hand_out(struct buddy_cache *cache, const struct buddy_slot *slot, u32 slack)
{
	if (!slot->object)
		return;
	buddy_state_set_live(slot->label->states + slot->index, slack);
	WRITE_ONCE(cache->allocs, cache->allocs + 1);
	WRITE_ONCE(cache->slack, cache->slack + slack);
}

static void *take_adding(struct buddy_cache *cache, unsigned int zone, u32 slack,
			 struct buddy_page *slab)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_slot slot;
	struct buddy_batch batch = batch_of_one(&slot, zone);

	if (slab)
		buddy_slab_add(cache, slab);
	if (!buddy_store_is_full(cache))
		take(cache, &batch, false);
	hand_out(cache, &slot, slack);
	unlock(cache, flags);
	return slot.object;
}

/* Allocate from @zone, round the magazines. */
void *buddy_store_take(struct buddy_cache *cache, unsigned int zone, u32 slack, bool may_sleep)
{
	void *object = take_adding(cache, zone, slack, NULL);
	struct buddy_page *slab;

	if (object || cache->kind != BUDDY_CACHE_NAMED || buddy_store_is_full(cache) ||
	    !(may_sleep || cache->args.ctor))
		return object;
	/* Neither a constructor nor a search that may sleep can run under the lock. */
	slab = buddy_slab_make(cache, zone, may_sleep);
	object = slab ? take_adding(cache, zone, slack, slab) : NULL;
	rcu_read_unlock();
	return object;
}

/* Allocate any object that lies free, one of the reserve too. One hold of the lock sees all. */
void *buddy_store_take_any(struct buddy_cache *cache, u32 slack)
{
	const struct buddy_pages *pages = &cache->objects->pages;
	unsigned long flags = buddy_cache_lock(cache);
	unsigned int zones = buddy_store_is_full(cache) ? 0 : pages->nr_zones, i;
	struct buddy_slot slot;
	struct buddy_batch batch = batch_of_one(&slot, 0);

	for (i = 0; !batch.count && i < zones;) {
		unsigned int zone = (buddy_pages_home(pages) + i) % zones;
		struct buddy_page *slab = buddy_slab_find(cache, zone, BUDDY_NO_CPU) ?:
					  buddy_slab_find_elsewhere(cache, zone);

		if (slab)
			buddy_slab_take(cache, slab, &batch);
		else
			i++;
	}
	hand_out(cache, &slot, slack);
	unlock(cache, flags);
	return slot.object;
}

/* Add an empty slab, towards the reserve. May sleep. */
bool buddy_store_add_slab(struct buddy_cache *cache, unsigned int zone)
{
	struct buddy_page *slab = buddy_slab_make(cache, zone, true);

	if (slab) {
		unsigned long flags = buddy_cache_lock(cache);

		buddy_slab_add(cache, slab);
		unlock(cache, flags);
	}
	rcu_read_unlock();
	return slab;
}

/* Stop counting one live object as live, if the reserve can spare it. The magazines are empty. */
bool buddy_store_lend(struct buddy_cache *cache)
{
	unsigned long flags = buddy_cache_lock(cache);
	bool lent = can_lose(cache, 1);

	WRITE_ONCE(cache->lent, cache->lent + lent);
	unlock(cache, flags);
	return lent;
}

/* A free object of @slab, already lent; or NULL. The caller holds cache->lock. */
void *buddy_store_lend_from(struct buddy_cache *cache, struct buddy_page *slab)
{
	struct buddy_slot slot;
	struct buddy_batch batch = batch_of_one(&slot, 0);

	if (can_lose(cache, 1))
		buddy_slab_take(cache, slab, &batch);
	/* It is no allocation, yet a free will follow. */
	WRITE_ONCE(cache->frees, cache->frees - batch.count);
	WRITE_ONCE(cache->lent, cache->lent + batch.count);
	return slot.object;
}

/* A named cache with no magazines keeps one empty slab, to spare its constructor. */
static bool keeps_empty_slab(const struct buddy_cache *cache, const struct buddy_page *slab)
{
	if (slab == cache->pinned || !can_lose(cache, cache->per_slab + headroom(cache)))
		return true;
	if (cache->max_width)
		return buddy_cache_nr_free(cache) - cache->per_slab < set_aside(cache);
	return cache->kind == BUDDY_CACHE_NAMED && cache->nr_empty == 1;
}

static void give_to_slab(struct buddy_cache *cache, const struct buddy_arena *arena,
			 const struct buddy_slot *slots, unsigned int count,
			 struct hlist_head *dead)
{
	struct buddy_page *slab = buddy_slab_give(cache, arena, slots, count);

	if (slab && !keeps_empty_slab(cache, slab))
		buddy_slab_remove(cache, slab, dead);
}

enum claim { CLAIMED, VOID, LATER };

/* Make the state of a slot's object free. Its label names the cache. */
static __always_inline enum claim claim(const struct buddy_magazine *magazine,
					const struct buddy_slot *slot)
{
	u16 *state = slot->label->states + slot->index;

	if (!buddy_state_swap(state, magazine->tag, BUDDY_STATE_FREE))
		return VOID;
	if (!magazine->window)
		return CLAIMED;
	/* If the slot was void, its object may be in the window too, and a hit may be taking it. */
	if (buddy_window_busy(magazine->cache, magazine->window) == BUDDY_TAKING) {
		buddy_state_swap(state, BUDDY_STATE_FREE, magazine->tag);
		return LATER;
	}
	return READ_ONCE(*state) == BUDDY_STATE_FREE ? CLAIMED : VOID;
}

/* A flush under way. The slots below @top are still to go, down to @end. */
struct flush {
	struct buddy_magazine *magazine;
	const struct buddy_slot *top;
	const struct buddy_slot *end;
	long work;		/* that it may still do */
};

static enum claim flush_block(struct buddy_cache *cache, struct buddy_arena *arena,
			      struct flush *flush)
{
	const struct buddy_pages *pages = &cache->objects->pages;
	unsigned long merges = pages->merges;
	enum claim verdict;

	flush->work -= BLOCK_WORK;
	verdict = flush->work < 0 ? LATER : claim(flush->magazine, flush->top - 1);
	if (verdict == CLAIMED) {
		buddy_block_give(cache, arena, --flush->top);
		flush->work -= pages->merges - merges;
	}
	return verdict;
}

/* Objects are often freed in runs from one slab, and such a run goes back as one. */
static enum claim flush_run(struct buddy_cache *cache, const struct buddy_arena *arena,
			    struct flush *flush, struct hlist_head *dead)
{
	const struct buddy_slot *slot = flush->top - 1, *start = flush->top;
	unsigned long mask = ~cache->slab_mask, base = (unsigned long)slot->object & mask;
	unsigned int in_use = buddy_arena_page(arena, base)->in_use;
	/* A slab that was full goes on a list. */
	long work = flush->work - RUN_WORK - (in_use == cache->per_slab);
	enum claim verdict;

	do {
		work -= in_use-- == 1 ? SLAB_WORK : OBJECT_WORK;
		verdict = work < 0 ? LATER : claim(flush->magazine, slot);
	} while (verdict == CLAIMED && slot-- > flush->end &&
		 ((unsigned long)slot->object & mask) == base &&
		 buddy_label_cache(READ_ONCE(slot->label)) == cache);
	flush->work = work;
	flush->top = slot + 1;
	if (flush->top < start)
		give_to_slab(cache, arena, flush->top, start - flush->top, dead);
	return verdict;
}

static void flush(struct buddy_cache *cache, struct buddy_magazine *magazine, unsigned int wanted,
		  long work, struct hlist_head *dead)
{
	const struct buddy_slot *top = magazine->slots + magazine->count;
	struct flush flush = { magazine, top, top - min_t(unsigned int, wanted, magazine->count),
			       work };
	struct buddy_arena *arena = &buddy_map_vacant;
	enum claim verdict = CLAIMED;

	while (verdict != LATER && flush.top > flush.end) {
		unsigned long addr = (unsigned long)flush.top[-1].object;

		verdict = VOID;
		if (buddy_label_cache(READ_ONCE(flush.top[-1].label)) == cache) {
			if (!buddy_arena_holds(arena, addr))
				arena = buddy_pages_find(&cache->objects->pages, addr);
			verdict = cache->of_pages ? flush_block(cache, arena, &flush) :
						    flush_run(cache, arena, &flush, dead);
		}
		if (verdict == VOID)
			buddy_magazine_void(magazine, --flush.top);
		WRITE_ONCE(magazine->count, flush.top - magazine->slots);
	}
}

/* Take up to @wanted objects off a magazine, within @work; with no window on it, at least one. */
void buddy_store_flush(struct buddy_cache *cache, struct buddy_magazine *magazine,
		       unsigned int wanted, long work, struct hlist_head *dead)
{
	unsigned long flags = buddy_cache_lock(cache), inner;

	if (cache->of_pages) {
		inner = buddy_pages_lock(&cache->objects->pages);
		flush(cache, magazine, wanted, work, dead);
		buddy_pages_unlock(&cache->objects->pages, inner);
	} else {
		flush(cache, magazine, wanted, work, dead);
	}
	unlock(cache, flags);
}

/* The state of the live object at @addr, or NULL if a free has got there first. */
static u16 *live_state(const struct buddy_cache *cache, const struct buddy_arena *arena,
		       unsigned long addr, u32 *slack)
{
	u16 *state;

	lockdep_assert_held(&cache->lock);
	if (buddy_cache_at(arena, addr) != cache)
		return NULL;
	state = buddy_state_of(cache, arena, addr);
	return buddy_state_is_live(&cache->head, state, slack) ? state : NULL;
}

/* Free an object, round the magazines. */
enum buddy_misuse buddy_store_give(struct buddy_cache *cache, struct buddy_arena *arena,
				   unsigned long addr, bool lent)
{
	unsigned long flags = buddy_cache_lock(cache), inner;
	struct buddy_slot slot = { .object = (void *)addr,
				   .index = buddy_object_index(cache, addr) };
	u16 *state = live_state(cache, arena, addr, &slot.slack);
	HLIST_HEAD(dead);

	WRITE_ONCE(cache->lent, cache->lent - lent);
	if (state) {
		WRITE_ONCE(*state, BUDDY_STATE_FREE);
		WRITE_ONCE(cache->frees, cache->frees + 1);
		WRITE_ONCE(cache->slack, cache->slack - slot.slack);
	}
	if (state && cache->of_pages) {
		inner = buddy_pages_lock(&cache->objects->pages);
		buddy_block_give(cache, arena, &slot);
		buddy_pages_unlock(&cache->objects->pages, inner);
	} else if (state) {
		give_to_slab(cache, arena, &slot, 1, &dead);
	}
	unlock(cache, flags);
	buddy_slab_bury(cache, &dead);
	return state ? BUDDY_NO_MISUSE : BUDDY_DOUBLE_FREE;
}

/* Change a live object's slack. Returns false if a free has got there first. */
bool buddy_store_resize(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr,
			u32 slack)
{
	unsigned long flags = buddy_cache_lock(cache);
	u32 before;
	u16 *state = live_state(cache, arena, addr, &before);

	if (state) {
		WRITE_ONCE(cache->slack, cache->slack + slack - before);
		buddy_state_set_live(state, slack);
	}
	buddy_cache_unlock(cache, flags);
	return state;
}

/* Make a live block of the cache an extent. */
void buddy_store_hand_over(struct buddy_cache *cache, struct buddy_arena *arena, unsigned long addr)
{
	unsigned long flags = buddy_cache_lock(cache);
	unsigned long inner = buddy_pages_lock(&cache->objects->pages);
	u32 slack;

	if (live_state(cache, arena, addr, &slack))
		buddy_block_to_extent(cache, arena, addr, slack);
	buddy_pages_unlock(&cache->objects->pages, inner);
	buddy_cache_unlock(cache, flags);
}

static bool release_one(struct buddy_cache *cache, unsigned int zone)
{
	struct buddy_page *slab;
	unsigned long flags;
	HLIST_HEAD(dead);

	rcu_read_lock();
	flags = buddy_cache_lock(cache);
	slab = hlist_entry_safe(cache->zones[zone].empty.first, struct buddy_page, link);
	if (slab == cache->pinned || !can_lose(cache, cache->per_slab + headroom(cache)))
		slab = NULL;
	if (slab)
		buddy_slab_remove(cache, slab, &dead);
	unlock(cache, flags);
	buddy_slab_bury(cache, &dead);
	rcu_read_unlock();
	return slab;
}

/* Release the empty slabs beyond the reserve. The magazines are closed and empty. May sleep. */
void buddy_store_trim(struct buddy_cache *cache)
{
	unsigned int zone;

	for (zone = 0; zone < cache->objects->pages.nr_zones; zone++)
		while (READ_ONCE(cache->nr_empty) && release_one(cache, zone))
			cond_resched();
}
