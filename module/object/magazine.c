// SPDX-License-Identifier: GPL-2.0-only
/*
 * A pool's supply of magazines. A fixed pool sets them all aside when it is made. One that
 * grows allocates them as it needs them, and frees them after a drain.
 */
#include <linux/cpumask.h>
#include <linux/hash.h>
#include <linux/sched.h>

#include "object/depot.h"
#include "object/layout.h"

/* A pool has a byte of magazines for so many of its own. A large one can afford more. */
#define SMALL_POOL_SHARE	128
#define LARGE_POOL_SHARE	80
#define GROWING_POOL_SHARE	32
#define LARGE_POOL		SZ_16M
/* That serves two CPUs. Each further one gets magazines for the classes of a busy heap. */
#define MAGAZINES_PER_CPU	96
/* Each has a tag of its own. */
#define MAX_MAGAZINES		(BUDDY_STATE_DEFERRED - BUDDY_STATE_TAG)

#define FILTER_BITS		10

static size_t magazine_bytes(const struct buddy_objects *objects)
{
	return sizeof(struct buddy_magazine) + objects->magazine_slots * sizeof(void *);
}

void buddy_magazines_init(struct buddy_objects *objects)
{
	size_t size = max(objects->pages.max_size, objects->pages.size);
	size_t bytes = size >= SZ_1G ? BUDDY_MAX_MAGAZINE_BYTES : size >= SZ_32M ? 512 : 256;

	objects->magazine_slots = (bytes - sizeof(struct buddy_magazine)) / sizeof(void *);
}

static unsigned int quota(const struct buddy_objects *objects)
{
	const struct buddy_pages *pages = &objects->pages;
	size_t total = READ_ONCE(pages->total), small = min_t(size_t, total, LARGE_POOL);
	size_t per_cpu = min_t(size_t, buddy_cpu_budget(objects) / PAGE_SIZE, MAGAZINES_PER_CPU);
	size_t bytes = small / SMALL_POOL_SHARE + (total - small) / LARGE_POOL_SHARE;
	unsigned int cpus = num_online_cpus();

	if (pages->flags & BUDDY_NO_PERCPU)
		return 0;
	/* It stands in for a kernel cache, whose whole working set may come and go. */
	if (pages->standalone)
		return MAX_MAGAZINES;
	if (pages->max_size)
		bytes = total / GROWING_POOL_SHARE;
	else
		cpus -= min(cpus, 2U);
	return min_t(size_t, MAX_MAGAZINES, bytes / magazine_bytes(objects) + 2 + cpus * per_cpu);
}

/* Give the shared depot one more empty magazine, if the pool may have that many. */
bool buddy_magazine_add(struct buddy_objects *objects, gfp_t gfp)
{
	unsigned int most = quota(objects);
	struct buddy_magazine *magazine;
	unsigned long flags;
	bool added;

	if (READ_ONCE(objects->nr_magazines) >= most)
		return false;
	magazine = kmalloc_node(magazine_bytes(objects), gfp, objects->pages.bound_node);
	if (!magazine)
		return false;
	*magazine = (struct buddy_magazine){};
	INIT_LIST_HEAD(&magazine->link);

	flags = buddy_shared_depot_lock(objects);
	added = objects->nr_magazines < most;
	if (added) {
		magazine->tag = BUDDY_STATE_TAG + objects->nr_magazines;
		RCU_INIT_POINTER(magazine->older, rcu_access_pointer(objects->magazines));
		rcu_assign_pointer(objects->magazines, magazine);
		WRITE_ONCE(objects->nr_magazines, objects->nr_magazines + 1);
		buddy_depot_put_empty(&objects->shared, magazine);
	}
	buddy_depot_unlock(&objects->shared, flags);
	if (!added)
		kfree(magazine);
	return added;
}

/* Bring a fixed pool's supply up to its size and to the CPUs that are online. May sleep. */
int buddy_magazines_provide(struct buddy_objects *objects)
{
	if (objects->pages.max_size)
		return 0;
	while (buddy_magazine_add(objects, GFP_KERNEL))
		cond_resched();
	return READ_ONCE(objects->nr_magazines) < quota(objects) ? -ENOMEM : 0;
}

static void free_all_from(struct buddy_magazine *magazine)
{
	struct buddy_magazine *older;

	for (; magazine; magazine = older) {
		older = rcu_dereference_protected(magazine->older, true);
		kfree(magazine);
	}
}

static void free_after_audits(struct rcu_head *rcu)
{
	free_all_from(container_of(rcu, struct buddy_magazine, rcu));
}

/* If a growing pool has just been drained, free its magazines. No slot can have their tags. */
void buddy_magazines_release(struct buddy_objects *objects)
{
	unsigned long flags = buddy_shared_depot_lock(objects);
	struct buddy_magazine *newest = NULL;

	if (objects->pages.max_size && objects->shared.nr_empty == objects->nr_magazines) {
		newest = rcu_dereference_protected(objects->magazines, true);
		RCU_INIT_POINTER(objects->magazines, NULL);
		WRITE_ONCE(objects->nr_magazines, 0);
		WRITE_ONCE(objects->shared.nr_empty, 0);
		INIT_LIST_HEAD(&objects->shared.empty);
	}
	buddy_depot_unlock(&objects->shared, flags);
	if (newest)
		call_rcu(&newest->rcu, free_after_audits);
}

void buddy_magazines_exit(struct buddy_objects *objects)
{
	free_all_from(rcu_dereference_protected(objects->magazines, true));
}

size_t buddy_magazines_metadata(const struct buddy_objects *objects)
{
	return READ_ONCE(objects->nr_magazines) * magazine_bytes(objects) +
	       num_possible_cpus() * sizeof(struct buddy_depot);
}

/* Whether the object has the magazine's tag, and has not also gone back to its slab. */
static bool is_parked(const struct buddy_cache *cache, const struct buddy_magazine *magazine,
		      unsigned long addr)
{
	struct buddy_object object;
	struct buddy_arena *arena;
	struct buddy_slab slab;
	unsigned long index;

	if (!buddy_cache_find(cache, addr, &object))
		return false;
	arena = buddy_pages_arena_in(&cache->objects->pages, object.leaf, addr);
	if (!arena || arena->kind == BUDDY_ARENA_EXTENT)
		return false;
	/* The entry may have passed to a slab with fewer states since, so it is not followed. */
	slab = buddy_slab_at(cache, arena, addr);
	index = buddy_object_index(cache, addr - slab.base);
	if (!buddy_arena_holds(arena, slab.base) ||
	    !buddy_arena_holds(arena, slab.base + slab.size - 1) || index >= cache->per_slab)
		return false;
	return READ_ONCE(*buddy_slab_object(cache, &slab, index).state) == magazine->tag &&
	       (cache->of_pages || !test_bit(index, slab.bits));
}

static bool is_listed_below(const struct buddy_magazine *magazine, unsigned int slot,
			    const void *object)
{
	while (slot--)
		if (READ_ONCE(magazine->slots[slot]) == object)
			return true;
	return false;
}

static void audit_magazine(const struct buddy_cache *cache, const struct buddy_magazine *magazine,
			   struct buddy_audit *audit)
{
	const struct buddy_cpu_head *loader = READ_ONCE(magazine->loader);
	/* Its CPU may be using it. */
	unsigned int count = loader ? data_race(buddy_cpu_count(loader)) :
				      READ_ONCE(magazine->count);
	unsigned long filter[BIT(FILTER_BITS) / BITS_PER_LONG] = {};
	unsigned int slot;

	for (slot = 0; slot < min(count, cache->objects->magazine_slots); slot++) {
		const void *object = READ_ONCE(magazine->slots[slot]);
		u32 hash = hash_64((unsigned long)object, FILTER_BITS);
		bool twin = (filter[BIT_WORD(hash)] & BIT_MASK(hash)) &&
			    is_listed_below(magazine, slot, object);
		/* As with the count, its CPU may be changing the copy. */
		bool miscopied = loader && slot == count - 1 && data_race(loader->top) != object;

		filter[BIT_WORD(hash)] |= BIT_MASK(hash);
		audit->slots++;
		if (!twin && !miscopied && is_parked(cache, magazine, (unsigned long)object))
			continue;
		audit->stale++;
		audit->stale_bytes += cache->stride;
		audit->stale_requested += cache->head.size;
	}
}

/* Look at every slot, with no lock. The result means nothing unless the pool was at rest. */
struct buddy_audit buddy_magazines_audit(const struct buddy_objects *objects,
					 const struct buddy_cache *only)
{
	const struct buddy_magazine *magazine = rcu_dereference(objects->magazines);
	struct buddy_audit audit = {};

	/* The states of tiny objects may go with their slab while they are read. */
	kasan_disable_current();
	for (; magazine; magazine = rcu_dereference(magazine->older)) {
		const struct buddy_cache *cache = READ_ONCE(magazine->cache);

		if (cache && (!only || cache == only))
			audit_magazine(cache, magazine, &audit);
	}
	kasan_enable_current();
	return audit;
}
