// SPDX-License-Identifier: GPL-2.0-only
/* The checker: slabs, magazines, and each cache's counts. The magazines are closed. */
#include <linux/bitmap.h>
#include <linux/cpumask.h>
#include <linux/uaccess.h>

#include "object/store.h"
#include "pool/check.h"

static bool is_linked(const struct hlist_node *link)
{
	struct hlist_node *back, **forth;

	return link->pprev && !get_kernel_nofault(back, link->pprev) && back == link &&
	       (!link->next ||
		(!get_kernel_nofault(forth, &link->next->pprev) && forth == &link->next));
}

static bool is_labelled(const struct buddy_cache *cache, const struct buddy_arena *arena,
			unsigned long base)
{
	const u16 *states = buddy_slab_states(cache, arena, base);
	const struct buddy_label *labels = buddy_label_at(&arena->head, base);
	unsigned long i;

	for (i = 0; i < buddy_slab_labels(cache); i++)
		if (labels[i].cache != cache || labels[i].states != states)
			return false;
	return true;
}

/* Count an object that is out of the store. Returns false if its state does not say so. */
static bool tally_object(const struct buddy_cache *cache, const u16 *state,
			 struct buddy_tally *tally)
{
	u32 slack;

	if (buddy_state_is_live(&cache->head, state, &slack)) {
		tally->live++;
		tally->slack += slack;
		return true;
	}
	tally->parked++;
	return (u16)(READ_ONCE(*state) - BUDDY_STATE_TAG) < cache->objects->nr_magazines;
}

static const char *slab_flaw(struct buddy_cache *cache, const struct buddy_arena *arena,
			     unsigned long base, struct buddy_tally *tally)
{
	const unsigned long *bits = buddy_slab_bits(cache, arena, base);
	struct buddy_page *slab = buddy_arena_page(arena, base);
	const u16 *states = buddy_slab_states(cache, arena, base);
	unsigned int out = cache->per_slab - bitmap_weight(bits, cache->per_slab), i;

	if (slab->arena != arena->number)
		return "it names another arena";
	if (slab->in_use != out)
		return "its count of objects in use is wrong";
	if (out < cache->per_slab ? !is_linked(&slab->link) : !hlist_unhashed(&slab->link))
		return "it is not on the right list";

	buddy_slab_reconcile(cache, slab);
	tally->empty += !slab->in_use;
	for (i = 0; i < cache->per_slab; i++)
		if (!test_bit(i, bits) && !tally_object(cache, &states[i], tally))
			return "an object's state is impossible";
	return NULL;
}

static const char *flaw_at(struct buddy_cache *cache, const struct buddy_arena *arena,
			   unsigned long base, struct buddy_tally *tally)
{
	/* It may be with its constructor or its destructor. */
	if (!buddy_cache_at(arena, base)) {
		tally->unlisted++;
		return NULL;
	}
	tally->slabs++;
	if (!is_labelled(cache, arena, base))
		return "a page's label is wrong";
	if (!cache->of_pages)
		return slab_flaw(cache, arena, base, tally);
	return tally_object(cache, buddy_state_of(cache, arena, base), tally) ?
	       NULL : "its state is impossible";
}

/* Returns how many labels the slab accounts for. */
unsigned long buddy_check_slab(struct buddy_check *check, const struct buddy_arena *arena,
			       unsigned long addr, struct buddy_cache *cache)
{
	unsigned long flags, labels = 0;
	const char *flaw = NULL;

	spin_lock_irqsave(&cache->lock, flags);
	spin_lock(&cache->objects->pages.lock);
	/* It may have been released since the walk saw it. */
	if (buddy_arena_page(arena, addr)->owner == cache->id) {
		flaw = flaw_at(cache, arena, addr, &check->tallies[cache->id]);
		labels = buddy_cache_at(arena, addr) ? buddy_slab_labels(cache) : 0;
	}
	spin_unlock(&cache->objects->pages.lock);
	spin_unlock_irqrestore(&cache->lock, flags);
	buddy_verify(check->fault, !flaw, "slab of %s at arena %u offset %lu: %s", cache->name,
		     arena->number, addr - arena->run.start, flaw);
	return labels;
}

/* The slots in use, as the piles and the windows count them. */
static unsigned long count_slots(const struct buddy_cache *cache)
{
	unsigned long slots = 0;
	unsigned int zone;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct buddy_stash *stash = buddy_stash_of(cache, cpu);

		slots += READ_ONCE(stash->pile.count) + buddy_window_count(&stash->window);
	}
	for (zone = 0; zone < cache->objects->pages.nr_zones; zone++)
		slots += READ_ONCE(cache->zones[zone].depot.count);
	return slots;
}

static unsigned long sum_slack(const struct buddy_cache *cache)
{
	unsigned long slack = cache->slack;
	int cpu;

	for_each_possible_cpu(cpu)
		slack += READ_ONCE(buddy_stash_of(cache, cpu)->window.slack);
	return slack;
}

void buddy_check_cache(struct buddy_check *check, struct buddy_cache *cache)
{
	const struct buddy_tally *tally = &check->tallies[cache->id];
	struct buddy_audit audit;
	unsigned long flags;
	bool raced;

	rcu_read_lock();
	audit = buddy_magazines_audit(cache->objects, cache);
	rcu_read_unlock();
	buddy_verify(check->doubt, audit.slots == count_slots(cache),
		     "cache %s: its count of parked objects is wrong", cache->name);
	buddy_verify(check->doubt, tally->parked == audit.slots - audit.voids,
		     "cache %s: a freed object is in no magazine", cache->name);

	spin_lock_irqsave(&cache->lock, flags);
	/* The slack of a free that lost a race is not always known. */
	raced = audit.voids || atomic_long_read(&cache->void_frees);
	buddy_verify(check->doubt, tally->live + tally->parked == cache->out &&
		     tally->live == buddy_store_live(cache) + cache->lent + audit.voids &&
		     (raced || tally->slack == sum_slack(cache)),
		     "cache %s: its account of objects is wrong", cache->name);
	buddy_verify(check->doubt, tally->slabs == cache->nr_slabs &&
		     tally->unlisted == atomic_read(&cache->unlisted) &&
		     tally->empty == cache->nr_empty,
		     "cache %s: its count of slabs is wrong", cache->name);
	spin_unlock_irqrestore(&cache->lock, flags);
}

/* What all caches together have taken from the trees. */
void buddy_check_slab_bytes(struct buddy_check *check)
{
	const struct buddy_objects *objects = &check->pool->objects;
	const struct buddy_cache *cache;
	size_t bytes = 0;

	buddy_for_each_cache(cache, objects) {
		const struct buddy_tally *tally = &check->tallies[cache->id];

		bytes += (tally->slabs + tally->unlisted) * cache->slab_size;
	}
	buddy_verify(check->doubt, bytes == READ_ONCE(objects->slab_bytes),
		     "the pool's account of slabs is wrong");
}
