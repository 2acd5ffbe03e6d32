// SPDX-License-Identifier: GPL-2.0-only
/*
 * The life of an arena. Every change of state is made under the pool's spinlock.
 *
 *         attach             list            retire              release
 *   NEW ---------> ATTACHED -----> LISTED ----------> RETIRED -----------> freed
 *    |                |    (no tree: with its slab or extent)  ^
 *    |                `----------------------------------------|
 *    `------------- discard: it lost a race for max_size ------'
 *
 * A new arena is its maker's alone, who holds no lock while it asks for memory. An
 * attached one is mapped, numbered and counted; a listed one is also open to searches.
 * A retired one is out of the accounts at once, from any context, and waits on the one
 * list of arenas to release. It counts towards max_size until its memory has gone back.
 */
#include <linux/nodemask.h>
#include <linux/topology.h>

#include "base/compat.h"
#include "page/trace.h"

static void release_later(struct work_struct *work)
{
	buddy_pages_release(container_of(work, struct buddy_pages, releaser));
}

/* numa_mem_id() will not do: x86 lets it name a node that has no memory. */
static int find_homes(struct buddy_pages *pages)
{
	int node, other;

	pages->homes = kcalloc(pages->nr_nodes, sizeof(*pages->homes), GFP_KERNEL);
	if (!pages->homes)
		return -ENOMEM;
	for (node = 0; node < pages->nr_nodes; node++) {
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
	spin_lock_init(&pages->lock);
	mutex_init(&pages->arenas_lock);
	INIT_LIST_HEAD(&pages->releasing);
	INIT_WORK(&pages->releaser, release_later);
	pages->map = buddy_map_view(pages->source ? NULL : pages);
	if (!pages->map.buckets ||
	    buddy_directory_init(&pages->directory, pages->standalone ? 0 : pages->nr_nodes))
		return -ENOMEM;
	return pages->nr_nodes > 1 ? find_homes(pages) : 0;
}

struct buddy_where buddy_pages_where(const struct buddy_pages *pages, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pages_find(pages, addr);

	if (!arena)
		return (struct buddy_where){ .arena = -1 };
	return (struct buddy_where){ READ_ONCE(arena->number), addr - arena->run.start };
}

/* The first arena from @number on. A walker's holds of the lock are not counted. */
struct buddy_arena *buddy_pages_next_arena(struct buddy_pages *pages, unsigned int number)
{
	struct buddy_arena *arena;
	unsigned long flags;

	spin_lock_irqsave(&pages->lock, flags);
	arena = buddy_directory_find(&pages->directory, BUDDY_MARK_USED, number);
	spin_unlock_irqrestore(&pages->lock, flags);
	return arena;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_pages_next_arena);

/* The first page that has had more references dropped than taken, as by kfree(). */
struct buddy_where buddy_pages_find_dropped(struct buddy_pages *pages)
{
	const struct buddy_arena *arena;
	unsigned long addr;

	lockdep_assert_held(&pages->arenas_lock);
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

/* The caller holds the spinlock. */
size_t buddy_pages_metadata(const struct buddy_pages *pages)
{
	return pages->table_bytes +
	       (pages->held >> PAGE_SHIFT) * (BUDDY_MAP_BYTES_PER_PAGE + pages->track_bytes) +
	       pages->directory.nr_branches * buddy_branch_bytes(&pages->directory);
}

/* Bring the directory up to date with an arena's tree. */
void buddy_pages_publish(struct buddy_pages *pages, struct buddy_arena *arena)
{
	struct buddy_tables *tables = tables_of(arena);
	u32 before = tables->published;

	tables->published = arena->state == BUDDY_ARENA_LISTED ? tables->tree.orders : 0;
	buddy_directory_update(&pages->directory, arena, buddy_arena_node(arena), before,
			       tables->published);
}

/* What an attempt to attach may ask its caller to allocate, with the lock dropped. */
static int supply(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp,
		  unsigned long *flags) __must_hold(&pages->lock)
{
	size_t tracks = arena->tracks ? 0 : (arena->run.size >> PAGE_SHIFT) * pages->track_bytes;
	size_t bytes = tracks ?: buddy_branch_bytes(&pages->directory);
	void *table;

	buddy_pages_unlock(pages, *flags);
	/* The first branch is all that a small cache ever has. */
	if (READ_ONCE(pages->nr_arenas))
		bytes = buddy_table_padded(bytes, gfp);
	table = tracks ? buddy_table_alloc(bytes, arena->run.node, gfp) : kzalloc(bytes, gfp);
	*flags = buddy_pages_lock(pages);
	if (tracks)
		smp_store_release(&arena->tracks, table);	/* see buddy_arena_tracks() */
	else if (pages->directory.spare)
		kfree(table);
	else
		pages->directory.spare = table;
	return table ? 0 : -ENOMEM;
}

static int try_attach(struct buddy_pages *pages, struct buddy_arena *arena)
{
	if (pages->max_size && pages->held + arena->run.size > pages->max_size)
		return -ENOSPC;
	if (pages->track_bytes && !arena->tracks)
		return -EAGAIN;
	return buddy_directory_insert(&pages->directory, arena);
}

/*
 * Take over a built arena. -ENOSPC says that max_size has no room for it. After any
 * error the arena is the pool's all the same, and is on its way to be released.
 */
int buddy_pages_attach(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp,
		       unsigned long *flags) __acquires(&pages->lock)
{
	int err;

	arena->pool = pages;
	err = buddy_map_add(&pages->map, arena, gfp);
	*flags = buddy_pages_lock(pages);
	while (!err && (err = try_attach(pages, arena)) == -EAGAIN)
		err = supply(pages, arena, gfp, flags);
	if (err) {
		buddy_pages_discard(pages, arena);
		return err;
	}
	arena->state = BUDDY_ARENA_ATTACHED;
	pages->nr_arenas++;
	pages->table_bytes += buddy_arena_metadata(arena);
	pages->held += arena->run.size;
	pages->total += arena->run.size;
	pages->free += buddy_arena_free(arena);
	pages->peak = max(pages->peak, pages->total - pages->free);
	if (buddy_watched())
		buddy_trace(pages, BUDDY_EVENT_GROW, arena, arena->run.start, arena->run.size,
			    NULL);
	return 0;
}

/* Open an attached arena's tree to searches. */
void buddy_pages_list(struct buddy_pages *pages, struct buddy_arena *arena)
{
	lockdep_assert_held(&pages->lock);
	arena->state = BUDDY_ARENA_LISTED;
	buddy_pages_publish(pages, arena);
	if (arena->kind == BUDDY_ARENA_ADDED)
		pages->spare += arena->run.size;
	WRITE_ONCE(pages->additions, pages->additions + 1);
}

/* Give every arena, now and later, a zeroed table that is for the guard to fill. */
int buddy_pages_add_tracks(struct buddy_pages *pages, size_t per_page)
{
	unsigned long flags = buddy_pages_lock(pages);
	size_t bytes = 0;
	unsigned int number = 0;
	struct buddy_arena *arena;
	void *table = NULL;
	int node, err = 0;

	pages->track_bytes = per_page;
	/* The arena of a number may have changed by the time that its table has been allocated. */
	while (!err && (arena = buddy_directory_find(&pages->directory, BUDDY_MARK_USED, number))) {
		size_t wanted = arena->tracks ? 0 : (arena->run.size >> PAGE_SHIFT) * per_page;

		if (wanted && wanted <= bytes) {
			/* Pairs with buddy_arena_tracks(). */
			smp_store_release(&arena->tracks, table);
			table = NULL;
			wanted = 0;
		}
		number = arena->number + !wanted;
		node = arena->run.node;
		buddy_pages_unlock(pages, flags);
		kvfree(table);
		bytes = wanted;
		table = bytes ? buddy_table_alloc(bytes, node, GFP_KERNEL) : NULL;
		err = bytes && !table ? -ENOMEM : 0;
		cond_resched();
		flags = buddy_pages_lock(pages);
	}
	buddy_pages_unlock(pages, flags);
	kvfree(table);
	return err;
}

static void queue_release(struct buddy_pages *pages, struct buddy_arena *arena)
{
	lockdep_assert_held(&pages->lock);
	if (list_empty(&pages->releasing))
		queue_work(system_dfl_wq, &pages->releaser);
	list_move_tail(&arena->link, &pages->releasing);
}

/* Have a new arena released, which its maker may not be able to do in its own context. */
void buddy_pages_discard(struct buddy_pages *pages, struct buddy_arena *arena)
{
	arena->state = BUDDY_ARENA_RETIRED;
	pages->held += arena->held;
	queue_release(pages, arena);
}

static void withdraw(struct buddy_pages *pages, struct buddy_arena *arena)
{
	if (arena->kind == BUDDY_ARENA_ADDED && buddy_arena_is_empty(arena))
		pages->spare -= arena->run.size;
	arena->state = BUDDY_ARENA_RETIRED;
	if (buddy_arena_has_tree(arena))
		buddy_pages_publish(pages, arena);
	buddy_directory_remove(&pages->directory, arena);
	pages->nr_arenas--;
	pages->table_bytes -= buddy_arena_metadata(arena);
	pages->total -= arena->run.size - buddy_arena_excluded(arena);
	pages->free -= buddy_arena_free(arena);
	pages->excluded -= buddy_arena_excluded(arena);
}

/* Take an arena that holds nothing out of service. */
void buddy_pages_retire(struct buddy_pages *pages, struct buddy_arena *arena)
{
	withdraw(pages, arena);
	queue_release(pages, arena);
	if (buddy_watched())
		buddy_trace(pages, BUDDY_EVENT_SHRINK, arena, arena->run.start, arena->run.size,
			    NULL);
}

/* Cut the arena of one extent down to @size. */
void buddy_pages_truncate(struct buddy_pages *pages, struct buddy_arena *arena, size_t size)
{
	size_t tail = arena->run.size - size;

	if (buddy_watched())
		buddy_trace(pages, BUDDY_EVENT_SHRINK, arena, arena->run.start + size, tail, NULL);
	WRITE_ONCE(arena->run.size, size);
	pages->total -= tail;
	queue_release(pages, arena);
}

/*
 * Retire empty added arenas until @wanted bytes are found, and return the bytes. With
 * @only_unused, one is spared unless the last such call saw it empty and it has stayed so.
 */
size_t buddy_pages_retire_spares(struct buddy_pages *pages, size_t wanted, bool only_unused)
{
	unsigned int number = 0;
	struct buddy_arena *arena;
	size_t retired = 0;

	while (retired < wanted && READ_ONCE(pages->spare)) {
		unsigned long flags = buddy_pages_lock(pages);

		arena = buddy_directory_find(&pages->directory, BUDDY_MARK_USED, number);
		number = arena ? arena->number + 1 : 0;
		if (arena && arena->kind == BUDDY_ARENA_ADDED && buddy_arena_is_empty(arena)) {
			if (!only_unused || tables_of(arena)->unused) {
				retired += arena->run.size;
				buddy_pages_retire(pages, arena);
			}
			tables_of(arena)->unused = true;
		}
		buddy_pages_unlock(pages, flags);
		if (!arena)
			break;
		cond_resched();
	}
	return retired;
}

static void destroy_after_readers(struct rcu_head *rcu)
{
	buddy_arena_destroy(container_of(rcu, struct buddy_arena, page.rcu));
}

/* The part of an arena that is no longer the pool's. It is taken off the map here. */
static struct buddy_run unmap_surplus(struct buddy_pages *pages, const struct buddy_arena *arena,
				      size_t kept)
{
	struct buddy_run run = arena->run;

	run.start += kept;
	run.size = arena->held - kept;
	buddy_map_remove(&pages->map, arena, run.start, run.start + run.size);
	return run;
}

static void give_back(struct buddy_pages *pages, struct buddy_arena *arena,
		      const struct buddy_run *run)
{
	unsigned long flags;

	if (pages->source && run->size) {
		buddy_pages_account(pages, run, -run->size);
		pages->source->release(pages->dev, run);
	}
	flags = buddy_pages_lock(pages);
	pages->held -= run->size;
	arena->held -= run->size;
	buddy_pages_unlock(pages, flags);
	if (!arena->held)
		call_rcu(&arena->page.rcu, destroy_after_readers);
}

/*
 * A lookup with no lock may read the states of tiny objects, which lie in the memory of an
 * arena with a tree. So such arenas share one grace period, and no other kind needs any.
 * Returns the bytes that went back.
 */
size_t buddy_pages_release_locked(struct buddy_pages *pages)
{
	struct buddy_arena *arena, *next;
	struct buddy_run run;
	LIST_HEAD(with_trees);
	size_t bytes = 0;

	lockdep_assert_held(&pages->arenas_lock);
	for (;;) {
		unsigned long flags = buddy_pages_lock(pages);
		size_t kept = 0;

		arena = list_first_entry_or_null(&pages->releasing, struct buddy_arena, link);
		if (arena) {
			list_del_init(&arena->link);
			kept = arena->state == BUDDY_ARENA_RETIRED ? 0 : arena->run.size;
		}
		buddy_pages_unlock(pages, flags);
		if (!arena)
			break;
		run = unmap_surplus(pages, arena, kept);
		bytes += run.size;
		if (buddy_arena_has_tree(arena))
			list_add(&arena->link, &with_trees);
		else
			give_back(pages, arena, &run);
	}
	if (!list_empty(&with_trees))
		synchronize_rcu_expedited();
	list_for_each_entry_safe(arena, next, &with_trees, link)
		give_back(pages, arena, &arena->run);
	return bytes;
}

/* Give back all the memory that has been retired so far. */
void buddy_pages_release(struct buddy_pages *pages)
{
	mutex_lock(&pages->arenas_lock);
	buddy_pages_release_locked(pages);
	mutex_unlock(&pages->arenas_lock);
}

/* Nothing else may be using the pool. No entry of the map names one of its caches any more. */
void buddy_pages_exit(struct buddy_pages *pages)
{
	struct buddy_arena *arena;

	cancel_work_sync(&pages->releaser);
	buddy_for_each_arena(arena, pages) {
		unsigned long flags = buddy_pages_lock(pages);

		withdraw(pages, arena);
		list_move_tail(&arena->link, &pages->releasing);
		buddy_pages_unlock(pages, flags);
	}
	buddy_pages_release(pages);
	buddy_directory_exit(&pages->directory);
	kfree(pages->homes);
}
