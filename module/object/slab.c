// SPDX-License-Identifier: GPL-2.0-only
/*
 * Slabs. Nothing is ever written into an object. A full slab is on no list, an
 * empty one is on its zone's, and any other is on the list of the CPU that last
 * took from it, so that two CPUs seldom write states in one cache line.
 *
 * A free that raced with another can store its tag after the object has come
 * back here. So where an object's state and its bit disagree, the state wins.
 */
#include <linux/bitmap.h>
#include <linux/cpumask.h>
#include <linux/string.h>

#include "object/slab.h"

/* Where the parts of one slab are. */
struct parts {
	struct buddy_arena *arena;
	unsigned long base;
	u16 *states;
	unsigned long *bits;
};

static struct parts parts_of(const struct buddy_cache *cache, const struct buddy_page *slab)
{
	struct buddy_arena *arena = buddy_slab_arena(cache, slab);
	unsigned long base = buddy_page_address(arena, slab);

	return (struct parts){ arena, base, buddy_slab_states(cache, arena, base),
			       buddy_slab_bits(cache, arena, base) };
}

static void visit_objects(const struct buddy_cache *cache, unsigned long base,
			  void (*visit)(void *object, void *data))
{
	bool shadowed = buddy_pages_are_shadowed(&cache->objects->pages);
	unsigned int i;

	for (i = 0; visit && i < cache->per_slab; i++) {
		unsigned long object = base + buddy_object_offset(cache, i) + cache->front;

		if (shadowed)
			buddy_shadow_show(object, cache->head.size, cache->stride - cache->front);
		visit((void *)object, cache->args.data);
		if (shadowed)
			buddy_shadow_hide(object, cache->head.size);
	}
}

/*
 * A constructed slab for buddy_slab_add(), or NULL. This needs no lock, and must
 * have none if there is a constructor. It returns under RCU either way, so that
 * a caller who finds no memory can wait for a slab that is on its way.
 */
struct buddy_page *buddy_slab_make(struct buddy_cache *cache, unsigned int zone, bool may_sleep)
	__acquires(RCU)
{
	struct buddy_need need = buddy_slab_need(cache, zone, may_sleep);
	struct buddy_pages *pages = &cache->objects->pages;
	unsigned long flags = buddy_pages_lock(pages);
	struct buddy_place place = buddy_pages_search(pages, &need, &flags);
	struct buddy_page *slab = NULL;

	rcu_read_lock();
	if (place.arena) {
		slab = buddy_arena_page(place.arena, place.addr);
		*slab = (struct buddy_page){ .owner = cache->id, .arena = place.arena->number };
		cache->objects->slab_bytes += cache->slab_size;
		atomic_inc(&cache->unlisted);
		if (buddy_watched())
			buddy_note(pages, BUDDY_EVENT_SLAB_CREATE, place.arena, place.addr,
				   cache->slab_size, cache->name);
	}
	buddy_pages_unlock(pages, flags);
	if (!slab || !cache->args.ctor)
		return slab;
	/* For what the constructor leaves alone. */
	if (buddy_pages_want_zero(pages, 0))
		buddy_fill((void *)place.addr, 0, cache->slab_size);
	visit_objects(cache, place.addr, cache->args.ctor);
	return slab;
}

/* With @owner NULL, the states stay where a hit that has just read the label finds them. */
static void label(const struct buddy_cache *cache, const struct parts *parts,
		  struct buddy_cache *owner)
{
	struct buddy_label *labels = buddy_label_at(&parts->arena->head, parts->base);
	unsigned long i;

	for (i = 0; i < buddy_slab_labels(cache); i++)
		buddy_label_set(&labels[i], owner, parts->states);
}

/* Put a slab on the list that it now belongs on. */
void buddy_slab_refile(struct buddy_cache *cache, struct buddy_page *slab)
{
	struct buddy_cache_zone *zone = &cache->zones[buddy_slab_arena(cache, slab)->zone];

	lockdep_assert_held(&cache->lock);
	hlist_del_init(&slab->link);
	if (!slab->in_use)
		hlist_add_head(&slab->link, &zone->empty);
	else if (slab->in_use < cache->per_slab)
		hlist_add_head(&slab->link, slab->home ?
			       &buddy_stash_of(cache, slab->home - 1)->slabs : &zone->partial);
}

void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *slab)
{
	struct parts parts = parts_of(cache, slab);
	unsigned long states = ALIGN_DOWN((unsigned long)parts.states, BUDDY_SHADOW_GRANULE);
	size_t bytes = parts.base + cache->slab_size - states;

	if (buddy_pages_are_shadowed(&cache->objects->pages) && buddy_cache_is_tiny(cache))
		buddy_shadow_show(states, bytes, bytes);
	memset16(parts.states, BUDDY_STATE_FREE, buddy_states_for(cache->per_slab));
	bitmap_zero(parts.bits, cache->per_slab);
	bitmap_set(parts.bits, 0, cache->per_slab);
	label(cache, &parts, cache);
	buddy_slab_refile(cache, slab);
	atomic_dec(&cache->unlisted);
	WRITE_ONCE(cache->nr_slabs, cache->nr_slabs + 1);
	cache->nr_empty++;
}

static struct buddy_page *first_slab(const struct hlist_head *list)
{
	return hlist_entry_safe(list->first, struct buddy_page, link);
}

/* A slab with free objects that is @cpu's or nobody's. */
struct buddy_page *buddy_slab_find(struct buddy_cache *cache, unsigned int zone, int cpu)
{
	struct buddy_page *own = cpu < 0 ? NULL : first_slab(&buddy_stash_of(cache, cpu)->slabs);

	return own ?: first_slab(&cache->zones[zone].partial) ?:
		      first_slab(&cache->zones[zone].empty);
}

/* A slab with free objects that is any CPU's. */
struct buddy_page *buddy_slab_find_elsewhere(struct buddy_cache *cache, unsigned int zone)
{
	int cpu;

	if (!cache->max_width || !buddy_cache_nr_free(cache))
		return NULL;
	for_each_cpu_wrap(cpu, cpu_possible_mask, cache->donor) {
		struct buddy_page *slab = first_slab(&buddy_stash_of(cache, cpu)->slabs);

		if (slab && buddy_slab_arena(cache, slab)->zone == zone) {
			cache->donor = cpu;
			return slab;
		}
	}
	return NULL;
}

/* What it means that an object which should be live, or in a magazine, has another @state. */
enum buddy_misuse buddy_state_misuse(const struct buddy_cache *cache, const u16 *state)
{
	u16 value = READ_ONCE(*state);
	u32 slack;

	if (!buddy_cache_is_tiny(cache) || value == BUDDY_STATE_FREE ||
	    buddy_state_is_live(&cache->head, state, &slack) ||
	    (u16)(value - BUDDY_STATE_TAG) < READ_ONCE(cache->objects->nr_magazines))
		return BUDDY_DOUBLE_FREE;
	return BUDDY_DAMAGED_STATE;
}

/*
 * A free was counted that turns out to have freed nothing: it lost a race, or
 * @state is damaged. @state may be NULL. This needs RCU alone.
 */
void buddy_slab_void_free(struct buddy_cache *cache, unsigned long addr, const u16 *state,
			  u32 slack)
{
	struct buddy_pages *pages = &cache->objects->pages;
	struct buddy_where where = buddy_pages_where(pages, addr);

	where.cache = cache->name;
	atomic_long_inc(&cache->void_frees);
	atomic_long_add(slack, &cache->void_slack);
	buddy_report(&pages->log, state ? buddy_state_misuse(cache, state) : BUDDY_DOUBLE_FREE,
		     where, NULL);
}

static void add_uses(struct buddy_cache *cache, struct buddy_page *slab, unsigned int count)
{
	cache->nr_empty -= count && !slab->in_use;
	slab->in_use += count;
	WRITE_ONCE(cache->out, cache->out + count);
	buddy_slab_refile(cache, slab);
}

/* Add to @batch the objects whose bits are in @mask and in the slab's @word. Returns how many. */
static __always_inline unsigned int take_word(struct buddy_cache *cache, const struct parts *parts,
					      unsigned int word, unsigned long mask,
					      struct buddy_batch *batch)
{
	const struct buddy_label *labels = buddy_label_at(&parts->arena->head, parts->base);
	struct buddy_slot *next = batch->top - batch->count;
	const struct buddy_slot *end = batch->top - batch->wanted;
	unsigned long free = parts->bits[word] & mask, base = parts->base;
	u16 *states = parts->states, state = batch->state;
	unsigned int taken;

	for (taken = 0; free && next > end; taken++, free &= free - 1) {
		unsigned int index = word * BITS_PER_LONG + __ffs(free);
		unsigned long offset = buddy_object_offset(cache, index);

		if (likely(buddy_state_swap(&states[index], BUDDY_STATE_FREE, state)))
			buddy_slot_set(--next, (struct buddy_slot){
				(void *)base + offset, labels + (offset >> PAGE_SHIFT), index });
		else
			buddy_slab_void_free(cache, base + offset, &states[index], 0);
	}
	WRITE_ONCE(parts->bits[word], (parts->bits[word] & ~mask) | free);
	batch->count = batch->top - next;
	return taken;
}

/* Add to @batch from a slab with free objects, the lowest first; for a CPU, from the colour. */
void buddy_slab_take(struct buddy_cache *cache, struct buddy_page *slab, struct buddy_batch *batch)
{
	unsigned int first = batch->cpu < 0 ? 0 : cache->colour, word = BIT_WORD(first), taken = 0;
	unsigned long mask = ~0UL << first % BITS_PER_LONG;
	struct parts parts = parts_of(cache, slab);

	lockdep_assert_held(&cache->lock);
	while (slab->in_use + taken < cache->per_slab && batch->count < batch->wanted) {
		if (parts.bits[word] & mask)
			taken += take_word(cache, &parts, word, mask, batch);
		if (++word == BITS_TO_LONGS(cache->per_slab))
			word = 0;
		mask = ~0UL;
	}
	if (batch->cpu >= 0)
		slab->home = batch->cpu < U16_MAX ? batch->cpu + 1 : 0;
	add_uses(cache, slab, taken);
}

/* Take back @count objects of one slab, whose states are free. Returns it if it is now empty. */
struct buddy_page *buddy_slab_give(struct buddy_cache *cache, const struct buddy_arena *arena,
				   const struct buddy_slot *slot, unsigned int count)
{
	unsigned long base = (unsigned long)slot->object & ~cache->slab_mask;
	unsigned long *bits = buddy_slab_bits(cache, arena, base);
	struct buddy_page *slab = buddy_arena_page(arena, base);
	const struct buddy_slot *end = slot + count;
	bool was_full = slab->in_use == cache->per_slab;

	lockdep_assert_held(&cache->lock);
	for (; slot < end; slot++) {
		unsigned long *word = bits + BIT_WORD(slot->index), bit = BIT_MASK(slot->index);

		if (unlikely(*word & bit)) {
			buddy_slab_void_free(cache, (unsigned long)slot->object, NULL,
					     buddy_slot_slack(cache, slot));
			count--;
		}
		WRITE_ONCE(*word, *word | bit);
	}
	WRITE_ONCE(cache->out, cache->out - count);
	slab->in_use -= count;
	if (!count || (!was_full && slab->in_use))
		return NULL;
	buddy_slab_refile(cache, slab);
	cache->nr_empty += !slab->in_use;
	return slab->in_use ? NULL : slab;
}

/* Count as in use each object whose state belies its bit. Returns whether there was one. */
bool buddy_slab_reconcile(struct buddy_cache *cache, struct buddy_page *slab)
{
	struct parts parts = parts_of(cache, slab);
	unsigned int found = 0;
	unsigned long bit;

	for_each_set_bit(bit, parts.bits, cache->per_slab) {
		if (READ_ONCE(parts.states[bit]) == BUDDY_STATE_FREE)
			continue;
		__clear_bit(bit, parts.bits);
		buddy_slab_void_free(cache, parts.base + buddy_object_offset(cache, bit),
				     &parts.states[bit], 0);
		found++;
	}
	if (found)
		add_uses(cache, slab, found);
	return found;
}

static bool all_are_free(const struct buddy_cache *cache, const u16 *states)
{
	const unsigned long *word = (const unsigned long *)states;
	unsigned long wrong = 0;

	while ((const u16 *)word < states + cache->per_slab)
		wrong |= READ_ONCE(*word++) ^ (ULONG_MAX / U16_MAX * BUDDY_STATE_FREE);
	return !wrong;
}

static void give_back(struct buddy_cache *cache, struct buddy_page *slab, const struct parts *parts)
{
	struct buddy_pages *pages = &cache->objects->pages;

	if (buddy_watched())
		buddy_note(pages, BUDDY_EVENT_SLAB_RELEASE, parts->arena, parts->base,
			   cache->slab_size, cache->name);
	/* What no free has wiped. */
	if (pages->wipes && (cache->args.ctor || buddy_cache_is_tiny(cache)))
		buddy_fill((void *)parts->base, 0, cache->slab_size);
	WRITE_ONCE(slab->owner, BUDDY_OWNER_NONE);
	cache->objects->slab_bytes -= cache->slab_size;
	buddy_pages_give(pages, parts->arena, parts->base, cache->slab_size);
}

/*
 * Take the labels off an empty slab, unless a state says that it is not. Whoever
 * finds them off meanwhile looks again under the cache's or the pages' lock.
 */
static bool unlabel(struct buddy_cache *cache, struct buddy_page *slab, const struct parts *parts)
{
	label(cache, parts, NULL);
	/* A tag that is stored too late for the scan is then refused by its label. */
	smp_mb();
	if (likely(all_are_free(cache, parts->states)) || !buddy_slab_reconcile(cache, slab))
		return true;
	label(cache, parts, cache);
	return false;
}

/* Release an empty slab. A destructor may call the allocator, so such slabs wait on @dead. */
void buddy_slab_remove(struct buddy_cache *cache, struct buddy_page *slab, struct hlist_head *dead)
{
	unsigned long flags = buddy_pages_lock(&cache->objects->pages);
	struct parts parts = parts_of(cache, slab);

	if (unlabel(cache, slab, &parts)) {
		hlist_del_init(&slab->link);
		WRITE_ONCE(cache->nr_slabs, cache->nr_slabs - 1);
		cache->nr_empty--;
		if (cache->args.dtor) {
			atomic_inc(&cache->unlisted);
			hlist_add_head(&slab->link, dead);
		} else {
			give_back(cache, slab, &parts);
		}
	}
	buddy_pages_unlock(&cache->objects->pages, flags);
}

/* With no lock held, in the RCU read side in which the slabs were removed. */
void buddy_slab_bury(struct buddy_cache *cache, struct hlist_head *dead)
{
	struct hlist_node *next;
	struct buddy_page *slab;

	hlist_for_each_entry_safe(slab, next, dead, link) {
		struct parts parts = parts_of(cache, slab);
		unsigned long flags;

		visit_objects(cache, parts.base, READ_ONCE(cache->args.dtor));
		flags = buddy_pages_lock(&cache->objects->pages);
		give_back(cache, slab, &parts);
		atomic_dec(&cache->unlisted);
		buddy_pages_unlock(&cache->objects->pages, flags);
	}
}
