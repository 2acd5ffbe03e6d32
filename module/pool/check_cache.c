// SPDX-License-Identifier: GPL-2.0-only
/* The checker: slabs, magazines, and each cache's counts. The magazines are closed. */
#include <linux/cpumask.h>
#include <linux/uaccess.h>

#include "object/magazine.h"
#include "object/slab.h"
#include "pool/check.h"

static bool is_linked(const struct list_head *link)
{
	struct list_head *back, *forth;

	return !get_kernel_nofault(back, &link->next->prev) && back == link &&
	       !get_kernel_nofault(forth, &link->prev->next) && forth == link;
}

static unsigned int free_list_length(const struct buddy_cache *cache, const struct buddy_page *slab)
{
	unsigned int index = slab->first_free, length = 0;

	for (; index != BUDDY_NO_OBJECT; index = (u16)(slab->states[index] - BUDDY_STATE_FREE))
		if (index >= cache->per_slab || ++length > cache->per_slab)
			return UINT_MAX;
	return length;
}

/* Add up a slab's states, and return how many objects are out of it. */
static unsigned int tally_states(const struct buddy_cache *cache, const u16 *states,
				 struct buddy_tally *tally)
{
	unsigned int out = 0, i;

	for (i = 0; i < cache->per_slab; i++) {
		u16 state = READ_ONCE(states[i]);

		out += state <= BUDDY_MAX_SLACK || state == BUDDY_STATE_HELD;
		tally->held += state == BUDDY_STATE_HELD;
		tally->slack += state <= BUDDY_MAX_SLACK ? state : 0;
	}
	tally->slabs++;
	tally->out += out;
	return out;
}

static const char *slab_flaw(const struct buddy_cache *cache, const struct buddy_arena *arena,
			     unsigned long addr, struct buddy_tally *tally)
{
	struct buddy_page *slab = buddy_arena_page(arena, addr);
	const u16 *states = cache->of_pages ? &slab->state : buddy_slab_states(cache, arena, addr);
	unsigned int out, i;

	for (i = 0; i < buddy_slab_labels(cache); i++)
		if (slab[i].owner != cache->id || slab[i].states != states)
			return "a page's descriptor is wrong";
	out = tally_states(cache, states, tally);
	if (cache->of_pages)
		return out ? NULL : "its state is impossible";

	tally->empty += !slab->in_use;
	if (slab->arena != arena->number)
		return "it names another arena";
	if (slab->in_use != (cache->pinned == slab ? out + 1 : out))
		return "its count of objects in use is wrong";
	if (free_list_length(cache, slab) != cache->per_slab - out)
		return "its free list is broken";
	/* An empty one may be with its constructor or destructor, and on no list. */
	if (slab->in_use && out < cache->per_slab && !is_linked(&slab->link))
		return "it is not on the partial list";
	return NULL;
}

void buddy_check_slab(struct buddy_check *check, const struct buddy_arena *arena,
		      unsigned long addr, struct buddy_cache *cache)
{
	const char *flaw = NULL;
	unsigned long flags;

	spin_lock_irqsave(&cache->lock, flags);
	spin_lock(&cache->objects->pages.lock);
	/* It may have been released since the walk saw it. */
	if (buddy_arena_page(arena, addr)->owner == cache->id)
		flaw = slab_flaw(cache, arena, addr, &check->tallies[cache->id]);
	spin_unlock(&cache->objects->pages.lock);
	spin_unlock_irqrestore(&cache->lock, flags);
	buddy_verify(check->fault, !flaw, "slab of %s at arena %u offset %lu: %s", cache->name,
		     arena->number, addr - arena->run.start, flaw);
}

static bool is_held_object(const struct buddy_cache *cache, const struct buddy_slot *slot)
{
	unsigned long addr = (unsigned long)slot->object, index = buddy_cache_index(cache, addr);
	const struct buddy_arena *arena = buddy_pages_find(&cache->objects->pages, addr);
	const struct buddy_page *page = arena ? buddy_arena_page(arena, addr) : NULL;

	return page && page->owner == cache->id && index < cache->per_slab &&
	       slot->state == &page->states[index] && *slot->state == BUDDY_STATE_HELD;
}

static const char *magazine_flaw(const struct buddy_cache *cache,
				 const struct buddy_magazine *magazine)
{
	unsigned int i, j;

	if (magazine->count > cache->capacity)
		return "holds more than it can";
	for (i = 0; i < magazine->count; i++) {
		if (!is_held_object(cache, &magazine->slots[i]))
			return "holds what is no free object of its cache";
		for (j = 0; j < i; j++)
			if (magazine->slots[j].object == magazine->slots[i].object)
				return "holds an object twice";
	}
	return NULL;
}

void buddy_check_cache(struct buddy_check *check, struct buddy_cache *cache)
{
	const struct buddy_tally *tally = &check->tallies[cache->id];
	unsigned long held = 0, slack = 0, unlisted, flags;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct buddy_magazine *magazine = per_cpu_ptr(cache->magazines, cpu);
		const char *flaw;

		spin_lock_irqsave(&cache->lock, flags);
		flaw = magazine_flaw(cache, magazine);
		held += magazine->count;
		slack += magazine->slack;
		spin_unlock_irqrestore(&cache->lock, flags);
		buddy_verify(check->fault, !flaw, "CPU %d's magazine of %s %s", cpu, cache->name,
			     flaw);
	}

	spin_lock_irqsave(&cache->lock, flags);
	buddy_verify(check->doubt, tally->held == held,
		     "cache %s: a freed object is in no magazine, or in two", cache->name);
	buddy_verify(check->doubt, tally->out == cache->out && tally->slack == slack + cache->slack,
		     "cache %s: its account of objects is wrong", cache->name);
	unlisted = atomic_read(&cache->unlisted);
	buddy_verify(check->doubt, tally->slabs == cache->nr_slabs + unlisted &&
		     tally->empty == cache->nr_empty + unlisted,
		     "cache %s: its count of slabs is wrong", cache->name);
	spin_unlock_irqrestore(&cache->lock, flags);
}
