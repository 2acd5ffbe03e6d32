// SPDX-License-Identifier: GPL-2.0-only
/* Placement: choosing a free block, and moving memory in and out of the trees. */
#include <linux/log2.h>
#include <linux/sched.h>

#include "base/compat.h"
#include "page/place.h"

/* How many free blocks of each order first fit looks round, for a gap. */
#define MAX_GAPS	4

/* A free block: the lowest of its order in its arena. */
struct choice {
	struct buddy_arena *arena;	/* NULL for none */
	unsigned int order;
};

/* The orders from @least up of which some arena of @node has a free block. */
static u32 orders_from(const struct buddy_pages *pages, unsigned int node, unsigned int least)
{
	return least < BUDDY_ORDERS ? pages->directory.orders[node] >> least << least : 0;
}

/* Of all @orders, the block in the lowest arena; and there, if @first_fit, the lowest block. */
static struct choice lowest_of(const struct buddy_pages *pages, unsigned int node, u32 orders,
			       bool first_fit)
{
	unsigned long best_index = 0;
	struct choice best = {};

	for (; orders; orders &= orders - 1) {
		unsigned int order = __ffs(orders);
		struct buddy_arena *arena = buddy_directory_lowest(&pages->directory, node, order);
		unsigned long index = first_fit ? buddy_tree_lowest(tree_of(arena), order) : 0;

		if (!best.arena || arena->number < best.arena->number ||
		    (arena == best.arena && index < best_index)) {
			best = (struct choice){ arena, order };
			best_index = index;
		}
	}
	return best;
}

static unsigned int order_for(const struct buddy_pages *pages, const struct buddy_need *need)
{
	return order_base_2(max(need->size, need->align)) - pages->geometry.unit_shift;
}

/* The block that the policy picks. */
static __always_inline struct choice pick(const struct buddy_pages *pages,
					  const struct buddy_need *need)
{
	u32 orders = orders_from(pages, need->node, order_for(pages, need));
	bool first_fit = pages->policy == BUDDY_FIRST_FIT;
	struct choice best = {};

	if (!orders)
		return best;
	best.order = __ffs(orders);
	best.arena = buddy_directory_lowest(&pages->directory, need->node, best.order);
	/* Or small things would settle in the tail of each added arena, and keep them all. */
	if (first_fit || best.arena->kind == BUDDY_ARENA_ADDED)
		return lowest_of(pages, need->node, orders, first_fit);
	return best;
}

static __always_inline void split(struct buddy_pages *pages, struct buddy_arena *arena,
				  unsigned long index, unsigned int from, unsigned int to)
{
	buddy_tree_split(tree_of(arena), index, from, to);
	pages->splits += from - to;
	if (buddy_watched())
		buddy_trace_split(pages, arena, index, from, to);
}

/* Take the free units [@index, @end) as the fewest blocks. */
static void split_range(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long index,
			unsigned long end)
{
	while (index < end) {
		unsigned int from = buddy_tree_covering(tree_of(arena), index);
		unsigned int to = min(buddy_tree_step(tree_of(arena), index, end), from);

		split(pages, arena, index, from, to);
		index += BIT(to);
	}
}

static __always_inline void account_taken(struct buddy_pages *pages, struct buddy_arena *arena,
					  size_t size)
{
	struct buddy_tables *tables = tables_of(arena);

	if (tables->free == arena->run.size && arena->kind == BUDDY_ARENA_ADDED) {
		pages->spare -= arena->run.size;
		tables->unused = false;
	}
	tables->free -= size;
	pages->free -= size;
	pages->peak = max(pages->peak, pages->total - pages->free);
	if (tables->tree.orders != tables->published)
		buddy_pages_publish(pages, arena);
}

/* The lowest place for @need from @addr on. */
static unsigned long first_place(unsigned long addr, const struct buddy_need *need)
{
	addr = ALIGN(addr, need->align);
	if (need->boundary && (addr ^ (addr + need->size - 1)) >= need->boundary)
		return ALIGN(addr, need->boundary);
	return addr;
}

/*
 * Pages that need less alignment than their block has start in the free memory
 * just below it. Otherwise equal spans would each leave a tail too short for the next.
 */
static unsigned long slide_down(const struct buddy_pages *pages, const struct buddy_arena *arena,
				unsigned long index, const struct buddy_need *need)
{
	unsigned int shift = pages->geometry.unit_shift;
	unsigned long limit = index - min_t(unsigned long, index, 2 * (need->size >> shift));

	if (need->align > need->size || (pages->flags & BUDDY_NO_PERCPU))
		return index;
	index = buddy_tree_free_since(tree_of(arena), index, limit);
	return first_place(index << shift, need) >> shift;
}

/*
 * Take memory from the block that the policy picks; its tail stays free. If
 * *@count is above 1 and that block has room, take as many as that side by side,
 * where that many calls would have put them. *@count says how many were taken.
 */
struct buddy_place buddy_pages_take(struct buddy_pages *pages, const struct buddy_need *need,
				    unsigned int *count)
{
	const struct choice choice = pick(pages, need);
	unsigned int shift = pages->geometry.unit_shift, order = choice.order;
	struct buddy_arena *arena = choice.arena;
	unsigned long index;

	lockdep_assert_held(&pages->lock);
	if (!arena)
		return (struct buddy_place){};
	index = buddy_tree_lowest(tree_of(arena), order);
	if (is_power_of_2(need->size)) {
		unsigned int one = __ffs(need->size) - shift;
		/* Someone who watches is told of every split. */
		unsigned int all =
			buddy_watched() ? one : min_t(unsigned int, order, one + __fls(*count));

		split(pages, arena, index, order, all);
		*count = BIT(all - one);
		pages->splits += *count - 1;
	} else {
		index = slide_down(pages, arena, index, need);
		split_range(pages, arena, index, index + (need->size >> shift));
		*count = 1;
	}
	account_taken(pages, arena, *count * need->size);
	return (struct buddy_place){ arena, (index << shift) - arena->run.skew };
}

/* Take exactly this range, if all of it is free. */
bool buddy_pages_claim(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		       size_t size)
{
	unsigned long index = buddy_arena_skewed(arena, addr) >> pages->geometry.unit_shift;
	unsigned long end = index + (size >> pages->geometry.unit_shift);

	lockdep_assert_held(&pages->lock);
	if (buddy_tree_free_until(tree_of(arena), index, end) != end)
		return false;
	split_range(pages, arena, index, end);
	account_taken(pages, arena, size);
	return true;
}

/* Try the run of free blocks around the one at @anchor. */
static unsigned long claim_around(struct buddy_pages *pages, struct buddy_arena *arena,
				  unsigned long anchor, const struct buddy_need *need)
{
	unsigned int shift = pages->geometry.unit_shift;
	unsigned long limit = anchor - min_t(unsigned long, anchor, need->size >> shift);
	unsigned long addr = buddy_tree_free_since(tree_of(arena), anchor, limit) << shift;

	addr = first_place(addr, need) - arena->run.skew;
	return buddy_arena_holds(arena, addr) && buddy_pages_claim(pages, arena, addr, need->size) ?
	       addr : 0;
}

/* Any run of 2^k units holds a whole block of order k - 1, so no smaller one need be tried. */
static unsigned int least_anchor(const struct buddy_pages *pages, const struct buddy_need *need)
{
	return max(ilog2(need->size) - (int)pages->geometry.unit_shift - 1, 0);
}

/* Try a few runs of small blocks, below the block that first fit would pick. */
static struct buddy_place claim_gap(struct buddy_pages *pages, const struct buddy_need *need)
{
	const struct choice choice = pick(pages, need);
	unsigned int order = order_for(pages, need), tries;
	struct buddy_place place = { choice.arena };
	unsigned long index, end;

	if (!place.arena)
		return place;
	end = buddy_tree_lowest(tree_of(place.arena), choice.order);
	while (order-- > least_anchor(pages, need)) {
		index = tree_of(place.arena)->first;
		for (tries = 0; tries < MAX_GAPS; tries++, index += BIT(order)) {
			index = buddy_tree_next(tree_of(place.arena), index, order);
			if (index >= end)
				break;
			place.addr = claim_around(pages, place.arena, index, need);
			if (place.addr)
				return place;
		}
	}
	return (struct buddy_place){};
}

/*
 * buddy_pages_take(), and for a caller that may sleep, a search for free blocks that
 * lie side by side: nine pages fit in a pool of ten, though no block of sixteen exists.
 * That comes last, and drops the lock between tries. First fit also starts with a little.
 */
struct buddy_place buddy_pages_search(struct buddy_pages *pages, const struct buddy_need *need,
				      unsigned long *flags) __must_hold(&pages->lock)
{
	unsigned int order, number = 0, count = 1;
	struct buddy_place place = {};
	unsigned long index = 0;

	if (pages->policy == BUDDY_FIRST_FIT && need->may_sleep && need->align < need->size &&
	    !(pages->flags & BUDDY_NO_PERCPU))
		place = claim_gap(pages, need);
	if (!place.arena)
		place = buddy_pages_take(pages, need, &count);
	if (place.arena || !need->may_sleep || need->size == need->align ||
	    need->size > pages->free)
		return place;

	order = least_anchor(pages, need);
	while (order < BUDDY_ORDERS) {
		place.arena = buddy_directory_find(&pages->directory,
						   buddy_order_mark(need->node, order), number);
		if (!place.arena) {
			order++;
			number = 0;
			index = 0;
			continue;
		}
		index = max(place.arena->number == number ? index : 0, tree_of(place.arena)->first);
		number = place.arena->number;
		index = buddy_tree_next(tree_of(place.arena), index, order);
		if (index == BUDDY_NO_BIT) {
			number++;
			index = 0;
		} else {
			place.addr = claim_around(pages, place.arena, index, need);
			if (place.addr)
				return place;
			index += BIT(order);
		}
		buddy_pages_unlock(pages, *flags);
		cond_resched();
		*flags = buddy_pages_lock(pages);
	}
	return (struct buddy_place){};
}

/* An arena with no tree goes with what it holds. */
void buddy_pages_give(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		      size_t size)
{
	unsigned long index = buddy_arena_skewed(arena, addr) >> pages->geometry.unit_shift;
	unsigned long end = index + (size >> pages->geometry.unit_shift);
	struct buddy_tables *tables = tables_of(arena);

	lockdep_assert_held(&pages->lock);
	if (buddy_pages_are_shadowed(pages))
		buddy_shadow_hide(addr, size);
	if (!buddy_arena_has_tree(arena)) {
		buddy_pages_retire(pages, arena);
		return;
	}
	while (index < end) {
		unsigned int from = buddy_tree_step(&tables->tree, index, end);
		unsigned int to = buddy_tree_merge(&tables->tree, index, from);

		pages->merges += to - from;
		if (buddy_watched())
			buddy_trace_merge(pages, arena, index, from, to);
		index += BIT(from);
	}
	tables->free += size;
	pages->free += size;
	if (tables->free == arena->run.size && arena->kind == BUDDY_ARENA_ADDED)
		pages->spare += arena->run.size;
	if (tables->tree.orders != tables->published)
		buddy_pages_publish(pages, arena);
}

size_t buddy_pages_largest_free(const struct buddy_pages *pages)
{
	unsigned int node;
	u32 orders = 0;

	lockdep_assert_held(&pages->lock);
	for (node = 0; !pages->standalone && node < pages->nr_nodes; node++)
		orders |= orders_from(pages, node, 0);
	return orders ? buddy_pages_unit(pages) << __fls(orders) : 0;
}
