// SPDX-License-Identifier: GPL-2.0-only
/*
 * Placing windows, and sharing a CPU's budget among them. A window doubles at
 * each miss. When the budget is spent, the others are looked at in turn: an idle
 * one is given up, and one that takes far more than the asker is halved.
 */
#include "object/window.h"

/* Hand what is in the window back to its magazine. */
void buddy_window_shut(struct buddy_stash *stash)
{
	struct buddy_magazine *top = buddy_pile_top(&stash->pile);
	struct buddy_window *window = &stash->window;
	unsigned long count = buddy_window_count(window), i;

	if (!window->base)
		return;
	/* Another caller may have taken objects from under it. */
	for (i = 0; unlikely(window->base != top->slots + top->count) && i < count; i++)
		buddy_slot_copy(&top->slots[top->count + i], &window->base[i]);
	WRITE_ONCE(window->top, NULL);
	WRITE_ONCE(window->base, NULL);
	window->end = NULL;
	WRITE_ONCE(top->window, NULL);
	WRITE_ONCE(top->count, top->count + count);
	stash->pile.count += count;
}

/*
 * Open the window on the top magazine, with @below of its objects inside if that
 * can be. It leaves the magazine at most @stock others, unless they do not fit in.
 */
void buddy_window_place(struct buddy_stash *stash, unsigned int below, unsigned long stock)
{
	struct buddy_magazine *top = buddy_pile_top(&stash->pile);
	struct buddy_window *window = &stash->window;
	unsigned int count, start;

	if (!top || !stash->width)
		return;
	count = top->count;
	start = min3(count - min(count, below), BUDDY_MAGAZINE_SLOTS - stash->width,
		     (unsigned int)min_t(unsigned long, stock, count));
	start = max(start, count - min(count, stash->width));

	stash->pile.count -= count - start;
	WRITE_ONCE(top->count, start);
	WRITE_ONCE(top->window, window);
	WRITE_ONCE(window->base, top->slots + start);
	WRITE_ONCE(window->top, top->slots + count);
	window->end = window->base + stash->width;
	window->tag = top->tag;
}

static size_t pinned_by(const struct buddy_stash *stash)
{
	return stash->width * stash->pile.cache->slab_size;
}

/* The window is shut. */
void buddy_window_set_width(struct buddy_shelf *shelf, struct buddy_stash *stash,
			    unsigned int width)
{
	if (!stash->width && width)
		list_add_tail(&stash->link, &shelf->windows);
	else if (stash->width && !width)
		list_del(&stash->link);
	shelf->pinned -= pinned_by(stash);
	stash->width = width;
	shelf->pinned += pinned_by(stash);
}

/* Look at the next window of this CPU. One that pins more than @fair is halved. */
static void review_next(struct buddy_shelf *shelf, size_t fair)
{
	struct buddy_stash *stash =
		list_first_entry_or_null(&shelf->windows, struct buddy_stash, link);
	unsigned long calls;
	bool idle;

	if (!stash)
		return;
	list_move_tail(&stash->link, &shelf->windows);
	calls = READ_ONCE(stash->window.allocs) + READ_ONCE(stash->window.frees);
	idle = calls == stash->seen;
	stash->seen = calls;
	/* What leaves a window becomes stock, which a cache with a destructor must not have. */
	if ((!idle && pinned_by(stash) <= fair) || stash->pile.cache->args.dtor ||
	    !buddy_stash_enter(stash, BUDDY_GIVING))
		return;
	buddy_window_shut(stash);
	buddy_window_set_width(shelf, stash, idle ? 0 : stash->width / 2);
	buddy_window_place(stash, stash->width / 2, ULONG_MAX);
	buddy_shelf_settle(stash->pile.cache->objects, shelf, &stash->pile);
	buddy_window_leave(&stash->window);
}

/* So that the magazine under an idle window can be taken back. */
void buddy_windows_shut_idle(struct buddy_shelf *shelf)
{
	review_next(shelf, SIZE_MAX);
}

/* After a miss. The window is shut. */
void buddy_window_widen(struct buddy_shelf *shelf, struct buddy_stash *stash)
{
	const struct buddy_cache *cache = stash->pile.cache;
	unsigned int wanted = min(max(2 * stash->width, 1U), cache->max_width);
	size_t budget, cost = (wanted - stash->width) * cache->slab_size;

	if (!cost)
		return;
	budget = buddy_windows_budget(cache->objects);
	if (shelf->pinned + cost > budget && cost <= budget)
		review_next(shelf, 2 * wanted * cache->slab_size);
	if (shelf->pinned + cost <= budget)
		buddy_window_set_width(shelf, stash, wanted);
}
