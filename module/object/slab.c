// SPDX-License-Identifier: GPL-2.0-only
/*
 * Slabs. The free objects of one form a list through their states, so nothing
 * is ever written into an object. A slab is on its cache's partial list exactly
 * while it has a free object.
 */
#include "object/slab.h"

/* Giving a slab back costs a few hundred instructions, so one flush does only so many. */
#define MAX_RELEASES	4

static void visit_objects(const struct buddy_cache *cache, unsigned long base,
			  void (*visit)(void *object, void *data))
{
	unsigned int i;

	for (i = 0; visit && i < cache->per_slab; i++)
		visit((void *)base + i * cache->stride + cache->front, cache->args.data);
}

static struct buddy_page *format(struct buddy_cache *cache, struct buddy_place place)
{
	struct buddy_page *slab = buddy_arena_page(place.arena, place.addr);
	u16 *states = buddy_slab_states(cache, place.arena, place.addr);
	unsigned long i, last = cache->per_slab - 1;

	for (i = 0; i < last; i++)
		states[i] = BUDDY_STATE_FREE + i + 1;
	states[last] = BUDDY_STATE_FREE + BUDDY_NO_OBJECT;
	slab->arena = place.arena->number;
	slab->first_free = 0;
	slab->in_use = 0;
	atomic_inc(&cache->unlisted);
	for (i = 0; i < buddy_slab_labels(cache); i++)
		buddy_page_label(&slab[i], cache, states);
	if (buddy_watched())
		buddy_note(&cache->objects->pages, BUDDY_EVENT_SLAB_CREATE, place.arena, place.addr,
			   cache->slab_size, cache->name);
	return slab;
}

/* A constructed slab for buddy_slab_add(), or NULL. With a constructor, hold no lock. */
struct buddy_page *buddy_slab_make(struct buddy_cache *cache, unsigned int zone, bool may_sleep)
{
	struct buddy_need need = buddy_slab_need(cache, zone, may_sleep);
	unsigned long flags = buddy_pages_lock(&cache->objects->pages);
	struct buddy_place place = buddy_pages_search(&cache->objects->pages, &need, &flags);
	struct buddy_page *slab = place.arena ? format(cache, place) : NULL;

	buddy_pages_unlock(&cache->objects->pages, flags);
	if (slab)
		visit_objects(cache, place.addr, cache->args.ctor);
	return slab;
}

void buddy_slab_add(struct buddy_cache *cache, struct buddy_page *slab)
{
	lockdep_assert_held(&cache->lock);
	list_add_tail(&slab->link, &cache->partial[buddy_slab_arena(cache, slab)->zone]);
	atomic_dec(&cache->unlisted);
	cache->nr_slabs++;
	cache->nr_empty++;
}

static void release(struct buddy_cache *cache, struct buddy_page *slab)
{
	struct buddy_arena *arena = buddy_slab_arena(cache, slab);
	unsigned long base = buddy_page_address(arena, slab), flags, i;

	visit_objects(cache, base, cache->args.dtor);
	flags = buddy_pages_lock(&cache->objects->pages);
	if (buddy_watched())
		buddy_note(&cache->objects->pages, BUDDY_EVENT_SLAB_RELEASE, arena, base,
			   cache->slab_size, cache->name);
	for (i = 0; i < buddy_slab_labels(cache); i++)
		WRITE_ONCE(slab[i].owner, BUDDY_OWNER_NONE);
	atomic_dec(&cache->unlisted);
	buddy_pages_give(&cache->objects->pages, arena, base, cache->slab_size);
	buddy_pages_unlock(&cache->objects->pages, flags);
}

/* A destructor may call the allocator, so such slabs wait on @dead until the lock is dropped. */
static void remove_slab(struct buddy_cache *cache, struct buddy_page *slab, struct list_head *dead)
{
	list_del(&slab->link);
	cache->nr_slabs--;
	atomic_inc(&cache->unlisted);
	if (cache->args.dtor)
		list_add(&slab->link, dead);
	else
		release(cache, slab);
}

void buddy_slab_bury(struct buddy_cache *cache, struct list_head *dead)
{
	struct buddy_page *slab, *next;

	rcu_read_lock();
	list_for_each_entry_safe(slab, next, dead, link)
		release(cache, slab);
	rcu_read_unlock();
}

/* Take up to @wanted objects from a slab on the partial list. */
unsigned int buddy_slab_take_from(struct buddy_cache *cache, struct buddy_page *slab,
				  struct buddy_slot *slots, unsigned int wanted)
{
	const struct buddy_arena *arena = buddy_slab_arena(cache, slab);
	void *base = (void *)buddy_page_address(arena, slab);
	size_t index = slab->first_free, per_slab = cache->per_slab, stride = cache->stride;
	struct buddy_slot *slot = slots;
	u16 *states = slab->states;

	lockdep_assert_held(&cache->lock);
	while (index < per_slab && slot < slots + wanted) {
		/* The states may lie past the last object, where an overrun can reach them. */
		size_t next = (u16)(READ_ONCE(states[index]) - BUDDY_STATE_FREE);

		if (unlikely(next >= per_slab && next != BUDDY_NO_OBJECT)) {
			buddy_report_damage(&cache->objects->pages.log, "damaged slab states",
					    buddy_objects_where(cache->objects,
								(unsigned long)base),
					    (void *)&states[index] - base);
			index = BUDDY_NO_OBJECT;
			/* Count one object as in use for ever, so that the slab is never reused. */
			cache->nr_empty -= !slab->in_use++;
			break;
		}
		WRITE_ONCE(states[index], BUDDY_STATE_HELD);
		*slot++ = (struct buddy_slot){ base + index * stride, &states[index] };
		index = next;
	}

	cache->nr_empty -= !slab->in_use;
	slab->in_use += slot - slots;
	slab->first_free = index;
	if (index == BUDDY_NO_OBJECT)
		list_del(&slab->link);
	return slot - slots;
}

/* Take up to @wanted objects. Only the first may open a new slab, to keep the pool tight. */
unsigned int buddy_slab_take(struct buddy_cache *cache, unsigned int zone,
			     struct buddy_slot *slots, unsigned int wanted)
{
	struct list_head *partial = &cache->partial[zone];
	unsigned int count = 0;
	struct buddy_page *slab;

	while (count < wanted) {
		if (list_empty(partial)) {
			slab = count || cache->args.ctor ? NULL :
							   buddy_slab_make(cache, zone, false);
			if (!slab)
				break;
			buddy_slab_add(cache, slab);
		}
		slab = list_first_entry(partial, struct buddy_page, link);
		count += buddy_slab_take_from(cache, slab, slots + count, wanted - count);
	}
	return count;
}

/* A named cache keeps one empty slab, to spare its constructor. Returns whether the slab went. */
static bool slab_emptied(struct buddy_cache *cache, struct buddy_page *slab,
			 struct list_head *dead)
{
	if (cache->nr_slabs > cache->min_slabs &&
	    (cache->nr_empty || cache->kind != BUDDY_CACHE_NAMED)) {
		remove_slab(cache, slab, dead);
		return true;
	}
	list_move_tail(&slab->link, &cache->partial[buddy_slab_arena(cache, slab)->zone]);
	cache->nr_empty++;
	return false;
}

/* Drop one of a slab's uses. Returns whether that released it. */
bool buddy_slab_put(struct buddy_cache *cache, struct buddy_page *slab, struct list_head *dead)
{
	return !--slab->in_use && slab_emptied(cache, slab, dead);
}

/* Give back objects from the end of @slots, at least one. Returns how many are left. */
unsigned int buddy_slab_give(struct buddy_cache *cache, const struct buddy_slot *slots,
			     unsigned int count, struct list_head *dead)
{
	const struct buddy_arena *arena = &buddy_map_vacant;
	unsigned int releases = 0;

	lockdep_assert_held(&cache->lock);
	while (count) {
		const struct buddy_slot *slot = &slots[--count];
		unsigned long base = (unsigned long)slot->object & ~cache->slab_mask;
		struct buddy_page *slab;

		if (unlikely(!buddy_arena_holds(arena, base)))
			arena = buddy_pages_find(&cache->objects->pages, base);
		slab = buddy_arena_page(arena, base);
		if (slab->first_free == BUDDY_NO_OBJECT)
			list_add(&slab->link, &cache->partial[arena->zone]);
		WRITE_ONCE(*slot->state, BUDDY_STATE_FREE + slab->first_free);
		slab->first_free = slot->state - slab->states;
		if (buddy_slab_put(cache, slab, dead) && ++releases == MAX_RELEASES)
			break;
	}
	return count;
}

/* Release one empty slab beyond the cache's reserve, if there is one. */
bool buddy_slab_drop_empty(struct buddy_cache *cache, struct list_head *dead)
{
	unsigned int zone;

	lockdep_assert_held(&cache->lock);
	if (!cache->nr_empty || cache->nr_slabs <= cache->min_slabs)
		return false;
	for (zone = 0; zone < cache->objects->pages.nr_zones; zone++) {
		struct list_head *partial = &cache->partial[zone];
		struct buddy_page *slab;

		if (list_empty(partial))
			continue;
		slab = list_last_entry(partial, struct buddy_page, link);
		if (!slab->in_use) {
			cache->nr_empty--;
			remove_slab(cache, slab, dead);
			return true;
		}
	}
	return false;
}
