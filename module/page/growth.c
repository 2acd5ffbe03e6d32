// SPDX-License-Identifier: GPL-2.0-only
/*
 * A step of growth is one call to the page allocator, which decides what the kernel can
 * spare, as it does for SLUB. Larger sizes get a cheap try each, and only the smallest that
 * will do gets the caller's own flags. Callers that grow a pool at once do not wait for
 * each other; if max_size has no room for both, the loser's memory goes back.
 */
#include <linux/nodemask.h>
#include <linux/sched/mm.h>

#include "page/growth.h"

/* Each cheap try asks for this much less than the last. */
#define STEP_DIVISOR	16

static struct buddy_demand demand_for(const struct buddy_pages *pages, size_t size, int node)
{
	return (struct buddy_demand){
		.size = size,
		.grain = pages->geometry.grain,
		.align = pages->geometry.grain,
		.node = node,
		.coherent = pages->flags & BUDDY_COHERENT,
		.gfp = GFP_KERNEL,
		.dev = pages->dev,
	};
}

struct reservation {
	const struct buddy_pages *pages;
	struct list_head arenas;	/* by address */
};

static int accept_initial(const struct buddy_run *run, void *data)
{
	struct buddy_arena *arena = buddy_arena_new(BUDDY_ARENA_INITIAL, 0, run->node, GFP_KERNEL);
	struct reservation *reservation = data;
	struct list_head *place = &reservation->arenas;
	struct buddy_arena *below;

	if (!arena)
		return -ENOMEM;
	buddy_arena_plan(arena, &reservation->pages->geometry, run);
	list_for_each_entry(below, &reservation->arenas, link)
		if (below->run.start < run->start)
			place = &below->link;
	list_add(&arena->link, place);
	return 0;
}

/* Build, attach and list an arena with a tree. After @err, or any other, it is discarded. */
static int take_in(struct buddy_pages *pages, struct buddy_arena *arena, gfp_t gfp, int err)
{
	unsigned long flags;

	if (err || buddy_arena_build(arena, &pages->geometry, NULL, gfp)) {
		flags = buddy_pages_lock(pages);
		buddy_pages_discard(pages, arena);
		buddy_pages_unlock(pages, flags);
		return -ENOMEM;
	}
	err = buddy_pages_attach(pages, arena, gfp, &flags);
	if (!err)
		buddy_pages_list(pages, arena);
	buddy_pages_unlock(pages, flags);
	return err;
}

static int reserve(struct buddy_pages *pages, size_t size, int node)
{
	struct reservation reservation = { pages, LIST_HEAD_INIT(reservation.arenas) };
	struct buddy_demand demand = demand_for(pages, size, node);
	struct buddy_arena *arena, *next;
	int err;

	demand.contiguous = pages->flags & BUDDY_CONTIGUOUS;
	demand.insistent = demand.contiguous;
	demand.accept = accept_initial;
	demand.data = &reservation;
	err = size ? pages->source->acquire(&demand) : 0;
	list_for_each_entry_safe(arena, next, &reservation.arenas, link) {
		list_del_init(&arena->link);
		err = take_in(pages, arena, GFP_KERNEL, err);
	}
	return err;
}

/* Acquire a new pool's memory. After an error, what it did get goes with the pool. */
int buddy_pages_populate(struct buddy_pages *pages, size_t size)
{
	unsigned int nodes = num_node_state(N_NORMAL_MEMORY);
	int node;

	if (!(pages->flags & BUDDY_PER_NODE))
		return reserve(pages, size, pages->bound_node);
	if (!buddy_may_reserve(size, NUMA_NO_NODE))
		return -ENOMEM;
	for_each_node_state(node, N_NORMAL_MEMORY) {
		size_t share = ALIGN(size / max(nodes--, 1U), pages->geometry.grain);

		if (reserve(pages, share, node))
			return -ENOMEM;
		size -= share;
	}
	return 0;
}

static int accept_step(const struct buddy_run *run, void *data)
{
	*(struct buddy_run *)data = *run;
	return 0;
}

/*
 * Large steps of a large pool would take the machine's last pages in a moment. None of them
 * wakes the OOM killer, but the next allocation of anyone else would.
 */
static bool is_weighty(const struct buddy_pages *pages, size_t size, gfp_t gfp)
{
	return !pages->standalone && size > BUDDY_CHEAP_STEP &&
	       READ_ONCE(pages->held) + size > BUDDY_SMALL_DEMAND &&
	       gfpflags_allow_blocking(gfp) && !(gfp & (__GFP_NOFAIL | __GFP_MEMALLOC));
}

/* Give @arena one run of @size, near @need's node. */
static bool fetch(const struct buddy_pages *pages, struct buddy_arena *arena, size_t size,
		  const struct buddy_need *need, gfp_t gfp)
{
	int node = pages->nr_nodes > 1 ? need->node : pages->bound_node;
	struct buddy_demand demand = demand_for(pages, size, node);
	/* A step of many chunks allocates with GFP_KERNEL on its way. */
	bool scoped = gfpflags_allow_blocking(gfp) && (gfp & GFP_KERNEL) != GFP_KERNEL &&
		      max(size, need->align) > BUDDY_CHEAP_STEP;
	unsigned int noio = scoped ? memalloc_noio_save() : 0;
	struct buddy_run run;
	int err;

	demand.align = max(need->align, demand.grain);
	demand.contiguous = true;
	demand.step = true;
	demand.weighty = is_weighty(pages, size, gfp);
	/*
	 * The guard asks who refers to each page. And a cache starts with single pages,
	 * because only in those does Linux 6.12 warn of a mistaken kfree().
	 */
	demand.whole = arena->kind == BUDDY_ARENA_SLAB && !pages->track_bytes &&
		       !pages->single_pages && READ_ONCE(pages->total) >= SZ_256K;
	demand.gfp = pages->bound_node == NUMA_NO_NODE ? gfp : gfp | __GFP_THISNODE;
	if (pages->flags & BUDDY_RECLAIMABLE)
		demand.gfp |= __GFP_RECLAIMABLE;
	demand.accept = accept_step;
	demand.data = &run;
	err = pages->source->acquire(&demand);
	if (scoped)
		memalloc_noio_restore(noio);
	if (err)
		return false;
	buddy_pages_account(pages, &run, run.size);
	buddy_arena_plan(arena, &pages->geometry, &run);
	return true;
}

/* A pool that the caller has sized reclaims as hard as SLUB, but stops short of the OOM killer. */
static gfp_t sparing_gfp(gfp_t gfp)
{
	if (!gfpflags_allow_blocking(gfp) || (gfp & (__GFP_NOFAIL | __GFP_NORETRY)))
		return gfp;
	return gfp | __GFP_RETRY_MAYFAIL;
}

/* What max_size still allows. With less than @wanted, one who may wait has spare arenas go. */
static size_t room_for(struct buddy_pages *pages, size_t wanted, gfp_t gfp)
{
	size_t room = pages->max_size - min(READ_ONCE(pages->held), pages->max_size);

	if (room >= wanted || !gfpflags_allow_blocking(gfp))
		return room;
	buddy_pages_retire_spares(pages, wanted - room, false);
	buddy_pages_release(pages);
	return pages->max_size - min(READ_ONCE(pages->held), pages->max_size);
}

/* @try is for the memory, and @gfp for its tables. */
static int add_arena(struct buddy_pages *pages, size_t size, const struct buddy_need *block,
		     gfp_t try, gfp_t gfp)
{
	struct buddy_arena *arena = buddy_arena_new(BUDDY_ARENA_ADDED, 0, NUMA_NO_NODE, gfp);

	if (arena && fetch(pages, arena, size, block, try))
		return take_in(pages, arena, gfp, 0);
	kfree(arena);
	return -ENOMEM;
}

/*
 * Add an arena that can serve @need. @additions is the pool's count from before the attempt
 * that failed. Returns 0 also if another caller has grown the pool, which is worth a new attempt.
 */
int buddy_pages_grow(struct buddy_pages *pages, const struct buddy_need *need,
		     unsigned long additions, gfp_t gfp)
{
	size_t least = max(buddy_need_block(need), pages->geometry.grain), size = pages->grow_size;
	const struct buddy_need block = { least, least, .node = need->node };
	int err = -ENOMEM;

	gfp = buddy_step_gfp(gfp);
	if (!gfpflags_allow_blocking(gfp) || (gfp & __GFP_NORETRY))
		size = min_t(size_t, size, BUDDY_CHEAP_STEP);
	size = min(max(size, least), room_for(pages, least, gfp));
	while (err && size >= least && READ_ONCE(pages->additions) == additions) {
		gfp_t try = (gfp & ~(__GFP_NOFAIL | __GFP_RETRY_MAYFAIL)) | __GFP_NORETRY |
			    __GFP_NOMEMALLOC;

		err = add_arena(pages, size, &block, size == least ? sparing_gfp(gfp) : try,
				buddy_table_gfp(sparing_gfp(gfp)));
		if (size == least)
			break;
		size = max(ALIGN_DOWN(size / STEP_DIVISOR, pages->geometry.grain), least);
	}
	if (err == -ENOSPC || READ_ONCE(pages->additions) != additions)
		return 0;
	return err;
}

/* Give an extent of whole pages an arena of its own. */
void *buddy_extent_alloc_alone(struct buddy_pages *pages, const struct buddy_extent *extent,
			       const struct buddy_need *need, gfp_t gfp)
{
	struct buddy_arena *arena;
	unsigned long flags, addr;
	int err;

	gfp = sparing_gfp(buddy_step_gfp(gfp));
	if (need->size > pages->max_size || need->size < PAGE_SIZE ||
	    room_for(pages, need->size, gfp) < need->size)
		return NULL;
	arena = buddy_arena_new(BUDDY_ARENA_EXTENT, 0, NUMA_NO_NODE, buddy_table_gfp(gfp));
	if (!arena || !fetch(pages, arena, need->size, need, gfp)) {
		kfree(arena);
		return NULL;
	}
	addr = arena->run.start;
	err = buddy_pages_attach(pages, arena, buddy_table_gfp(gfp), &flags);
	if (!err) {
		buddy_extent_record(pages, arena, addr, extent);
		pages->allocs++;
	}
	buddy_pages_unlock(pages, flags);
	return err ? NULL : (void *)addr;
}

/* A new arena of the @preferred size, or else of @need's, for the caller to attach. */
struct buddy_arena *buddy_arena_for_slab(struct buddy_pages *pages, const struct buddy_need *need,
					 size_t preferred, size_t tail_bytes, gfp_t gfp)
{
	int node = pages->nr_nodes > 1 ? need->node : pages->wished_node;
	struct buddy_arena *arena;
	gfp_t cheap;

	gfp = buddy_step_gfp(gfp);
	/* A larger slab is a convenience, and not worth waking kswapd for. */
	cheap = buddy_cheap_gfp(gfp) & ~__GFP_KSWAPD_RECLAIM;
	/* Padded like a table, as far as the size of the slab makes that cheap. */
	if (preferred > PAGE_SIZE)
		tail_bytes = max(tail_bytes, min_t(size_t, preferred / 32, BUDDY_PADDED_TABLE) -
					     sizeof(*arena));
	arena = buddy_arena_new(BUDDY_ARENA_SLAB, tail_bytes, node, buddy_table_gfp(gfp));
	if (arena && ((preferred > need->size && fetch(pages, arena, preferred, need, cheap)) ||
		      fetch(pages, arena, need->size, need, gfp)))
		return arena;
	kfree(arena);
	return NULL;
}
