// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "page/map.h"

/* Device memory is not counted in the machine's, and gets its buckets from these. */
#define LEAST_BUCKETS	SZ_8K

/* The furthest that a private view of the buckets is shifted. */
#define MAX_SHIFT	255

static struct buddy_map shared_view;
static DEFINE_SPINLOCK(map_lock);	/* guards the chains, and each leaf but for its entries */

static struct buddy_map_leaf *marked[2];	/* by parity, under map_lock */

/* Never written. For a leaf that lies inside one extent, where no object can start. */
static struct buddy_map_entry *no_entries;

/* For a machine with so many @pages. buddy_map_stop() follows, also an error. */
int buddy_map_start(unsigned long pages)
{
	unsigned long count = roundup_pow_of_two(max_t(unsigned long, pages / BUDDY_LEAF_PAGES,
						       LEAST_BUCKETS));

	shared_view.mask = count - 1;
	shared_view.buckets = kvcalloc(count + MAX_SHIFT, sizeof(*shared_view.buckets), GFP_KERNEL);
	no_entries = kzalloc(PAGE_SIZE, GFP_KERNEL);
	return shared_view.buckets && no_entries ? 0 : -ENOMEM;
}

void buddy_map_stop(void)
{
	/* For the leaves and arenas that wait for a grace period. */
	rcu_barrier();
	kvfree(shared_view.buckets);
	shared_view.buckets = NULL;
	kfree(no_entries);
}

/* Its buckets are NULL if the module, built in, has failed to start. */
struct buddy_map buddy_map_view(const void *private_to)
{
	struct buddy_map view = shared_view;
	static atomic_t serial;

	if (private_to && view.buckets)
		view.buckets += 1 + (unsigned int)atomic_inc_return(&serial) % MAX_SHIFT;
	view.salt = (unsigned long)private_to;
	return view;
}

/* The parts of a leaf that were allocated with no lock held, and that it may turn out to lack. */
struct spares {
	struct buddy_map_leaf *leaf;
	struct buddy_map_entry *entries;
	struct buddy_arena **arenas;
};

enum lack { LACKS_NOTHING, LACKS_LEAF, LACKS_ENTRIES, LACKS_ARENAS };

static struct buddy_map_leaf __rcu **bucket_of(const struct buddy_map *map, unsigned long addr)
{
	return &map->buckets[buddy_map_key(addr) & map->mask];
}

static enum lack find_lack(const struct buddy_map_leaf *leaf, const struct spares *spares,
			   bool needs_entries, bool needs_arenas)
{
	if (!leaf && !spares->leaf)
		return LACKS_LEAF;
	if (needs_entries && (!leaf || leaf->entries == no_entries) && !spares->entries)
		return LACKS_ENTRIES;
	if (needs_arenas && (!leaf || !leaf->arenas) && !spares->arenas)
		return LACKS_ARENAS;
	return LACKS_NOTHING;
}

static struct buddy_map_leaf *link_leaf(const struct buddy_map *map, unsigned long addr,
					struct buddy_map_leaf *leaf)
{
	*leaf = (struct buddy_map_leaf){
		.key = buddy_map_key(addr),
		.entries = no_entries,
		.salt = map->salt,
		.bucket = bucket_of(map, addr),
	};
	RCU_INIT_POINTER(leaf->next, rcu_access_pointer(*bucket_of(map, addr)));
	rcu_assign_pointer(*bucket_of(map, addr), leaf);
	return leaf;
}

/* Enter [@start, @end), which lies in one leaf, or tell which part that takes is missing. */
static enum lack try_add(const struct buddy_map *map, struct buddy_arena *arena,
			 unsigned long start, unsigned long end, struct spares *spares)
{
	bool whole = end - start == BUDDY_LEAF_BYTES && !arena->run.mapping;
	bool has_slabs = arena->kind != BUDDY_ARENA_EXTENT;
	struct buddy_map_leaf *leaf = buddy_map_leaf(map, start);
	enum lack lack = find_lack(leaf, spares, has_slabs, !whole);

	if (lack)
		return lack;
	if (!leaf) {
		leaf = link_leaf(map, start, spares->leaf);
		spares->leaf = NULL;
	}
	/* Each release here pairs with a dependency in buddy_leaf_entry() or buddy_leaf_arena(). */
	if (has_slabs && leaf->entries == no_entries) {
		smp_store_release(&leaf->entries, spares->entries);	/* see above */
		spares->entries = NULL;
	}
	if (!whole && !leaf->arenas) {
		smp_store_release(&leaf->arenas, spares->arenas);	/* see above */
		spares->arenas = NULL;
	}
	leaf->users += (end - start) >> PAGE_SHIFT;
	smp_wmb();	/* likewise, for the arena */
	if (whole)
		WRITE_ONCE(leaf->whole, arena);
	for (; !whole && start != end; start += PAGE_SIZE)
		WRITE_ONCE(leaf->arenas[buddy_leaf_index(start)], arena);
	return LACKS_NOTHING;
}

static bool allocate(struct spares *spares, enum lack lack, int node, gfp_t gfp)
{
	if (lack == LACKS_LEAF) {
		spares->leaf = kmalloc_node(buddy_table_padded(sizeof(*spares->leaf), gfp), gfp,
					    node);
		return spares->leaf;
	}
	if (lack == LACKS_ENTRIES) {
		spares->entries = buddy_table_page_alloc(PAGE_SIZE, node, gfp);
		return spares->entries;
	}
	spares->arenas = buddy_table_page_alloc(BUDDY_LEAF_PAGES * sizeof(void *), node, gfp);
	return spares->arenas;
}

/* The end of the part of [@start, @end) that lies in one leaf. The last leaf's end may wrap. */
static unsigned long end_in_leaf(unsigned long start, unsigned long end)
{
	return start + min(end - start, BUDDY_LEAF_BYTES - start % BUDDY_LEAF_BYTES);
}

int buddy_map_add(const struct buddy_map *map, struct buddy_arena *arena, gfp_t gfp)
{
	unsigned long start = arena->run.start, end = buddy_arena_end(arena), flags;
	struct spares spares = {};
	enum lack lack;

	do {
		rcu_read_lock();
		spin_lock_irqsave(&map_lock, flags);
		lack = try_add(map, arena, start, end_in_leaf(start, end), &spares);
		spin_unlock_irqrestore(&map_lock, flags);
		rcu_read_unlock();
		if (!lack)
			start = end_in_leaf(start, end);
	} while (start != end && (!lack || allocate(&spares, lack, arena->run.node, gfp)));

	/* Another caller has supplied these meanwhile. */
	kfree(spares.leaf);
	buddy_table_page_free(spares.entries);
	buddy_table_page_free(spares.arenas);
	return lack ? -ENOMEM : 0;
}

static void free_leaf(struct rcu_head *rcu)
{
	struct buddy_map_leaf *leaf = container_of(rcu, struct buddy_map_leaf, rcu);

	if (leaf->entries != no_entries)
		buddy_table_page_free(leaf->entries);
	buddy_table_page_free(leaf->arenas);
	kfree(leaf);
}

/* Returns the leaf if nothing uses it any more, and it has left its chain. */
static struct buddy_map_leaf *unlink_if_unused(struct buddy_map_leaf *leaf)
{
	struct buddy_map_leaf __rcu **link = leaf->bucket;

	if (leaf->users)
		return NULL;
	while (rcu_access_pointer(*link) != leaf)
		link = &buddy_map_follow(*link)->next;
	rcu_assign_pointer(*link, buddy_map_follow(leaf->next));
	return leaf;
}

/* Returns the leaf if that was the last of it. An arena is only ever cut from its end. */
static struct buddy_map_leaf *remove_from_leaf(const struct buddy_map *map,
					       const struct buddy_arena *arena, unsigned long start,
					       unsigned long end)
{
	struct buddy_map_leaf *leaf = buddy_map_leaf(map, start);
	unsigned long addr;

	if (!leaf)
		return NULL;
	if (leaf->whole == arena) {
		leaf->users -= (end - start) >> PAGE_SHIFT;
		if (IS_ALIGNED(start, BUDDY_LEAF_BYTES))
			WRITE_ONCE(leaf->whole, NULL);
	}
	for (addr = start; leaf->arenas && addr != end; addr += PAGE_SIZE) {
		if (leaf->arenas[buddy_leaf_index(addr)] != arena)
			continue;
		WRITE_ONCE(leaf->arenas[buddy_leaf_index(addr)], NULL);
		leaf->users--;
	}
	return unlink_if_unused(leaf);
}

void buddy_map_remove(const struct buddy_map *map, const struct buddy_arena *arena,
		      unsigned long start, unsigned long end)
{
	struct buddy_map_leaf *unused;
	unsigned long flags;

	for (; start != end; start = end_in_leaf(start, end)) {
		rcu_read_lock();
		spin_lock_irqsave(&map_lock, flags);
		unused = remove_from_leaf(map, arena, start, end_in_leaf(start, end));
		spin_unlock_irqrestore(&map_lock, flags);
		rcu_read_unlock();
		if (unused)
			call_rcu(&unused->rcu, free_leaf);
		cond_resched();
	}
}

void buddy_map_mark(const struct buddy_map_leaf *found, unsigned long addr, unsigned int parity)
{
	struct buddy_map_leaf *leaf = (struct buddy_map_leaf *)found;
	struct buddy_leaf_marks *marks = &leaf->marks[parity];
	unsigned long flags;

	if (test_bit(buddy_leaf_index(addr), marks->pages))
		return;
	set_bit(buddy_leaf_index(addr), marks->pages);
	if (READ_ONCE(marks->next))
		return;
	spin_lock_irqsave(&map_lock, flags);
	/* Only a bad free can meet a leaf that has left the map. */
	if (!marks->next && leaf->users) {
		leaf->users++;
		WRITE_ONCE(marks->next, marked[parity] ?: leaf);
		marked[parity] = leaf;
	}
	spin_unlock_irqrestore(&map_lock, flags);
}

/* Take the first leaf off a list. */
static void unmark(struct buddy_map_leaf *leaf, unsigned int parity)
{
	struct buddy_leaf_marks *marks = &leaf->marks[parity];
	struct buddy_map_leaf *unused;
	unsigned long flags;

	rcu_read_lock();
	spin_lock_irqsave(&map_lock, flags);
	marked[parity] = marks->next == leaf ? NULL : marks->next;
	*marks = (struct buddy_leaf_marks){};
	leaf->users--;
	unused = unlink_if_unused(leaf);
	spin_unlock_irqrestore(&map_lock, flags);
	rcu_read_unlock();
	if (unused)
		call_rcu(&unused->rcu, free_leaf);
}

void buddy_map_sweep(unsigned int parity, void (*visit)(const struct buddy_map_leaf *leaf,
							unsigned long page, unsigned int parity))
{
	struct buddy_map_leaf *leaf;
	unsigned long page;

	while ((leaf = marked[parity])) {
		for_each_set_bit(page, leaf->marks[parity].pages, BUDDY_LEAF_PAGES) {
			rcu_read_lock();
			visit(leaf, leaf->key * BUDDY_LEAF_BYTES + (page << PAGE_SHIFT), parity);
			rcu_read_unlock();
			cond_resched();
		}
		unmark(leaf, parity);
	}
}
