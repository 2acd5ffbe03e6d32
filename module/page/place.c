// SPDX-License-Identifier: GPL-2.0-only
/* Placement: choosing a free block, and moving memory in and out of the trees. */
#include <linux/log2.h>
#include <linux/sched.h>

#include "base/compat.h"
#include "page/place.h"

/* How many free blocks of each order first fit looks round, for a gap. */
#define MAX_GAPS	4

static __always_inline void update(struct buddy_directory *directory,
				   const struct buddy_arena *arena, unsigned long before)
{
	unsigned long first = buddy_directory_bit(directory, arena->zone, 0, arena->number);
	unsigned long orders = arena->published, rest;

	for (rest = orders & ~before; rest; rest &= rest - 1)
		buddy_bitset_set(&directory->has_free, first + (__ffs(rest) << directory->shift));
	for (rest = before & ~orders; rest; rest &= rest - 1)
		buddy_bitset_clear(&directory->has_free, first + (__ffs(rest) << directory->shift));
}

/* Enter an arena's published orders in a directory that has those of @before. */
void buddy_directory_update(struct buddy_directory *directory, const struct buddy_arena *arena,
			    unsigned long before)
{
	update(directory, arena, before);
}

static __always_inline void publish(struct buddy_pages *pages, struct buddy_arena *arena)
{
	struct buddy_directory *directory = buddy_pages_directory(pages);
	unsigned long before = arena->published;

	arena->published = arena->listed ? arena->tree.orders : 0;
	update(directory, arena, before);
	if (unlikely(arena->number < directory->copied))
		buddy_directory_update(directory->successor, arena, before);
}

/* Bring the directory up to date with an arena's tree. */
void buddy_pages_publish(struct buddy_pages *pages, struct buddy_arena *arena)
{
	publish(pages, arena);
}

/* The directory's first entry from @bit on that is still in @zone, or BUDDY_NO_BIT. */
static __always_inline unsigned long next_in_zone(const struct buddy_directory *directory,
						  unsigned int zone, unsigned long bit)
{
	bit = buddy_bitset_next(&directory->has_free, bit);
	return bit < buddy_directory_bit(directory, zone + 1, 0, 0) ? bit : BUDDY_NO_BIT;
}

static struct buddy_arena *arena_of(const struct buddy_directory *directory, unsigned long bit)
{
	return directory->arenas[bit & (BIT(directory->shift) - 1)];
}

static unsigned int order_of(const struct buddy_directory *directory, unsigned long bit)
{
	return (bit >> directory->shift) % BUDDY_ORDERS;
}

/*
 * From best fit's choice, try each larger order for a block in a lower arena or,
 * if @first_fit, lower in the same one.
 */
static unsigned long look_lower(const struct buddy_directory *directory, unsigned int zone,
				unsigned long bit, bool first_fit)
{
	unsigned long best = bit, best_index = ULONG_MAX;

	while (bit != BUDDY_NO_BIT) {
		const struct buddy_arena *arena = arena_of(directory, bit);
		unsigned int order = order_of(directory, bit);
		unsigned long index = first_fit ? buddy_tree_lowest(&arena->tree, order) : 0;

		if (arena->number < arena_of(directory, best)->number ||
		    (arena == arena_of(directory, best) && index < best_index)) {
			best = bit;
			best_index = index;
		}
		bit = next_in_zone(directory, zone,
				   buddy_directory_bit(directory, zone, order + 1, 0));
	}
	return best;
}

static unsigned int order_for(const struct buddy_pages *pages, const struct buddy_need *need)
{
	return order_base_2(max(need->size, need->align)) - pages->geometry.unit_shift;
}

/* The directory's entry for the block that the policy picks, or BUDDY_NO_BIT. */
static __always_inline unsigned long pick(const struct buddy_pages *pages,
					  const struct buddy_need *need)
{
	const struct buddy_directory *directory = buddy_pages_directory(pages);
	unsigned int order = order_for(pages, need);
	unsigned long bit;

	if (order >= BUDDY_ORDERS)
		return BUDDY_NO_BIT;
	bit = next_in_zone(directory, need->zone,
			   buddy_directory_bit(directory, need->zone, order, 0));
	if (bit == BUDDY_NO_BIT)
		return bit;
	/* Or small things would settle in the tail of each added arena, and keep them all. */
	if (pages->policy == BUDDY_FIRST_FIT || arena_of(directory, bit)->kind == BUDDY_ARENA_ADDED)
		bit = look_lower(directory, need->zone, bit, pages->policy == BUDDY_FIRST_FIT);
	return bit;
}

static __always_inline void split(struct buddy_pages *pages, struct buddy_arena *arena,
				  unsigned long index, unsigned int from, unsigned int to)
{
	buddy_tree_split(&arena->tree, index, from, to);
	pages->splits += from - to;
	if (buddy_watched())
		buddy_note_split(pages, arena, index, from, to);
}

/* Take the free units [@index, @end) as the fewest blocks. */
static void split_range(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long index,
			unsigned long end)
{
	while (index < end) {
		unsigned int from = buddy_tree_covering(&arena->tree, index);
		unsigned int to = min(buddy_tree_step(&arena->tree, index, end), from);

		split(pages, arena, index, from, to);
		index += BIT(to);
	}
}

static __always_inline void account_taken(struct buddy_pages *pages, struct buddy_arena *arena,
					  size_t size)
{
	arena->free -= size;
	pages->free -= size;
	pages->peak = max(pages->peak, pages->total - pages->free);
	if (arena->tree.orders != arena->published)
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
	index = buddy_tree_free_since(&arena->tree, index, limit);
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
	const struct buddy_directory *directory = buddy_pages_directory(pages);
	unsigned int shift = pages->geometry.unit_shift, order;
	unsigned long bit = pick(pages, need), index;
	struct buddy_arena *arena;

	lockdep_assert_held(&pages->lock);
	if (bit == BUDDY_NO_BIT)
		return (struct buddy_place){};
	arena = arena_of(directory, bit);
	order = order_of(directory, bit);
	index = buddy_tree_lowest(&arena->tree, order);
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
	if (buddy_tree_free_until(&arena->tree, index, end) != end)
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
	unsigned long addr = buddy_tree_free_since(&arena->tree, anchor, limit) << shift;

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
	const struct buddy_directory *directory = buddy_pages_directory(pages);
	unsigned int order = order_for(pages, need), tries;
	unsigned long bit = pick(pages, need), index, end;
	struct buddy_place place = {};

	if (bit == BUDDY_NO_BIT)
		return place;
	place.arena = arena_of(directory, bit);
	end = buddy_tree_lowest(&place.arena->tree, order_of(directory, bit));
	while (order-- > least_anchor(pages, need)) {
		index = place.arena->tree.first;
		for (tries = 0; tries < MAX_GAPS; tries++, index += BIT(order)) {
			index = buddy_tree_next(&place.arena->tree, index, order);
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
		const struct buddy_directory *directory = buddy_pages_directory(pages);
		unsigned long from = buddy_directory_bit(directory, need->zone, order, number);
		unsigned long bit = next_in_zone(directory, need->zone, from);

		if (bit == BUDDY_NO_BIT)
			break;
		place.arena = arena_of(directory, bit);
		order = order_of(directory, bit);
		number = place.arena->number;
		index = max(bit == from ? index : 0, place.arena->tree.first);
		index = buddy_tree_next(&place.arena->tree, index, order);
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

/* Keep one empty added arena, so that a load that hovers at the edge does not thrash. */
static noinline void arena_emptied(struct buddy_pages *pages, struct buddy_arena *arena)
{
	if (arena->kind == BUDDY_ARENA_ADDED &&
	    (!pages->spare || pages->spare == arena || !buddy_arena_is_empty(pages->spare))) {
		pages->spare = arena;
		return;
	}
	buddy_pages_retire(pages, arena);
	queue_work(system_dfl_wq, &pages->reaper);
}

/* The rare part of giving a block back. */
void buddy_pages_orders_changed(struct buddy_pages *pages, struct buddy_arena *arena)
{
	publish(pages, arena);
	if (arena->free == arena->run.size && arena->kind >= BUDDY_ARENA_ADDED)
		arena_emptied(pages, arena);
}

void buddy_pages_give(struct buddy_pages *pages, struct buddy_arena *arena, unsigned long addr,
		      size_t size)
{
	unsigned long index = buddy_arena_skewed(arena, addr) >> pages->geometry.unit_shift;
	unsigned long end = index + (size >> pages->geometry.unit_shift);

	lockdep_assert_held(&pages->lock);
	if (buddy_pages_are_shadowed(pages))
		buddy_shadow_hide(addr, size);
	while (index < end) {
		unsigned int from = buddy_tree_step(&arena->tree, index, end);
		unsigned int to = buddy_tree_merge(&arena->tree, index, from);

		pages->merges += to - from;
		if (buddy_watched())
			buddy_note_merge(pages, arena, index, from, to);
		index += BIT(from);
	}
	arena->free += size;
	pages->free += size;
	buddy_pages_settle(pages, arena);
}

size_t buddy_pages_largest_free(const struct buddy_pages *pages)
{
	const struct buddy_directory *directory = buddy_pages_directory(pages);
	unsigned int zone, above = 0;

	lockdep_assert_held(&pages->lock);
	for (zone = 0; zone < pages->nr_zones; zone++) {
		while (above < BUDDY_ORDERS &&
		       next_in_zone(directory, zone,
				    buddy_directory_bit(directory, zone, above, 0)) != BUDDY_NO_BIT)
			above++;
	}
	return above ? buddy_pages_unit(pages) << (above - 1) : 0;
}
