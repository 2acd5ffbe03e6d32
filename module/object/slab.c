// SPDX-License-Identifier: GPL-2.0-only
/*
 * Slabs. Nothing is ever written into an object. An empty slab is on its node's list of
 * those. A CPU refills from one slab until that is full, so that two CPUs seldom write
 * states in one cache line. Any other slab with free objects is on the partial list.
 *
 * A free that raced with another can store its tag after the object has come
 * back here. So where an object's state and its bit disagree, the state wins.
 */
#include <linux/cpumask.h>
#include <linux/string.h>

#include "base/compat.h"
#include "object/slab.h"
#include "page/growth.h"

#define REPEAT_STATE(state)	(ULONG_MAX / U16_MAX * (state))

static void visit_objects(const struct buddy_cache *cache, const struct buddy_slab *slab,
			  void (*visit)(void *object, void *data))
{
	bool shadowed = buddy_pages_are_shadowed(&cache->objects->pages);
	unsigned int i;

	for (i = 0; visit && i < slab->page->objects; i++) {
		unsigned long object = slab->base + buddy_object_offset(cache, i) + cache->front;

		if (shadowed)
			buddy_shadow_show(object, cache->head.size, cache->stride - cache->front);
		visit((void *)object, cache->args.data);
		if (shadowed)
			buddy_shadow_hide(object, cache->head.size);
	}
}

/*
 * Make a slab of memory that was taken under the pages' lock, which this drops. A caller
 * who finds no memory can wait, with a grace period, for a slab that is on its way.
 */
static struct buddy_page *make_slab(struct buddy_cache *cache, struct buddy_place place,
				    unsigned long flags)
	__releases(&cache->objects->pages.lock) __acquires(RCU)
{
	struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_slab slab = {};

	rcu_read_lock();
	if (place.arena) {
		slab = buddy_slab_at(cache, place.arena, place.addr);
		*slab.page = (struct buddy_page){
			.arena = place.arena,
			.owner = cache->id,
			.objects = slab.size == cache->slab_size ?
				   cache->per_slab : buddy_layout_objects(cache, slab.size),
		};
		cache->objects->slab_bytes += slab.size;
		atomic_inc(&cache->in_transit);
		if (buddy_watched())
			buddy_trace(pages, BUDDY_EVENT_SLAB_CREATE, place.arena, place.addr,
				    slab.size, cache->name);
	}
	buddy_pages_unlock(pages, flags);
	if (!slab.page || !buddy_cache_keeps_contents(cache))
		return slab.page;
	/* For what the constructor leaves alone. */
	if (buddy_pages_want_zero(pages, 0))
		buddy_fill((void *)slab.base, 0, slab.size);
	visit_objects(cache, &slab, cache->args.ctor);
	return slab.page;
}

/* A constructed slab for buddy_slab_add(), or NULL. With a constructor, hold no lock. */
struct buddy_page *buddy_slab_from_tree(struct buddy_cache *cache, unsigned int node,
					bool may_sleep) __acquires(RCU)
{
	struct buddy_need need = buddy_slab_need(cache, node, may_sleep);
	struct buddy_pages *pages = &cache->objects->pages;
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_place place = buddy_pages_search(pages, &need, &flags);

	return make_slab(cache, place, flags);
}

/* The same for a standalone cache, of the @preferred size or the least. Hold no lock. */
struct buddy_page *buddy_slab_from_kernel(struct buddy_cache *cache, unsigned int node,
					  size_t preferred, gfp_t gfp) __acquires(RCU)
{
	/* The kernel aligns a run to its size, rounded up. That minds the boundary too. */
	const struct buddy_need need = { cache->least_slab, cache->args.align, .node = node };
	struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_arena *arena =
		buddy_arena_for_slab(pages, &need, preferred, buddy_slab_tail_bytes(cache), gfp);
	struct buddy_place place = {};
	unsigned long flags;

	if (!arena) {
		rcu_read_lock();
		return NULL;
	}
	if (!buddy_pages_attach(pages, arena, buddy_table_gfp(buddy_step_gfp(gfp)), &flags))
		place = (struct buddy_place){ arena, arena->run.start };
	return make_slab(cache, place, flags);
}

/* Enter a slab in the map, or take it out. */
static void set_entries(struct buddy_cache *cache, const struct buddy_slab *slab, bool present)
{
	size_t offset;

	for (offset = 0; offset < buddy_slab_mapped_bytes(cache, slab); offset += PAGE_SIZE)
		buddy_entry_set(buddy_map_entry(&cache->head.map, slab->base + offset),
				present ? cache : NULL,
				present ? slab->states + (offset >> cache->head.shift) : NULL);
}

/* Put a slab on the list that it now belongs on. */
static void refile(struct buddy_cache *cache, struct buddy_page *page)
{
	struct buddy_cache_node *node = &cache->nodes[buddy_arena_node(page->arena)];

	lockdep_assert_held(&cache->lock);
	if (page->home && (!page->in_use || page->in_use == page->objects)) {
		buddy_cpu_cache_of(cache, page->home - 1)->slab = NULL;
		page->home = 0;
	}
	hlist_del_init(&page->link);
	if (!page->in_use)
		hlist_add_head(&page->link, &node->empty);
	else if (page->in_use < page->objects && !page->home)
		hlist_add_head(&page->link, &node->partial);
}

/* Take a slab from the CPU that refills from it. */
void buddy_slab_disown(struct buddy_cache *cache, struct buddy_page *page)
{
	buddy_cpu_cache_of(cache, page->home - 1)->slab = NULL;
	page->home = 0;
	refile(cache, page);
}

void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *page)
{
	struct buddy_slab slab = buddy_slab_of(cache, page);
	size_t bytes = buddy_state_bytes(cache, buddy_slab_mapped_bytes(cache, &slab)), word;

	if (buddy_pages_are_shadowed(&cache->objects->pages) && cache->states_in_slab)
		buddy_shadow_show((unsigned long)slab.states, bytes, bytes);
	for (word = 0; word < bytes / sizeof(long); word++)
		WRITE_ONCE(((unsigned long *)slab.states)[word], REPEAT_STATE(BUDDY_STATE_FREE));
	for (word = 0; word < BIT_WORD(page->objects); word++)
		WRITE_ONCE(slab.bits[word], ULONG_MAX);
	if (page->objects % BITS_PER_LONG)
		WRITE_ONCE(slab.bits[word], BIT_MASK(page->objects) - 1);
	for (word = 0; cache->states_in_slab && word < BITS_TO_LONGS(page->objects); word++)
		WRITE_ONCE(buddy_deferred_bits(cache, &slab)[word], 0);
	smp_wmb();	/* pairs with the address dependency from an entry to its states */
	set_entries(cache, &slab, true);
	refile(cache, page);
	atomic_dec(&cache->in_transit);
	WRITE_ONCE(cache->nr_slabs, cache->nr_slabs + 1);
	WRITE_ONCE(cache->nr_objects, cache->nr_objects + page->objects);
	WRITE_ONCE(cache->nr_empty, cache->nr_empty + 1);
}

static struct buddy_page *first_slab(const struct hlist_head *list)
{
	return hlist_entry_safe(list->first, struct buddy_page, link);
}

static struct buddy_page *slab_of_cpu(const struct buddy_cache *cache, int cpu, unsigned int node)
{
	struct buddy_page *page = buddy_cpu_cache_of(cache, cpu)->slab;

	return page && buddy_arena_node(page->arena) == node ? page : NULL;
}

/* A slab with free objects that is this CPU's or nobody's. */
struct buddy_page *buddy_slab_find(struct buddy_cache *cache, unsigned int node)
{
	return slab_of_cpu(cache, smp_processor_id(), node) ?:
	       first_slab(&cache->nodes[node].partial) ?: first_slab(&cache->nodes[node].empty);
}

/* A slab with free objects that is any CPU's. */
struct buddy_page *buddy_slab_find_elsewhere(struct buddy_cache *cache, unsigned int node)
{
	int cpu;

	if (!cache->max_capacity || !buddy_cache_nr_free(cache))
		return NULL;
	for_each_cpu_wrap(cpu, cpu_possible_mask, cache->donor) {
		struct buddy_page *page = slab_of_cpu(cache, cpu, node);

		if (page) {
			cache->donor = cpu;
			return page;
		}
	}
	return NULL;
}

/* What it means that an object which should be live, or in a magazine, has another state. */
enum buddy_misuse buddy_object_misuse(const struct buddy_object *object)
{
	u16 value = READ_ONCE(*object->state);
	u32 slack;

	if (!object->cache->states_in_slab || value == BUDDY_STATE_FREE ||
	    value == BUDDY_STATE_CLAIMED || buddy_object_is_used(object, &slack) ||
	    (u16)(value - BUDDY_STATE_TAG) < READ_ONCE(object->cache->objects->nr_magazines))
		return BUDDY_DOUBLE_FREE;
	return BUDDY_DAMAGED_STATE;
}

/* A free was counted that has freed nothing: it lost a race, or a state is damaged. */
void buddy_report_lost_free(struct buddy_cache *cache, unsigned long addr,
			    enum buddy_misuse misuse)
{
	struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_where where = buddy_pages_where(pages, addr);

	where.cache = cache->name;
	atomic_long_inc(&cache->lost_frees);
	buddy_report(&pages->log, misuse, where, NULL);
}

static void add_uses(struct buddy_cache *cache, struct buddy_page *page, unsigned int count)
{
	if (count && !page->in_use) {
		WRITE_ONCE(cache->nr_empty, cache->nr_empty - 1);
		cache->nr_unused = min(cache->nr_unused, cache->nr_empty);
	}
	page->in_use += count;
	WRITE_ONCE(cache->out, cache->out + count);
	refile(cache, page);
}

/* Add to @batch the objects whose bits are in @mask and in the slab's @word. Returns how many. */
static __always_inline unsigned int take_word(struct buddy_cache *cache,
					      const struct buddy_slab *slab, unsigned int word,
					      unsigned long mask, struct buddy_batch *batch)
{
	unsigned long free = slab->bits[word] & mask;
	unsigned int count = batch->count, taken;

	for (taken = 0; free && count < batch->wanted; taken++, free &= free - 1) {
		const struct buddy_object object =
			buddy_slab_object(cache, slab, word * BITS_PER_LONG + __ffs(free));

		if (likely(buddy_state_swap(object.state, BUDDY_STATE_FREE, batch->state))) {
			WRITE_ONCE(batch->objects[count++], (void *)object.addr);
			batch->last_state = object.state;
		} else {
			buddy_report_lost_free(cache, object.addr, buddy_object_misuse(&object));
		}
	}
	WRITE_ONCE(slab->bits[word], (slab->bits[word] & ~mask) | free);
	batch->count = count;
	return taken;
}

/* Add to @batch from a slab with free objects, the lowest first; for a CPU, from the colour. */
void buddy_slab_take(struct buddy_cache *cache, struct buddy_page *page, struct buddy_batch *batch)
{
	unsigned int first = batch->for_cpu ? cache->colour : 0, word = BIT_WORD(first), taken = 0;
	struct buddy_cpu_cache *cpu = this_cpu_ptr(cache->cpus);
	struct buddy_slab slab = buddy_slab_of(cache, page);
	unsigned long mask = ~0UL << first % BITS_PER_LONG;

	lockdep_assert_held(&cache->lock);
	while (page->in_use + taken < page->objects && batch->count < batch->wanted) {
		if (slab.bits[word] & mask)
			taken += take_word(cache, &slab, word, mask, batch);
		if (++word == BITS_TO_LONGS(page->objects))
			word = 0;
		mask = ~0UL;
	}
	if (batch->for_cpu && !cpu->slab && smp_processor_id() < U16_MAX) {
		cpu->slab = page;
		page->home = smp_processor_id() + 1;
	}
	add_uses(cache, page, taken);
}

/* Count back @count objects, whose states are free and whose bits are set. Is the slab empty? */
bool buddy_slab_give(struct buddy_cache *cache, struct buddy_page *page, unsigned int count)
{
	bool was_full = page->in_use == page->objects;

	lockdep_assert_held(&cache->lock);
	WRITE_ONCE(cache->out, cache->out - count);
	page->in_use -= count;
	if (!count || (!was_full && page->in_use))
		return false;
	refile(cache, page);
	WRITE_ONCE(cache->nr_empty, cache->nr_empty + !page->in_use);
	return !page->in_use;
}

/* Count as in use each object whose state belies its bit. Returns whether there was one. */
bool buddy_slab_reconcile(struct buddy_cache *cache, struct buddy_page *page)
{
	struct buddy_slab slab = buddy_slab_of(cache, page);
	unsigned int found = 0;
	unsigned long bit;

	for_each_set_bit(bit, slab.bits, page->objects) {
		const struct buddy_object object = buddy_slab_object(cache, &slab, bit);

		if (READ_ONCE(*object.state) == BUDDY_STATE_FREE)
			continue;
		__clear_bit(bit, slab.bits);
		buddy_report_lost_free(cache, object.addr, buddy_object_misuse(&object));
		found++;
	}
	if (found)
		add_uses(cache, page, found);
	return found;
}

static bool all_are_free(const struct buddy_cache *cache, const struct buddy_slab *slab)
{
	size_t bytes = buddy_state_bytes(cache, buddy_slab_mapped_bytes(cache, slab));
	const unsigned long *word = (const unsigned long *)slab->states;
	unsigned long wrong = 0;

	for (; bytes; bytes -= sizeof(*word))
		wrong |= READ_ONCE(*word++) ^ REPEAT_STATE(BUDDY_STATE_FREE);
	return !(wrong & REPEAT_STATE(0xff00));
}

static void give_back(struct buddy_cache *cache, const struct buddy_slab *slab)
{
	struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_arena *arena = slab->page->arena;
	unsigned int word;

	if (buddy_watched())
		buddy_trace(pages, BUDDY_EVENT_SLAB_RELEASE, arena, slab->base, slab->size,
			    cache->name);
	/* What no free has wiped. */
	if (pages->wipes && (buddy_cache_keeps_contents(cache) || cache->states_in_slab))
		buddy_fill((void *)slab->base, 0, slab->size);
	/* A block will take these for its states, of which it sets only the first. */
	for (word = 0; cache->states_in_slab && word < 2 * BITS_TO_LONGS(cache->per_slab); word++)
		WRITE_ONCE(slab->bits[word], 0);
	WRITE_ONCE(slab->page->owner, BUDDY_OWNER_NONE);
	cache->objects->slab_bytes -= slab->size;
	buddy_pages_give(pages, arena, slab->base, slab->size);
}

/*
 * Take an empty slab out of the map, unless a state says that it is not empty. Whoever
 * misses it there meanwhile looks again under the cache's or the pages' lock.
 */
static bool unmap(struct buddy_cache *cache, const struct buddy_slab *slab)
{
	set_entries(cache, slab, false);
	/*
	 * A tag that is stored too late for the scan is then refused for its entry. The free
	 * that stores it has no fence to pair with this one; <buddy.h> states that limit.
	 */
	smp_mb();
	if (likely(all_are_free(cache, slab)) || !buddy_slab_reconcile(cache, slab->page))
		return true;
	set_entries(cache, slab, true);
	return false;
}

/*
 * Release an empty slab. A type-safe one waits for the reaper. A destructor may call the
 * allocator, so other slabs that have one wait on @dead.
 */
void buddy_slab_remove(struct buddy_cache *cache, struct buddy_page *page, struct hlist_head *dead)
{
	unsigned long flags = buddy_pages_lock(&cache->objects->pages);
	struct buddy_slab slab = buddy_slab_of(cache, page);

	if (unmap(cache, &slab)) {
		hlist_del_init(&page->link);
		WRITE_ONCE(cache->nr_slabs, cache->nr_slabs - 1);
		WRITE_ONCE(cache->nr_objects, cache->nr_objects - page->objects);
		WRITE_ONCE(cache->nr_empty, cache->nr_empty - 1);
		cache->nr_unused = min(cache->nr_unused, cache->nr_empty);
		if (buddy_cache_is_typesafe(cache)) {
			atomic_inc(&cache->in_transit);
			atomic_inc(&cache->objects->nr_dying);
			hlist_add_head(&page->link, &cache->objects->dying);
			queue_work(system_dfl_wq, &cache->objects->reaper);
		} else if (cache->args.dtor) {
			atomic_inc(&cache->in_transit);
			hlist_add_head(&page->link, dead);
		} else {
			give_back(cache, &slab);
		}
	}
	buddy_pages_unlock(&cache->objects->pages, flags);
}

/* Under RCU, with no spinlock held. */
void buddy_slab_bury_one(struct buddy_cache *cache, struct buddy_page *page)
{
	struct buddy_slab slab = buddy_slab_of(cache, page);
	unsigned long flags;

	visit_objects(cache, &slab, READ_ONCE(cache->args.dtor));
	flags = buddy_pages_lock(&cache->objects->pages);
	give_back(cache, &slab);
	atomic_dec(&cache->in_transit);
	buddy_pages_unlock(&cache->objects->pages, flags);
}

/* In the RCU read side in which the slabs were removed. */
void buddy_slab_bury(struct buddy_cache *cache, struct hlist_head *dead)
{
	struct hlist_node *next;
	struct buddy_page *page;

	hlist_for_each_entry_safe(page, next, dead, link)
		buddy_slab_bury_one(cache, page);
}
