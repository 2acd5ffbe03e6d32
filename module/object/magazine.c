// SPDX-License-Identifier: GPL-2.0-only
/* A pool's supply of magazines, and the void slots in them. */
#include <linux/cpumask.h>
#include <linux/hash.h>
#include <linux/sched.h>

#include "object/magazine.h"
#include "object/shelf.h"
#include "object/slab.h"

/* One magazine for so many bytes is 1% of a pool. A large one can afford half as much again. */
#define BYTES_PER_MAGAZINE	(160 * SZ_1K)
#define LARGE_POOL		SZ_16M
/* That serves two CPUs. Each further one gets magazines for the windows of a busy heap. */
#define MAGAZINES_PER_CPU	48
/* A pool that starts small and grows needs more than its first bytes would earn. */
#define LEAST_GROWING		SZ_4M
#define MAX_MAGAZINES		(BUDDY_STATE_END - BUDDY_STATE_TAG)
#define MAX_WORKING_SET		512
#define MAX_ATOMIC_RACK		5

#define MAGAZINE_BYTES \
	(sizeof(struct buddy_magazine) + BUDDY_MAGAZINE_SLOTS * sizeof(struct buddy_slot))

#define FILTER_BITS		10

/* Such a pool stands in for a kernel cache, whose whole working set may come and go. */
static unsigned int wanted_for_one_cache(const struct buddy_objects *objects)
{
	size_t total = READ_ONCE(objects->pages.total);
	size_t each = BUDDY_MAGAZINE_SLOTS * max_t(size_t, objects->only_stride, BUDDY_SIDE_STRIDE);

	return min_t(size_t, MAX_MAGAZINES, min_t(size_t, total / each, MAX_WORKING_SET) +
		     total / BYTES_PER_MAGAZINE + 2 * num_online_cpus());
}

static unsigned int magazines_wanted(const struct buddy_objects *objects)
{
	const struct buddy_pages *pages = &objects->pages;
	size_t size = pages->source ? pages->size + READ_ONCE(pages->added) :
				      READ_ONCE(pages->total);
	size_t windows = buddy_windows_budget(objects) / PAGE_SIZE;
	unsigned int cpus = num_online_cpus();
	size_t beyond;

	if (pages->flags & BUDDY_NO_PERCPU)
		return 0;
	if (pages->elastic)
		return READ_ONCE(pages->total) ? wanted_for_one_cache(objects) : 0;
	size = max(size, min_t(size_t, pages->max_size, LEAST_GROWING));
	beyond = size - min_t(size_t, size, LARGE_POOL);
	/* To libbuddy an unused slot is only address space, which counts once the heap is large. */
	size = (size - beyond) * BUDDY_BATCH_SCALE +
	       beyond / 2 * 3 / (BUDDY_BATCH_SCALE * BUDDY_WORK_SCALE);
	return min_t(size_t, MAX_MAGAZINES, size / BYTES_PER_MAGAZINE + 2 +
		     (cpus > 2 ? cpus - 2 : 0) * min_t(size_t, windows, MAGAZINES_PER_CPU));
}

static size_t rack_bytes(unsigned int count)
{
	return sizeof(struct buddy_rack) + count * MAGAZINE_BYTES;
}

/* Add @count to the @first that there were, unless another caller has added some. */
static int add_rack(struct buddy_objects *objects, unsigned int first, unsigned int count,
		    gfp_t gfp)
{
	struct buddy_rack *rack = buddy_table_alloc(rack_bytes(count), objects->pages.node, gfp);
	struct buddy_slot *slots;
	unsigned long flags;
	LIST_HEAD(empties);
	unsigned int i;
	bool in_time;

	if (!rack)
		return -ENOMEM;
	slots = (void *)rack + sizeof(*rack) + count * sizeof(struct buddy_magazine);
	/* The last is used first. The first may evict an arena's first states; see TABLE_SKEW. */
	for (i = 0; i < count; i++) {
		rack->magazines[i].slots = slots + i * BUDDY_MAGAZINE_SLOTS;
		rack->magazines[i].tag = BUDDY_STATE_TAG + first + i;
		list_add(&rack->magazines[i].link, &empties);
	}
	rack->count = count;

	flags = buddy_depot_lock(objects);
	in_time = objects->nr_magazines == first;
	if (in_time) {
		rack->next = objects->racks;
		smp_store_release(&objects->racks, rack);	/* pairs with first_rack() */
		WRITE_ONCE(objects->nr_magazines, first + count);
		list_splice_tail(&empties, &objects->depot.empties);
		WRITE_ONCE(objects->depot.nr_empties, objects->depot.nr_empties + count);
	}
	buddy_shelf_unlock(&objects->depot, flags);
	if (!in_time)
		buddy_table_free(rack, rack_bytes(count));
	return 0;
}

static struct buddy_rack *first_rack(const struct buddy_objects *objects)
{
	return smp_load_acquire(&objects->racks);	/* pairs with add_rack() */
}

/* Bring the supply up to the pool's size and the CPUs that are online. */
int buddy_magazines_provide(struct buddy_objects *objects, gfp_t gfp)
{
	unsigned int most = gfpflags_allow_blocking(gfp) ? MAX_MAGAZINES : MAX_ATOMIC_RACK;
	unsigned int wanted = magazines_wanted(objects), have;
	int err = 0;

	while (!err && (have = READ_ONCE(objects->nr_magazines)) < wanted)
		err = add_rack(objects, have, min(wanted - have, most), gfp);
	return err;
}

void buddy_magazines_free(struct buddy_objects *objects)
{
	struct buddy_rack *rack, *next;

	for (rack = objects->racks; rack; rack = next) {
		next = rack->next;
		buddy_table_free(rack, rack_bytes(rack->count));
	}
}

size_t buddy_magazines_metadata(const struct buddy_objects *objects)
{
	return READ_ONCE(objects->nr_magazines) * MAGAZINE_BYTES +
	       num_possible_cpus() * sizeof(struct buddy_shelf);
}

static bool forget_in(struct buddy_magazine *magazine, const struct buddy_arena *arena)
{
	size_t bytes = (arena->span >> PAGE_SHIFT) * sizeof(struct buddy_label);
	static const struct buddy_label nowhere;
	unsigned int i = BUDDY_MAGAZINE_SLOTS;
	bool found = false;

	/* From the top, so that a slot which is moving down is not missed. */
	while (i--) {
		const struct buddy_label *label = READ_ONCE(magazine->slots[i].label);

		if ((unsigned long)label - (unsigned long)arena->head.labels < bytes) {
			cmpxchg(&magazine->slots[i].label, label, &nowhere);
			found = true;
		}
	}
	return found;
}

/*
 * Make the slots that lead into a retired arena's labels lead nowhere. Only void
 * and unused ones can. Returns whether there was one, which a hit may be reading.
 */
bool buddy_magazines_forget(struct buddy_pages *pages, const struct buddy_arena *arena)
{
	struct buddy_rack *rack = first_rack(container_of(pages, struct buddy_objects, pages));
	bool found = false;
	unsigned int i;

	for (; rack; rack = rack->next) {
		for (i = 0; i < rack->count; i++)
			if (READ_ONCE(rack->magazines[i].cache))
				found |= forget_in(&rack->magazines[i], arena);
		cond_resched();
	}
	return found;
}

/* Count and report a slot that has failed its check. */
void buddy_magazine_void(const struct buddy_magazine *magazine, const struct buddy_slot *slot)
{
	const struct buddy_label *label = READ_ONCE(slot->label);
	struct buddy_cache *cache = magazine->cache;

	buddy_slab_void_free(cache, (unsigned long)slot->object,
			     buddy_label_cache(label) == cache ? label->states + slot->index : NULL,
			     buddy_slot_slack(cache, slot));
}

/* A slab whose release is being tried has its label off for a moment, under the cache's lock. */
bool buddy_magazine_verify_again(const struct buddy_magazine *magazine,
				 const struct buddy_slot *slot, u16 **state)
{
	unsigned long flags = buddy_cache_lock(magazine->cache);
	bool valid = buddy_slot_verify(slot, magazine->cache, &magazine->tag, state);

	if (!valid)
		buddy_magazine_void(magazine, slot);
	buddy_cache_unlock(magazine->cache, flags);
	return valid;
}

/*
 * Whether the object is parked in the magazine, and has not also gone back to its
 * slab. The slot and its label may be changing, so they are compared and never followed.
 */
static bool is_parked(const struct buddy_cache *cache, const struct buddy_magazine *magazine,
		      const struct buddy_slot *slot)
{
	unsigned long addr = (unsigned long)READ_ONCE(slot->object);
	unsigned long index = buddy_object_index(cache, addr), base = addr & ~cache->slab_mask;
	const struct buddy_arena *arena = buddy_pages_find(&cache->objects->pages, addr);

	if (!arena || buddy_cache_at(arena, addr) != cache || index >= cache->per_slab ||
	    READ_ONCE(slot->label) != buddy_label_at(&arena->head, addr) ||
	    READ_ONCE(slot->index) != index ||
	    READ_ONCE(buddy_slab_states(cache, arena, base)[index]) != magazine->tag)
		return false;
	return cache->of_pages || !test_bit(index, buddy_slab_bits(cache, arena, base));
}

/* The slots of a magazine in use are those below its count, and those of its window. */
struct used_slots {
	unsigned int count;
	unsigned int from;
	unsigned int to;
};

static unsigned int next_slot(const struct used_slots *used, unsigned int slot)
{
	return slot < used->count ? slot : max(slot, used->from);
}

static struct used_slots used_slots_of(const struct buddy_magazine *magazine)
{
	const struct buddy_window *window = READ_ONCE(magazine->window);
	unsigned int count = min_t(unsigned int, READ_ONCE(magazine->count), BUDDY_MAGAZINE_SLOTS);
	unsigned long from = window ? READ_ONCE(window->base) - magazine->slots : 0;
	unsigned long more = window ? buddy_window_count(window) : 0;

	if (!more || from < count || from > BUDDY_MAGAZINE_SLOTS ||
	    more > BUDDY_MAGAZINE_SLOTS - from)
		return (struct used_slots){ count, count, count };
	return (struct used_slots){ count, from, from + more };
}

static bool is_listed_below(const struct buddy_magazine *magazine, const struct used_slots *used,
			    unsigned int above, const void *object)
{
	unsigned int slot;

	for (slot = next_slot(used, 0); slot < above; slot = next_slot(used, slot + 1))
		if (READ_ONCE(magazine->slots[slot].object) == object)
			return true;
	return false;
}

static void audit_magazine(const struct buddy_cache *cache, const struct buddy_magazine *magazine,
			   struct buddy_audit *audit)
{
	unsigned long filter[BIT(FILTER_BITS) / BITS_PER_LONG] = {};
	struct used_slots used = used_slots_of(magazine);
	unsigned int slot;

	for (slot = next_slot(&used, 0); slot < used.to; slot = next_slot(&used, slot + 1)) {
		const void *object = READ_ONCE(magazine->slots[slot].object);
		u32 hash = hash_64((unsigned long)object, FILTER_BITS);
		bool twin = (filter[BIT_WORD(hash)] & BIT_MASK(hash)) &&
			    is_listed_below(magazine, &used, slot, object);

		filter[BIT_WORD(hash)] |= BIT_MASK(hash);
		audit->slots++;
		if (!twin && is_parked(cache, magazine, &magazine->slots[slot]))
			continue;
		audit->voids++;
		audit->void_bytes += cache->stride;
		audit->void_requested +=
			cache->head.size - buddy_slot_slack(cache, &magazine->slots[slot]);
	}
}

/* Look at every slot, with no lock. The result means nothing unless the pool was at rest. */
struct buddy_audit buddy_magazines_audit(const struct buddy_objects *objects,
					 const struct buddy_cache *only)
{
	const struct buddy_rack *rack = first_rack(objects);
	struct buddy_audit audit = {};
	unsigned int i;

	/* The states of tiny objects may go with their slab while they are read. */
	kasan_disable_current();
	for (; rack; rack = rack->next) {
		for (i = 0; i < rack->count; i++) {
			const struct buddy_cache *cache = READ_ONCE(rack->magazines[i].cache);

			if (cache && (!only || cache == only))
				audit_magazine(cache, &rack->magazines[i], &audit);
		}
	}
	kasan_enable_current();
	return audit;
}
