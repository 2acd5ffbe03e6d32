// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is in a CPU cache is out of other CPUs' reach, so reserves and limits are kept
 * here, by closing the CPU caches whenever they could break a promise.
 *
 * A reserve of N: CPU caches are open only while N objects lie free in slabs.
 * Once they close, each object that is taken stays live or comes back here, so
 * the free and the live ones make N at all times.
 *
 * A limit: CPU caches are open only while all that is out of the slabs is well
 * below it. Once they close, the CPUs' counts stand still, and add up to the
 * exact number of live objects.
 */
#include <linux/cpumask.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "object/slab_layer.h"

/* One call must stay short. Its work counts in merges, of some fifty instructions. */
#define RUN_WORK	1
#define OBJECT_WORK	1
#define BLOCK_WORK	5
#define SLAB_WORK	25
/* A refill from slabs that have one free object each ends early. */
#define MAX_SLABS	(8 * BUDDY_BATCH_SCALE)

struct buddy_cpu_head __percpu *buddy_closed_cpus;

DEFINE_STATIC_KEY_FALSE(buddy_has_nodes);
EXPORT_SYMBOL_GPL(buddy_has_nodes);

/* How many more objects may go into magazines. */
static long room_below_limit(const struct buddy_cache *cache)
{
	if (!cache->args.limit || cache->args.limit > LONG_MAX)
		return LONG_MAX;
	return cache->args.limit - BUDDY_LIMIT_MARGIN - cache->out;
}

/* The free objects that open CPU caches must leave alone. */
static unsigned long set_aside(const struct buddy_cache *cache)
{
	return cache->max_capacity ? cache->args.reserve : 0;
}

static void set_gates(struct buddy_cache *cache)
{
	bool open = cache->max_capacity && !cache->closed && room_below_limit(cache) >= 0 &&
		    buddy_cache_nr_free(cache) >= set_aside(cache);
	struct buddy_cpu_head __percpu *cpus = open ? &cache->cpus->head : buddy_closed_cpus;

	if (open == cache->open)
		return;
	smp_store_release(&cache->open, open);	/* pairs with buddy_cache_is_open() */
	/* The inline path knows nothing of limits or wiping. cpu_cache.c does, with no lock. */
	if (!cache->args.limit)
		smp_store_release(&cache->head.alloc_gate, cpus);	/* buddy_cpu_through() */
	if (!cache->args.limit && cache->objects->pages.dev)
		smp_store_release(&cache->head.dma_gate, cpus);	/* buddy_cpu_through() */
	if (!cache->wipes)
		smp_store_release(&cache->head.free_gate, cpus);	/* buddy_cpu_through() */
	/*
	 * Either count_live() sees a CPU allocating, or that sees the cache closed: see enter().
	 * An unlock and a lock would not order this store before that load.
	 */
	if (cache->args.limit)
		smp_mb();	/* see above */
}

static void unlock(struct buddy_cache *cache, unsigned long flags) __releases(&cache->lock)
{
	set_gates(cache);
	buddy_cache_unlock(cache, flags);
}

void buddy_slabs_close(struct buddy_cache *cache, bool closed)
{
	unsigned long flags;

	if (!cache->max_capacity)
		return;
	flags = buddy_cache_lock(cache);
	cache->closed = closed;
	unlock(cache, flags);
}

static unsigned long count_live(const struct buddy_cache *cache, bool with_pending)
{
	unsigned long live = READ_ONCE(cache->allocs) - READ_ONCE(cache->frees) +
			     atomic_long_read(&cache->lost_frees) - READ_ONCE(cache->lent);
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct buddy_cpu_head *head = &buddy_cpu_cache_of(cache, cpu)->head;

		/* A call that found the cache open may be held up by an interrupt. */
		if (with_pending)
			live += smp_load_acquire(&head->busy) == BUDDY_ALLOCATING; /* see leave() */
		live += READ_ONCE(head->allocs) - READ_ONCE(head->frees);
	}
	return live;
}

/* Exact at rest. At other times it may be a little out, also below zero. */
unsigned long buddy_cache_live(const struct buddy_cache *cache)
{
	return count_live(cache, false);
}

unsigned long buddy_cache_allocs(const struct buddy_cache *cache)
{
	unsigned long allocs = READ_ONCE(cache->allocs);
	int cpu;

	for_each_possible_cpu(cpu)
		allocs += READ_ONCE(buddy_cpu_cache_of(cache, cpu)->head.allocs);
	return allocs;
}

/* The bytes of the live objects that were granted but not asked for. */
unsigned long buddy_cache_slack(const struct buddy_cache *cache)
{
	unsigned long slack = READ_ONCE(cache->slack);
	int cpu;

	for_each_possible_cpu(cpu)
		slack += READ_ONCE(buddy_cpu_cache_of(cache, cpu)->head.slack);
	return slack;
}

/* The objects in magazines. It is exact at rest. */
unsigned long buddy_cache_parked(const struct buddy_cache *cache)
{
	long parked = READ_ONCE(cache->out) - READ_ONCE(cache->lent) - buddy_cache_live(cache);

	return max(parked, 0L);
}

bool buddy_cache_is_at_limit(const struct buddy_cache *cache)
{
	unsigned long limit = cache->args.limit;

	if (!limit || READ_ONCE(cache->out) - READ_ONCE(cache->lent) < limit)
		return false;
	return !cache->max_capacity || (long)count_live(cache, true) >= (long)limit;
}

/* Whether the next allocation is one that the reserve promises. */
bool buddy_cache_owes(const struct buddy_cache *cache)
{
	return cache->args.reserve && (long)buddy_cache_live(cache) < (long)cache->args.reserve;
}

/* Whether the reserve would still be whole with @fewer objects, were no magazine to hold any. */
static bool is_whole_without(const struct buddy_cache *cache, unsigned long fewer)
{
	unsigned long objects = READ_ONCE(cache->nr_objects) - READ_ONCE(cache->lent);

	return objects >= fewer && objects - fewer >= cache->args.reserve;
}

/* The same for good. A debugged cache needs one object more, for the quarantine. */
bool buddy_cache_can_lose(const struct buddy_cache *cache, unsigned long objects)
{
	return is_whole_without(cache, objects + (cache->args.reserve && !READ_ONCE(cache->lent) &&
						  (cache->args.flags & BUDDY_DEBUG)));
}

bool buddy_cache_lacks_reserve(const struct buddy_cache *cache)
{
	return !buddy_cache_can_lose(cache, 0);
}

void buddy_slabs_end_reserve(struct buddy_cache *cache)
{
	unsigned long flags = buddy_cache_lock(cache);

	cache->args.reserve = 0;
	unlock(cache, flags);
}

/* Let others refill from the slab of @cpu. */
void buddy_slabs_disown(struct buddy_cache *cache, int cpu)
{
	unsigned long flags = buddy_cache_lock(cache);

	if (buddy_cpu_cache_of(cache, cpu)->slab)
		buddy_slab_disown(cache, buddy_cpu_cache_of(cache, cpu)->slab);
	buddy_cache_unlock(cache, flags);
}

/* The slab for a batch to go on with. Only its first object may open a new one. */
static struct buddy_page *next_slab(struct buddy_cache *cache, const struct buddy_batch *batch)
{
	struct buddy_page *page = NULL;

	if (buddy_cache_nr_free(cache) > set_aside(cache))
		page = buddy_slab_find(cache, batch->node);
	/* Neither a constructor nor the kernel's allocators can be called under the lock. */
	if (page || batch->count || cache->args.ctor || buddy_cache_is_standalone(cache))
		return page;
	page = buddy_slab_from_tree(cache, batch->node, false);
	if (page)
		buddy_slab_add(cache, page);
	rcu_read_unlock();
	return page ? buddy_slab_find(cache, batch->node) : NULL;
}

/* Fill @batch as far as the reserve allows. */
static void take(struct buddy_cache *cache, struct buddy_batch *batch)
{
	unsigned int wanted = batch->wanted, slabs = MAX_SLABS;
	struct buddy_page *page;

	if (cache->of_pages) {
		buddy_blocks_take(cache, batch);
		return;
	}
	while (batch->count < wanted && slabs-- && (page = next_slab(cache, batch))) {
		unsigned long nr_free = buddy_cache_nr_free(cache);

		if (nr_free <= set_aside(cache))
			break;
		batch->wanted = min_t(unsigned long, wanted,
				      batch->count + nr_free - set_aside(cache));
		buddy_slab_take(cache, page, batch);
	}
}

/* Put up to @wanted objects into this CPU's empty magazine, the lowest on top. */
void buddy_slabs_fill(struct buddy_cache *cache, struct buddy_magazine *magazine,
		      unsigned int wanted)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_batch batch = {
		.objects = magazine->slots,
		.wanted = clamp_t(long, room_below_limit(cache), 0, wanted),
		.state = magazine->tag,
		.node = buddy_pages_home(&cache->objects->pages),
		.for_cpu = true,
	};
	void **low = magazine->slots, **high;

	take(cache, &batch);
	unlock(cache, flags);
	for (high = low + batch.count; high - low > 1; low++) {
		void *object = *--high;

		WRITE_ONCE(*high, *low);
		WRITE_ONCE(*low, object);
	}
	WRITE_ONCE(magazine->count, batch.count);
}

static struct buddy_batch batch_of_one(void **object, unsigned int node)
{
	*object = NULL;
	return (struct buddy_batch){ object, 0, 1, BUDDY_STATE_CLAIMED, .node = node };
}

static void set_live(const struct buddy_cache *cache, const struct buddy_batch *one, u32 slack)
{
	buddy_state_set_live(one->last_state, (unsigned long)one->objects[0],
			     buddy_cache_is_named(cache), slack);
}

static void hand_out(struct buddy_cache *cache, const struct buddy_batch *one, u32 slack)
{
	if (!one->count)
		return;
	set_live(cache, one, slack);
	WRITE_ONCE(cache->allocs, cache->allocs + 1);
	WRITE_ONCE(cache->slack, cache->slack + slack);
}

/* Allocate from @node. Whoever brings a new slab gets one of its objects, reserve or not. */
static void *alloc_adding(struct buddy_cache *cache, unsigned int node, u32 slack,
			  struct buddy_page *new)
{
	unsigned long flags = buddy_cache_lock(cache);
	void *object;
	struct buddy_batch one = batch_of_one(&object, node);

	/* Or another CPU would refill from it, and write states in the same cache line. */
	one.for_cpu = new && cache->open;
	if (new)
		buddy_slab_add(cache, new);
	if (!buddy_cache_is_at_limit(cache)) {
		if (new)
			buddy_slab_take(cache, new, &one);
		else
			take(cache, &one);
	}
	hand_out(cache, &one, slack);
	unlock(cache, flags);
	return object;
}

/* Allocate from the slabs or the trees of @node, round the magazines. */
void *buddy_slabs_alloc(struct buddy_cache *cache, unsigned int node, u32 slack, bool may_sleep)
{
	void *object = alloc_adding(cache, node, slack, NULL);
	struct buddy_page *page;

	if (object || !buddy_cache_is_named(cache) || buddy_cache_is_standalone(cache) ||
	    buddy_cache_is_at_limit(cache) || !(may_sleep || cache->args.ctor))
		return object;
	/* Neither a constructor nor a search that may sleep can run under the lock. */
	page = buddy_slab_from_tree(cache, node, may_sleep);
	object = page ? alloc_adding(cache, node, slack, page) : NULL;
	rcu_read_unlock();
	return object;
}

/* Allocate from a new slab of a standalone cache. */
void *buddy_slabs_grow(struct buddy_cache *cache, unsigned int node, size_t preferred, gfp_t gfp)
{
	struct buddy_page *page = buddy_slab_from_kernel(cache, node, preferred, gfp);
	void *object = page ? alloc_adding(cache, node, 0, page) : NULL;

	rcu_read_unlock();
	return object;
}

/* Allocate any object that lies free, one of the reserve too. One hold of the lock sees all. */
void *buddy_slabs_alloc_any(struct buddy_cache *cache, unsigned int first_node,
			    unsigned int nr_nodes, u32 slack)
{
	unsigned long flags = buddy_cache_lock(cache);
	void *object;
	struct buddy_batch one = batch_of_one(&object, 0);
	unsigned int i = buddy_cache_is_at_limit(cache) ? nr_nodes : 0;

	while (!object && i < nr_nodes) {
		unsigned int node = (first_node + i) % cache->objects->pages.nr_nodes;
		struct buddy_page *page =
			buddy_slab_find(cache, node) ?: buddy_slab_find_elsewhere(cache, node);

		if (page)
			buddy_slab_take(cache, page, &one);
		else
			i++;
	}
	hand_out(cache, &one, slack);
	unlock(cache, flags);
	return object;
}

/* Add an empty slab, towards the reserve. */
bool buddy_slabs_add_empty(struct buddy_cache *cache, unsigned int node)
{
	struct buddy_page *page;

	if (buddy_cache_is_standalone(cache))
		page = buddy_slab_from_kernel(cache, node, 0, GFP_KERNEL);
	else
		page = buddy_slab_from_tree(cache, node, true);
	if (page) {
		unsigned long flags = buddy_cache_lock(cache);

		buddy_slab_add(cache, page);
		unlock(cache, flags);
	}
	rcu_read_unlock();
	return page;
}

/* Stop counting one live object as live, if the reserve can spare it. The magazines are empty. */
bool buddy_slabs_lend(struct buddy_cache *cache)
{
	unsigned long flags = buddy_cache_lock(cache);
	bool lent = is_whole_without(cache, 1);

	WRITE_ONCE(cache->lent, cache->lent + lent);
	unlock(cache, flags);
	return lent;
}

/* A free object of a slab, already lent; or NULL. The caller holds cache->lock. */
void *buddy_slabs_lend_from(struct buddy_cache *cache, struct buddy_page *page)
{
	void *object;
	struct buddy_batch one = batch_of_one(&object, 0);

	if (is_whole_without(cache, 1))
		buddy_slab_take(cache, page, &one);
	if (!object)
		return NULL;
	set_live(cache, &one, 0);
	/* It is no allocation, yet a free will follow. */
	WRITE_ONCE(cache->frees, cache->frees - 1);
	WRITE_ONCE(cache->lent, cache->lent + 1);
	return object;
}

/*
 * Empty slabs go back to a tree at once, but for one that spares a cache with no magazines
 * its constructor. The kernel gets them only from a trim or the shrinker.
 */
static bool keeps_empty_slab(const struct buddy_cache *cache, const struct buddy_page *page)
{
	if (buddy_cache_is_standalone(cache) || page == cache->isolated ||
	    !buddy_cache_can_lose(cache, page->objects))
		return true;
	if (cache->max_capacity)
		return buddy_cache_nr_free(cache) - page->objects < set_aside(cache);
	return buddy_cache_is_named(cache) && cache->nr_empty == 1;
}

/* Objects of one slab that are on their way back into it. */
struct run {
	struct buddy_slab slab;
	unsigned int count;
};

static struct run begin_run(const struct buddy_cache *cache, const struct buddy_object *object)
{
	return (struct run){
		buddy_slab_at(cache, buddy_leaf_arena(object->leaf, object->addr), object->addr)
	};
}

/* The object's state is free. */
static __always_inline void add_to_run(struct buddy_cache *cache, struct run *run,
				       unsigned long addr)
{
	unsigned long index = buddy_object_index(cache, addr - run->slab.base);
	unsigned long *word = run->slab.bits + BIT_WORD(index);

	/* Only a damaged state lets an address get here at which no object starts. */
	if (unlikely(index >= run->slab.page->objects)) {
		buddy_report_lost_free(cache, addr, BUDDY_DAMAGED_STATE);
	} else if (unlikely(*word & BIT_MASK(index))) {
		buddy_report_lost_free(cache, addr, BUDDY_DOUBLE_FREE);
	} else {
		WRITE_ONCE(*word, *word | BIT_MASK(index));
		run->count++;
	}
}

static void end_run(struct buddy_cache *cache, const struct run *run, struct hlist_head *dead)
{
	if (buddy_slab_give(cache, run->slab.page, run->count) &&
	    !keeps_empty_slab(cache, run->slab.page))
		buddy_slab_remove(cache, run->slab.page, dead);
}

/* Make the state of a slot's object free, or report the slot as stale. */
static __always_inline bool claim(struct buddy_cache *cache, const struct buddy_object *object,
				  u16 tag)
{
	if (likely(buddy_state_swap(object->state, tag, BUDDY_STATE_FREE)))
		return true;
	buddy_report_lost_free(cache, object->addr, buddy_object_misuse(object));
	return false;
}

/* A flush under way. The slots below @top are still to go, down to @end. */
struct flush {
	void *const *top;
	void *const *end;
	long work;		/* that it may still do */
	u16 tag;
	struct hlist_head *dead;
};

static void flush_block(struct buddy_cache *cache, const struct buddy_object *block,
			struct flush *flush)
{
	const struct buddy_pages *pages = &cache->objects->pages;
	unsigned long merges = pages->merges;

	if (claim(cache, block, flush->tag))
		buddy_block_give(cache, block);
	flush->top--;
	flush->work -= BLOCK_WORK + pages->merges - merges;
}

/* Objects are often freed in runs from one slab, and such a run needs one look at the map. */
static void flush_run(struct buddy_cache *cache, struct buddy_object *object, struct flush *flush,
		      bool is_first)
{
	struct run run = begin_run(cache, object);
	const struct buddy_page *page = run.slab.page;
	size_t mapped = buddy_slab_mapped_bytes(cache, &run.slab);
	long last_work = buddy_cache_is_standalone(cache) ? OBJECT_WORK : SLAB_WORK;
	/* A slab that was full goes on a list. */
	long work = flush->work - RUN_WORK - (page->in_use == page->objects);
	void *const *top = flush->top;

	for (;;) {
		work -= page->in_use - run.count == 1 ? last_work : OBJECT_WORK;
		if (work < 0 && !is_first)
			break;
		is_first = false;
		if (claim(cache, object, flush->tag))
			add_to_run(cache, &run, object->addr);
		if (--top == flush->end || (unsigned long)top[-1] - run.slab.base >= mapped)
			break;
		object->addr = (unsigned long)top[-1];
		object->state =
			run.slab.states + ((object->addr - run.slab.base) >> cache->head.shift);
	}
	flush->top = top;
	flush->work = work;
	end_run(cache, &run, flush->dead);
}

static void flush_slots(struct buddy_cache *cache, struct flush *flush)
{
	void *const *first = flush->top;
	struct buddy_object object;

	while (flush->top > flush->end && flush->work > 0) {
		if (unlikely(!buddy_cache_find(cache, (unsigned long)flush->top[-1], &object)))
			buddy_report_lost_free(cache, (unsigned long)*--flush->top,
					       BUDDY_DOUBLE_FREE);
		else if (cache->of_pages)
			flush_block(cache, &object, flush);
		else
			flush_run(cache, &object, flush, flush->top == first);
	}
}

/* Take from one to @wanted objects off a magazine that has some, within @work. Returns how many. */
unsigned int buddy_slabs_flush(struct buddy_cache *cache, struct buddy_magazine *magazine,
			       unsigned int wanted, long work, struct hlist_head *dead)
{
	void *const *top = magazine->slots + magazine->count;
	struct flush flush = { top, top - min_t(unsigned int, wanted, magazine->count), work,
			       magazine->tag, dead };
	unsigned long flags = buddy_cache_lock(cache), inner;

	if (cache->of_pages) {
		inner = buddy_pages_lock(&cache->objects->pages);
		flush_slots(cache, &flush);
		buddy_pages_unlock(&cache->objects->pages, inner);
	} else {
		flush_slots(cache, &flush);
	}
	WRITE_ONCE(magazine->count, flush.top - magazine->slots);
	unlock(cache, flags);
	return top - flush.top;
}

/* Under the lock, so that the map stands still. False if a free has got there first. */
static bool find_live(const struct buddy_cache *cache, unsigned long addr,
		      struct buddy_object *object, u32 *slack)
{
	lockdep_assert_held(&cache->lock);
	return buddy_cache_find(cache, addr, object) && buddy_object_is_live(object, slack);
}

static void give_one(struct buddy_cache *cache, const struct buddy_object *object,
		     struct hlist_head *dead)
{
	unsigned long flags;
	struct run run;

	WRITE_ONCE(*object->state, BUDDY_STATE_FREE);
	if (cache->of_pages) {
		flags = buddy_pages_lock(&cache->objects->pages);
		buddy_block_give(cache, object);
		buddy_pages_unlock(&cache->objects->pages, flags);
	} else {
		run = begin_run(cache, object);
		add_to_run(cache, &run, object->addr);
		end_run(cache, &run, dead);
	}
}

/* Free an object, round the magazines. */
enum buddy_misuse buddy_slabs_free(struct buddy_cache *cache, unsigned long addr, bool lent)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_object object;
	HLIST_HEAD(dead);
	u32 slack;
	bool live = find_live(cache, addr, &object, &slack);

	WRITE_ONCE(cache->lent, cache->lent - lent);
	if (live) {
		WRITE_ONCE(cache->frees, cache->frees + 1);
		WRITE_ONCE(cache->slack, cache->slack - slack);
		give_one(cache, &object, &dead);
	}
	unlock(cache, flags);
	buddy_slab_bury(cache, &dead);
	return live ? BUDDY_NO_MISUSE : BUDDY_DOUBLE_FREE;
}

/* Change a live object's slack. Returns false if a free has got there first. */
bool buddy_slabs_resize(struct buddy_cache *cache, unsigned long addr, u32 slack)
{
	unsigned long flags = buddy_cache_lock(cache);
	struct buddy_object object;
	u32 before;
	bool live = find_live(cache, addr, &object, &before);

	if (live) {
		WRITE_ONCE(cache->slack, cache->slack + slack - before);
		buddy_object_set_live(&object, slack);
	}
	buddy_cache_unlock(cache, flags);
	return live;
}

/* Make a live block of the cache an extent. */
void buddy_slabs_hand_over(struct buddy_cache *cache, unsigned long addr)
{
	unsigned long flags = buddy_cache_lock(cache);
	unsigned long inner = buddy_pages_lock(&cache->objects->pages);
	struct buddy_object block;
	u32 slack;

	if (find_live(cache, addr, &block, &slack))
		buddy_block_to_extent(cache, &block, slack);
	buddy_pages_unlock(&cache->objects->pages, inner);
	buddy_cache_unlock(cache, flags);
}

/* Unless the magazines are @drained and closed, the reserve must lie free in slabs. */
static bool may_release(const struct buddy_cache *cache, const struct buddy_page *page,
			bool drained)
{
	return page != cache->isolated && buddy_cache_can_lose(cache, page->objects) &&
	       (drained || buddy_cache_nr_free(cache) - page->objects >= set_aside(cache));
}

/* Release one empty slab of @node, and return its size; or 0. */
static size_t release_one(struct buddy_cache *cache, unsigned int node, bool drained)
{
	struct buddy_page *page;
	unsigned long flags;
	HLIST_HEAD(dead);
	size_t size = 0;

	rcu_read_lock();
	flags = buddy_cache_lock(cache);
	page = hlist_entry_safe(cache->nodes[node].empty.first, struct buddy_page, link);
	if (page && may_release(cache, page, drained)) {
		size = buddy_slab_of(cache, page).size;
		buddy_slab_remove(cache, page, &dead);
	}
	unlock(cache, flags);
	buddy_slab_bury(cache, &dead);
	rcu_read_unlock();
	cond_resched();
	return size;
}

static size_t release(struct buddy_cache *cache, size_t bytes, unsigned long slabs, bool drained)
{
	size_t released = 0, size;
	unsigned int node;

	for (node = 0; node < cache->objects->pages.nr_nodes; node++)
		while (released < bytes && slabs && (size = release_one(cache, node, drained))) {
			released += size;
			slabs--;
		}
	return released;
}

/* Release empty slabs beyond the reserve until @wanted bytes have gone, and return the bytes. */
size_t buddy_slabs_release_empty(struct buddy_cache *cache, size_t wanted, bool drained)
{
	return release(cache, wanted, READ_ONCE(cache->nr_empty), drained);
}

/* Release as many empty slabs as have not been needed since the last call. */
void buddy_slabs_release_unused(struct buddy_cache *cache)
{
	unsigned long flags;

	if (!READ_ONCE(cache->nr_empty))
		return;
	release(cache, SIZE_MAX, READ_ONCE(cache->nr_unused), false);
	flags = buddy_cache_lock(cache);
	cache->nr_unused = cache->nr_empty;
	buddy_cache_unlock(cache, flags);
}
