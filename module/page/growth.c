// SPDX-License-Identifier: GPL-2.0-only
#include <linux/nodemask.h>

#include "page/growth.h"

/* What an atomic caller adds, unless it needs more: the most that the kernel finds easily. */
#define ATOMIC_STEP	(8 * PAGE_SIZE)
#define LARGEST_STEP	SZ_2M

struct delivery {
	struct buddy_pages *pages;
	enum buddy_arena_kind kind;
	gfp_t gfp;
	struct list_head arenas;	/* by address */
	struct buddy_arena *blank;	/* so that the first run is never refused */
};

static int accept_run(const struct buddy_run *run, void *data)
{
	struct delivery *delivery = data;
	struct buddy_arena *arena = delivery->blank, *below;
	struct list_head *place = &delivery->arenas;

	arena = arena ?: kzalloc_node(sizeof(*arena), delivery->gfp, run->node);
	if (!arena)
		return -ENOMEM;
	delivery->blank = NULL;
	buddy_arena_plan(arena, &delivery->pages->geometry, run, delivery->kind);
	list_for_each_entry(below, &delivery->arenas, link)
		if (below->run.start < run->start)
			place = &below->link;
	list_add(&arena->link, place);
	return 0;
}

static int fetch(struct delivery *delivery, size_t size, size_t align, int node)
{
	struct buddy_pages *pages = delivery->pages;
	bool initial = delivery->kind == BUDDY_ARENA_INITIAL;
	struct buddy_demand demand = {
		.size = size,
		.grain = pages->geometry.grain,
		.align = align,
		.node = node,
		.contiguous = !initial || (pages->flags & BUDDY_CONTIGUOUS),
		.insistent = initial && (pages->flags & BUDDY_CONTIGUOUS),
		.coherent = pages->flags & BUDDY_COHERENT,
		.gfp = delivery->gfp,
		.dev = pages->dev,
		.accept = accept_run,
		.data = delivery,
	};
	int err;

	INIT_LIST_HEAD(&delivery->arenas);
	delivery->blank = kzalloc_node(sizeof(*delivery->blank), delivery->gfp, node);
	err = delivery->blank ? pages->source->acquire(&demand) : -ENOMEM;
	kfree(delivery->blank);
	return err;
}

/* Attach what was fetched, unlisted, and return the last arena. After @err, discard it instead. */
static struct buddy_arena *take_in(struct delivery *delivery, int err)
{
	struct buddy_arena *arena, *next, *last = NULL;
	struct buddy_pages *pages = delivery->pages;

	list_for_each_entry_safe(arena, next, &delivery->arenas, link) {
		err = err ?: buddy_arena_build(arena, &pages->geometry, NULL, delivery->gfp);
		err = err ?: buddy_pages_attach(pages, arena, delivery->gfp);
		if (err)
			buddy_pages_discard(pages, arena);
		last = arena;
	}
	return err ? NULL : last;
}

static struct buddy_arena *add_arena(struct delivery *delivery, size_t size, size_t align, int node)
{
	return take_in(delivery, fetch(delivery, size, align, node));
}

static bool add_initial(struct buddy_pages *pages, size_t size, int node)
{
	struct delivery delivery = { pages, BUDDY_ARENA_INITIAL, GFP_KERNEL };
	unsigned int noio;
	bool done;
	int err;

	if (!size)
		return true;
	/* Before the lock, because the kernel compacts memory only where it may do I/O. */
	err = fetch(&delivery, size, pages->geometry.grain, node);
	noio = buddy_arenas_lock(pages);
	done = take_in(&delivery, err);
	buddy_arenas_unlock(pages, noio);
	return done;
}

static bool add_initial_per_node(struct buddy_pages *pages, size_t size)
{
	unsigned int nodes = num_node_state(N_NORMAL_MEMORY);
	int node;

	if (!buddy_can_spare(buddy_with_tables(size), NUMA_NO_NODE))
		return false;
	for_each_node_state(node, N_NORMAL_MEMORY) {
		size_t share = ALIGN(size / max(nodes--, 1U), pages->geometry.grain);

		if (!add_initial(pages, share, node))
			return false;
		size -= share;
	}
	return true;
}

/* Acquire a new pool's memory. After an error, what it did get goes with the pool. */
int buddy_pages_populate(struct buddy_pages *pages, size_t size)
{
	struct buddy_arena *arena;

	if (!(pages->flags & BUDDY_PER_NODE ? add_initial_per_node(pages, size) :
					      add_initial(pages, size, pages->node)))
		return -ENOMEM;
	mutex_lock(&pages->arenas_lock);
	buddy_for_each_arena(arena, pages)
		buddy_pages_list(pages, arena);
	mutex_unlock(&pages->arenas_lock);
	return 0;
}

/* Add one arena, on the caller's node if the pool cares and that node has the memory. */
static struct buddy_arena *add_nearby(struct buddy_pages *pages, enum buddy_arena_kind kind,
				      size_t size, size_t align, gfp_t gfp)
{
	struct delivery delivery = { pages, kind, gfp };
	struct buddy_arena *arena = NULL;

	if (pages->flags & BUDDY_PER_NODE)
		arena = add_arena(&delivery, size, align, buddy_pages_home(pages));
	return arena ?: add_arena(&delivery, size, align, pages->node);
}

static void trim_locked(struct buddy_pages *pages)
{
	struct buddy_arena *arena;

	buddy_for_each_arena(arena, pages) {
		unsigned long flags = buddy_pages_lock(pages);

		/* One that is not listed is retired, or still an atomic caller's to list. */
		if (arena->kind == BUDDY_ARENA_ADDED && arena->listed &&
		    buddy_arena_is_empty(arena))
			buddy_pages_retire(pages, arena);
		buddy_pages_unlock(pages, flags);
	}
	buddy_pages_reap(pages);
}

/* Give every empty added arena back to the kernel. */
void buddy_pages_trim(struct buddy_pages *pages)
{
	unsigned int noio = buddy_arenas_lock(pages);

	trim_locked(pages);
	buddy_arenas_unlock(pages, noio);
}

/* The bytes that max_size still allows. Empty arenas make way if that is less than @wanted. */
static size_t room_for(struct buddy_pages *pages, size_t wanted)
{
	buddy_pages_reap(pages);
	if (pages->max_size - READ_ONCE(pages->total) < wanted)
		trim_locked(pages);
	return pages->max_size - READ_ONCE(pages->total);
}

static size_t usual_step(const struct buddy_pages *pages)
{
	size_t half = rounddown_pow_of_two(READ_ONCE(pages->total) / 2 | 1);

	return pages->elastic ? clamp_t(size_t, half, pages->grow_size, LARGEST_STEP) :
				pages->grow_size;
}

/* Add an arena of @size, or else of half that, and so on down to @least. */
static int add_at_most(struct buddy_pages *pages, size_t size, size_t least, gfp_t gfp)
{
	while (size >= least) {
		struct buddy_arena *arena = add_nearby(pages, BUDDY_ARENA_ADDED, size, least, gfp);

		if (arena) {
			buddy_pages_list(pages, arena);
			return 0;
		}
		size = size == least ? 0 : max(ALIGN_DOWN(size / 2, pages->geometry.grain), least);
	}
	return -ENOMEM;
}

static int grow_at_once(struct buddy_pages *pages, size_t least, unsigned long additions, gfp_t gfp)
{
	unsigned long flags = buddy_layout_lock(pages);
	size_t size = max(min_t(size_t, pages->grow_size, ATOMIC_STEP), least);
	int err = 0;

	size = rounddown_pow_of_two(min(size, pages->max_size - READ_ONCE(pages->total)) | 1);
	if (READ_ONCE(pages->additions) == additions)
		err = add_at_most(pages, size, least, (gfp & GFP_ATOMIC) | __GFP_NOWARN);
	buddy_layout_unlock(pages, flags);
	return err;
}

/*
 * Add an arena that can serve @need. @additions is the pool's count from before
 * the attempt that failed: if it has changed, another caller has just grown the
 * pool, and that is worth a new attempt first.
 */
int buddy_pages_grow(struct buddy_pages *pages, const struct buddy_need *need,
		     unsigned long additions, gfp_t gfp)
{
	size_t least = max(buddy_need_block(need), pages->geometry.grain);
	unsigned int noio;
	int err = 0;

	if (!pages->max_size)
		return -ENOMEM;
	if (!gfpflags_allow_blocking(gfp))
		return grow_at_once(pages, least, additions, gfp);
	noio = buddy_arenas_lock(pages);
	if (READ_ONCE(pages->additions) == additions)
		err = add_at_most(pages, min(max(usual_step(pages), least), room_for(pages, least)),
				  least, GFP_KERNEL);
	buddy_arenas_unlock(pages, noio);
	return READ_ONCE(pages->additions) == additions ? err : 0;
}

/* Give an extent of whole pages an arena of its own. */
void *buddy_extent_alloc_dedicated(struct buddy_pages *pages, const struct buddy_extent *extent,
				   const struct buddy_need *need)
{
	struct buddy_arena *arena = NULL;
	unsigned long flags, addr = 0;
	unsigned int noio;

	if (need->size > pages->max_size || need->size < PAGE_SIZE)
		return NULL;
	noio = buddy_arenas_lock(pages);
	if (room_for(pages, need->size) >= need->size)
		arena = add_nearby(pages, BUDDY_ARENA_DEDICATED, need->size, need->align,
				   GFP_KERNEL);
	if (arena) {
		addr = arena->run.start;
		flags = buddy_pages_lock(pages);
		buddy_pages_claim(pages, arena, addr, need->size);
		buddy_extent_record(pages, arena, addr, extent);
		pages->allocs++;
		buddy_pages_unlock(pages, flags);
	}
	buddy_arenas_unlock(pages, noio);
	return (void *)addr;
}
