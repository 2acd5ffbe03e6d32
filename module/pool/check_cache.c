// SPDX-License-Identifier: GPL-2.0-only
/* The checker: slabs, magazines, and each cache's counts. The CPU caches are closed. */
#include <linux/bitmap.h>
#include <linux/cpumask.h>
#include <linux/uaccess.h>

#include "object/slab_layer.h"
#include "pool/check.h"

bool buddy_verify(char *verdict, bool holds, const char *format, ...)
{
	va_list args;

	if (holds || *verdict)
		return holds;
	va_start(args, format);
	vsnprintf(verdict, BUDDY_VERDICT_MAX, format, args);
	va_end(args);
	return false;
}

static bool is_linked(const struct hlist_node *link)
{
	struct hlist_node *back, **forth;

	return link->pprev && !get_kernel_nofault(back, link->pprev) && back == link &&
	       (!link->next ||
		(!get_kernel_nofault(forth, &link->next->pprev) && forth == &link->next));
}

static bool is_mapped(const struct buddy_cache *cache, const struct buddy_slab *slab)
{
	size_t offset;

	for (offset = 0; offset < buddy_slab_mapped_bytes(cache, slab); offset += PAGE_SIZE) {
		const struct buddy_map_entry *entry =
			buddy_map_entry(&cache->head.map, slab->base + offset);

		if (entry->cache != cache ||
		    entry->states != slab->states + (offset >> cache->head.shift))
			return false;
	}
	return true;
}

/* Count an object that is out of its slab. Returns false if its state does not say so. */
static bool tally_object(const struct buddy_cache *cache, const struct buddy_slab *slab,
			 unsigned int index, struct buddy_tally *tally)
{
	const struct buddy_object object = buddy_slab_object(cache, slab, index);
	u32 slack;

	if (buddy_object_is_used(&object, &slack)) {
		tally->live++;
		tally->slack += slack;
		return true;
	}
	tally->parked++;
	return (u16)(READ_ONCE(*object.state) - BUDDY_STATE_TAG) <
	       READ_ONCE(cache->objects->nr_magazines);
}

static bool is_filed(const struct buddy_cache *cache, const struct buddy_page *page)
{
	if (page->home)
		return page->home <= nr_cpu_ids && hlist_unhashed(&page->link) &&
		       buddy_cpu_cache_of(cache, page->home - 1)->slab == page;
	return page->in_use < page->objects ? is_linked(&page->link) : hlist_unhashed(&page->link);
}

static const char *slab_flaw(struct buddy_cache *cache, const struct buddy_arena *arena,
			     const struct buddy_slab *slab, struct buddy_tally *tally)
{
	struct buddy_page *page = slab->page;
	unsigned int i;

	if (page->arena != arena)
		return "it names another arena";
	if (page->objects != buddy_layout_objects(cache, slab->size) ||
	    page->in_use != page->objects - bitmap_weight(slab->bits, page->objects))
		return "its count of objects in use is wrong";
	if (!is_filed(cache, page))
		return "it is not on the right list";

	buddy_slab_reconcile(cache, page);
	tally->empty += !page->in_use;
	for (i = 0; i < page->objects; i++)
		if (!test_bit(i, slab->bits) && !tally_object(cache, slab, i, tally))
			return "an object's state is impossible";
	return NULL;
}

static const char *flaw_at(struct buddy_cache *cache, const struct buddy_arena *arena,
			   const struct buddy_slab *slab, struct buddy_tally *tally)
{
	/* It may be with its constructor or its destructor. */
	if (!buddy_cache_at(arena, slab->base)) {
		tally->in_transit++;
		return NULL;
	}
	tally->slabs++;
	tally->objects += cache->of_pages ? 1 : slab->page->objects;
	if (!is_mapped(cache, slab))
		return "a page's entry in the address map is wrong";
	if (!cache->of_pages)
		return slab_flaw(cache, arena, slab, tally);
	return tally_object(cache, slab, 0, tally) ? NULL : "its state is impossible";
}

/* Returns how many entries of the map the slab accounts for. */
unsigned long buddy_check_slab(struct buddy_check *check, struct buddy_arena *arena,
			       unsigned long addr, struct buddy_cache *cache)
{
	const struct buddy_slab slab = buddy_slab_at(cache, arena, addr);
	unsigned long flags, entries = 0;
	const char *flaw = NULL;

	rcu_read_lock();
	spin_lock_irqsave(&cache->lock, flags);
	spin_lock(&cache->objects->pages.lock);
	/* It may have been released since the walk saw it. */
	if (slab.page->owner == cache->id) {
		flaw = flaw_at(cache, arena, &slab, &check->tallies[cache->id]);
		if (buddy_cache_at(arena, addr))
			entries = buddy_slab_mapped_bytes(cache, &slab) >> PAGE_SHIFT;
	}
	spin_unlock(&cache->objects->pages.lock);
	spin_unlock_irqrestore(&cache->lock, flags);
	rcu_read_unlock();
	buddy_verify(check->fault, !flaw, "slab of %s at arena %u offset %lu: %s", cache->name,
		     arena->number, addr - arena->run.start, flaw);
	return entries;
}

/* The slots in use, as the depots and the CPU caches count them. */
static unsigned long count_slots(const struct buddy_cache *cache)
{
	unsigned long slots = 0;
	unsigned int node;
	int id;

	for_each_possible_cpu(id) {
		const struct buddy_cpu_cache *cpu = buddy_cpu_cache_of(cache, id);
		const struct buddy_magazine *previous = READ_ONCE(cpu->previous);

		slots += READ_ONCE(cpu->maglist.count) + buddy_cpu_count(&cpu->head) +
			 (previous ? READ_ONCE(previous->count) : 0);
	}
	for (node = 0; node < cache->objects->pages.nr_nodes; node++)
		slots += READ_ONCE(cache->nodes[node].maglist.count);
	return slots;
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
	buddy_verify(check->doubt, tally->parked == audit.slots - audit.stale,
		     "cache %s: a freed object is in no magazine", cache->name);

	spin_lock_irqsave(&cache->lock, flags);
	/* The slack of a free that lost a race is not known. */
	raced = audit.stale || atomic_long_read(&cache->lost_frees);
	buddy_verify(check->doubt, tally->live + tally->parked == cache->out &&
		     tally->live == buddy_cache_live(cache) + cache->lent + audit.stale &&
		     (raced || tally->slack == buddy_cache_slack(cache)),
		     "cache %s: its account of objects is wrong", cache->name);
	buddy_verify(check->doubt, tally->slabs == cache->nr_slabs &&
		     tally->objects == cache->nr_objects &&
		     tally->in_transit == atomic_read(&cache->in_transit) &&
		     tally->empty == cache->nr_empty,
		     "cache %s: its count of slabs is wrong", cache->name);
	spin_unlock_irqrestore(&cache->lock, flags);
}
