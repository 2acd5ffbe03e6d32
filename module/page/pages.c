// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which arenas a pool has. An arena is attached (numbered, mapped and counted),
 * listed (open to searches), retired (out of the accounts at once, from any
 * context), and reaped (released, once no lookup can still see it).
 */
#include <linux/nodemask.h>
#include <linux/topology.h>

#include "base/compat.h"
#include "page/place.h"

#define FIRST_DIRECTORY_SHIFT	1

/* Under layout_lock, if the pool uses that. */
static gfp_t layout_gfp(const struct buddy_pages *pages)
{
	return buddy_pages_grow_atomically(pages) ? GFP_ATOMIC | __GFP_NOWARN : GFP_KERNEL;
}

static struct buddy_directory *new_directory(const struct buddy_pages *pages, unsigned int shift,
					     gfp_t gfp)
{
	unsigned long bits = ((unsigned long)pages->nr_zones * BUDDY_ORDERS) << shift;
	struct buddy_directory *directory;
	size_t head = struct_size(directory, arenas, BIT(shift));
	size_t bytes = head + buddy_bitset_bytes(bits);

	/* As in buddy_map_build(), an atomic caller must not reach vmalloc(). */
	directory = gfpflags_allow_blocking(gfp) ? kvzalloc(bytes, gfp) : kzalloc(bytes, gfp);
	if (!directory)
		return NULL;
	directory->shift = shift;
	directory->bytes = bytes;
	buddy_bitset_init(&directory->has_free, bits, (void *)directory + head);
	return directory;
}

static void reap_later(struct work_struct *work)
{
	struct buddy_pages *pages = container_of(work, struct buddy_pages, reaper);
	unsigned int noio = buddy_arenas_lock(pages);

	buddy_pages_reap(pages);
	buddy_arenas_unlock(pages, noio);
}

/* numa_mem_id() will not do: x86 lets it name a node that has no memory. */
static int find_homes(struct buddy_pages *pages)
{
	int node, other;

	pages->homes = kvcalloc(pages->nr_zones, sizeof(*pages->homes), GFP_KERNEL);
	if (!pages->homes)
		return -ENOMEM;
	for (node = 0; node < pages->nr_zones; node++) {
		int least = INT_MAX;

		for_each_node_state(other, N_NORMAL_MEMORY) {
			if (node_distance(node, other) < least) {
				least = node_distance(node, other);
				pages->homes[node] = other;
			}
		}
	}
	return 0;
}

/* The fields that are fixed at creation are set. buddy_pages_exit() follows, also an error. */
int buddy_pages_init(struct buddy_pages *pages)
{
	struct buddy_directory *directory = new_directory(pages, FIRST_DIRECTORY_SHIFT, GFP_KERNEL);
	struct buddy_map *map = buddy_map_build(NULL, 0, NULL, GFP_KERNEL);

	spin_lock_init(&pages->lock);
	mutex_init(&pages->arenas_lock);
	spin_lock_init(&pages->layout_lock);
	INIT_LIST_HEAD(&pages->retired);
	INIT_WORK(&pages->reaper, reap_later);
	if (!directory || !map) {
		kvfree(directory);
		kvfree(map);
		return -ENOMEM;
	}
	RCU_INIT_POINTER(pages->directory, directory);
	RCU_INIT_POINTER(pages->lookup->map, map);
	return pages->nr_zones > 1 ? find_homes(pages) : 0;
}

static void release(struct buddy_pages *pages, struct buddy_arena *arena)
{
	struct buddy_run run = arena->run;

	run.size += arena->tail;
	buddy_arena_destroy(arena);
	if (pages->source)
		pages->source->release(pages->dev, &run);
}

/* Nothing else may be using the pool. */
void buddy_pages_exit(struct buddy_pages *pages)
{
	struct buddy_directory *directory;
	struct buddy_arena *arena, *next;
	unsigned int number;

	cancel_work_sync(&pages->reaper);
	list_for_each_entry_safe(arena, next, &pages->retired, link)
		if (!arena->attached)
			release(pages, arena);
	directory = rcu_dereference_protected(pages->directory, true);
	for (number = 0; directory && number < BIT(directory->shift); number++)
		if (directory->arenas[number])
			release(pages, directory->arenas[number]);
	kvfree(pages->homes);
	kvfree(directory);
	kvfree(rcu_dereference_protected(pages->lookup->map, true));
}

struct buddy_where buddy_pages_where(const struct buddy_pages *pages, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pages_find(pages, addr);

	if (!arena)
		return (struct buddy_where){ .arena = -1 };
	return (struct buddy_where){ .arena = arena->number, .offset = addr - arena->run.start };
}

/* The first page that has had more references dropped than taken, as by kfree(). */
struct buddy_where buddy_pages_find_dropped(const struct buddy_pages *pages)
{
	const struct buddy_arena *arena;
	unsigned long addr;

	if (!pages->source || !pages->source->references)
		return (struct buddy_where){ .arena = -1 };
	buddy_for_each_arena(arena, pages) {
		for (addr = arena->run.start; buddy_arena_holds(arena, addr); addr += PAGE_SIZE)
			if (pages->source->references(addr) < 0)
				return (struct buddy_where){ arena->number,
							     addr - arena->run.start };
		cond_resched();
	}
	return (struct buddy_where){ .arena = -1 };
}

/* The first arena from @number on that is not retired. */
struct buddy_arena *buddy_pages_next_arena(const struct buddy_pages *pages, unsigned int number)
{
	const struct buddy_directory *directory;
	struct buddy_arena *arena = NULL;

	rcu_read_lock();
	for (directory = buddy_pages_directory(pages); !arena && number < BIT(directory->shift);
	     number++) {
		arena = READ_ONCE(directory->arenas[number]);
		if (arena && READ_ONCE(arena->retired))
			arena = NULL;
	}
	rcu_read_unlock();
	return arena;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_pages_next_arena);

static int double_directory(struct buddy_pages *pages)
{
	struct buddy_directory *old = buddy_pages_directory(pages), *new;
	unsigned long flags, number;

	if (BIT(old->shift) == BUDDY_MAX_ARENAS)
		return -ENOMEM;
	new = new_directory(pages, old->shift + 1, layout_gfp(pages));
	if (!new)
		return -ENOMEM;
	memcpy(new->arenas, old->arenas, sizeof(old->arenas[0]) << old->shift);

	/* An arena at a time. Changes to those that are done reach both directories. */
	for (number = 0; number < BIT(old->shift); number++) {
		flags = buddy_pages_lock(pages);
		buddy_directory_update(new, old->arenas[number], 0);
		old->successor = new;
		old->copied = number + 1;
		if (old->copied == BIT(old->shift))
			rcu_assign_pointer(pages->directory, new);
		buddy_pages_unlock(pages, flags);
		if (!buddy_pages_grow_atomically(pages))
			cond_resched();
	}
	kvfree_rcu(old, rcu);
	return 0;
}

static int lowest_unused_number(struct buddy_pages *pages)
{
	const struct buddy_directory *directory = buddy_pages_directory(pages);
	int number;

	for (number = 0; number < BIT(directory->shift); number++)
		if (!directory->arenas[number])
			return number;
	return double_directory(pages) ?: number;
}

static int add_to_map(struct buddy_pages *pages, struct buddy_arena *arena)
{
	struct buddy_map *old = buddy_pages_dereference(pages, pages->lookup->map), *new;
	const struct buddy_directory *directory = buddy_pages_directory(pages);

	if (buddy_map_try_add(old, arena))
		return 0;
	new = buddy_map_build(directory->arenas, BIT(directory->shift), arena, layout_gfp(pages));
	if (!new)
		return -ENOMEM;
	rcu_assign_pointer(pages->lookup->map, new);
	kvfree_rcu(old, rcu);
	return 0;
}

/* An initial arena lasts as long as its pool. Beside others it is no use as a first guess. */
static void count_arenas(struct buddy_pages *pages, int change)
{
	const struct buddy_arena *first = buddy_pages_directory(pages)->arenas[0];
	struct buddy_arena_head *sole = &pages->lookup->sole;

	WRITE_ONCE(pages->nr_arenas, pages->nr_arenas + change);
	if (!first || first->kind != BUDDY_ARENA_INITIAL)
		return;
	if (!sole->labels)
		*sole = first->head;
	WRITE_ONCE(sole->size, pages->nr_arenas == 1 ? first->head.size : 0);
}

static int attach_locked(struct buddy_pages *pages, struct buddy_arena *arena)
{
	int number = lowest_unused_number(pages);
	unsigned long flags;

	/* An atomic caller may have used the room since this one looked. */
	if (number < 0 || arena->run.size > (pages->max_size ?: SIZE_MAX) - READ_ONCE(pages->total))
		return -ENOMEM;
	arena->number = number;
	arena->zone = pages->nr_zones > 1 ? arena->run.node : 0;
	if (add_to_map(pages, arena))
		return -ENOMEM;
	pages->table_bytes += sizeof(*arena) + arena->table_bytes + arena->annex_bytes;

	flags = buddy_pages_lock(pages);
	/* Pairs with the lockless readers in buddy_pages_next_arena(). */
	smp_store_release(&buddy_pages_directory(pages)->arenas[number], arena);
	arena->attached = true;
	count_arenas(pages, 1);
	pages->total += arena->run.size;
	pages->free += arena->run.size;
	if (arena->kind == BUDDY_ARENA_ADDED)
		pages->added += arena->run.size;
	if (buddy_watched())
		buddy_note(pages, BUDDY_EVENT_GROW, arena, arena->run.start, arena->run.size, NULL);
	buddy_pages_unlock(pages, flags);
	return 0;
}

/* Take over a built arena, unless this fails. Until it is listed, only the caller can use it. */
int buddy_pages_attach(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp)
{
	int err = buddy_arena_add_annex(arena, pages->annex_per_page, gfp);
	unsigned long flags;

	if (err || !gfpflags_allow_blocking(gfp))
		return err ?: attach_locked(pages, arena);
	lockdep_assert_held(&pages->arenas_lock);
	flags = buddy_layout_lock(pages);
	err = attach_locked(pages, arena);
	buddy_layout_unlock(pages, flags);
	return err;
}

/* Have an arena that could not be attached released. Any context. */
void buddy_pages_discard(struct buddy_pages *pages, struct buddy_arena *arena)
{
	unsigned long flags = buddy_pages_lock(pages);

	list_add(&arena->link, &pages->retired);
	buddy_pages_unlock(pages, flags);
	queue_work(system_dfl_wq, &pages->reaper);
}

void buddy_pages_list(struct buddy_pages *pages, struct buddy_arena *arena)
{
	unsigned long flags = buddy_pages_lock(pages);

	arena->listed = true;
	buddy_pages_publish(pages, arena);
	if (arena->kind == BUDDY_ARENA_ADDED &&
	    !(pages->spare && buddy_arena_is_empty(pages->spare)))
		pages->spare = arena;
	WRITE_ONCE(pages->additions, pages->additions + 1);
	buddy_pages_unlock(pages, flags);
}

/* Give every arena, now and later, a zeroed table that is for the layers above to fill. */
int buddy_pages_add_annex(struct buddy_pages *pages, size_t per_page)
{
	unsigned long flags = buddy_layout_lock(pages);
	struct buddy_arena *arena;

	lockdep_assert_held(&pages->arenas_lock);
	pages->annex_per_page = per_page;
	buddy_layout_unlock(pages, flags);
	buddy_for_each_arena(arena, pages) {
		if (arena->annex)
			continue;
		if (buddy_arena_add_annex(arena, per_page, GFP_KERNEL))
			return -ENOMEM;
		flags = buddy_layout_lock(pages);
		pages->table_bytes += arena->annex_bytes;
		buddy_layout_unlock(pages, flags);
	}
	return 0;
}

/* Take an empty arena out of service. buddy_pages_reap() finishes the job. */
void buddy_pages_retire(struct buddy_pages *pages, struct buddy_arena *arena)
{
	lockdep_assert_held(&pages->lock);
	arena->listed = false;
	buddy_pages_publish(pages, arena);
	WRITE_ONCE(arena->retired, true);
	list_add(&arena->link, &pages->retired);

	count_arenas(pages, -1);
	pages->total -= arena->free;
	pages->free -= arena->free;
	pages->excluded -= arena->excluded;
	if (arena->kind == BUDDY_ARENA_ADDED)
		pages->added -= arena->run.size;
	if (pages->spare == arena)
		pages->spare = NULL;
	if (buddy_watched())
		buddy_note(pages, BUDDY_EVENT_SHRINK, arena, arena->run.start, arena->run.size,
			   NULL);
}

/* Cut an arena that is all in use down to @size. buddy_pages_reap() finishes the job. */
void buddy_pages_truncate(struct buddy_pages *pages, struct buddy_arena *arena, size_t size)
{
	size_t tail = arena->run.size - size;

	lockdep_assert_held(&pages->lock);
	if (buddy_watched())
		buddy_note(pages, BUDDY_EVENT_SHRINK, arena, arena->run.start + size, tail, NULL);
	WRITE_ONCE(arena->head.size, size);
	WRITE_ONCE(arena->run.size, size);
	arena->tree.end -= tail >> pages->geometry.unit_shift;
	arena->tail += tail;
	pages->total -= tail;
	pages->has_tails = true;
	queue_work(system_dfl_wq, &pages->reaper);
}

static void release_tails(struct buddy_pages *pages)
{
	struct buddy_arena *arena;

	buddy_for_each_arena(arena, pages) {
		unsigned long flags = buddy_pages_lock(pages);
		struct buddy_run tail = { .start = buddy_arena_end(arena), .size = arena->tail };

		arena->tail = 0;
		buddy_pages_unlock(pages, flags);
		if (tail.size)
			pages->source->release(pages->dev, &tail);
	}
}

static void detach(struct buddy_pages *pages, const struct buddy_arena *arena)
{
	unsigned long flags = buddy_layout_lock(pages);

	WRITE_ONCE(buddy_pages_directory(pages)->arenas[arena->number], NULL);
	buddy_map_remove(buddy_pages_dereference(pages, pages->lookup->map), arena);
	pages->table_bytes -= sizeof(*arena) + arena->table_bytes + arena->annex_bytes;
	buddy_layout_unlock(pages, flags);
}

void buddy_pages_reap(struct buddy_pages *pages)
{
	struct buddy_arena *arena, *next;
	unsigned long flags;
	LIST_HEAD(retired);
	bool again, has_tails;

	lockdep_assert_held(&pages->arenas_lock);
	flags = buddy_pages_lock(pages);
	list_splice_init(&pages->retired, &retired);
	has_tails = pages->has_tails;
	pages->has_tails = false;
	buddy_pages_unlock(pages, flags);
	if (has_tails)
		release_tails(pages);
	if (list_empty(&retired))
		return;

	list_for_each_entry(arena, &retired, link)
		if (arena->attached)
			detach(pages, arena);
	/* Expedited, because callers that need to grow wait behind this. */
	do {
		synchronize_rcu_expedited();
		again = false;
		list_for_each_entry(arena, &retired, link)
			again |= arena->attached && arena->kind != BUDDY_ARENA_DEDICATED &&
				 pages->forget(pages, arena);
	} while (again);
	list_for_each_entry_safe(arena, next, &retired, link)
		release(pages, arena);
}
