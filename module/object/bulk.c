// SPDX-License-Identifier: GPL-2.0-only
/* The checks of a hit, with all that the objects share kept out of the loop. */
#include "object/bulk.h"

static size_t take(const struct buddy_cache *cache, struct buddy_window *window, size_t count,
		   void **objects)
{
	struct buddy_slot *slot = window->top;
	u16 tag = window->tag, *state;
	size_t done;

	count = min_t(size_t, count, slot - window->base);
	for (done = 0; done < count && buddy_slot_verify(slot - 1, cache, &tag, &state); done++) {
		WRITE_ONCE(*state, BUDDY_STATE_LIVE);
		objects[done] = (--slot)->object;
	}
	window->top = slot;
	window->allocs += done;
	return done;
}

static size_t give(const struct buddy_cache *cache, struct buddy_window *window, size_t count,
		   void *const *objects)
{
	/* Copies, so that the loop keeps them in registers. */
	const struct buddy_cache_head head = {
		.row_mask = cache->head.row_mask,
		.inverse = cache->head.inverse,
		.per_row = cache->head.per_row,
		.shift = cache->head.shift,
	};
	struct buddy_arena_head arena = {};
	struct buddy_slot *slot = window->top;
	void *const *next = objects, *const *end;
	u16 tag = window->tag;

	for (end = next + min_t(size_t, count, window->end - slot); next < end; next++, slot++) {
		unsigned long addr = (unsigned long)*next, index = buddy_row_index(&head, addr);
		const struct buddy_label *label;

		if (unlikely(addr - arena.start >= arena.size)) {
			const struct buddy_arena *found =
				buddy_pages_find(&cache->objects->pages, addr);

			if (!found)
				break;
			arena = found->head;
		}
		label = buddy_label_at(&arena, addr);
		if (unlikely(buddy_label_cache(label) != cache || index >= head.per_row ||
			     !buddy_slot_fill(slot, &head, true,
					      (struct buddy_slot){ (void *)addr, label, index },
					      READ_ONCE(label->states) + index, &tag)))
			break;
	}
	window->top = slot;
	window->frees += next - objects;
	return next - objects;
}

/*
 * This is also the only hit of a cache with a limit, which must know of every
 * allocation under way: one at a time, and marked before the last look at the gate.
 */
size_t buddy_bulk_take(const struct buddy_cache *cache, size_t count, void **objects)
{
	struct buddy_window *window;
	size_t done = 0;

	preempt_disable();
	window = &this_cpu_ptr(cache->stashes)->window;
	if (READ_ONCE(cache->open) && buddy_window_enter(window, BUDDY_TAKING)) {
		if (buddy_cache_is_open(cache))
			done = take(cache, window, cache->args.limit ? 1 : count, objects);
		buddy_window_leave(window);
	}
	preempt_enable();
	return done;
}

size_t buddy_bulk_give(const struct buddy_cache *cache, size_t count, void *const *objects)
{
	struct buddy_window *window;
	size_t done = 0;

	preempt_disable();
	window = buddy_window_through(&cache->head.gives);
	if (buddy_window_enter(window, BUDDY_GIVING)) {
		done = give(cache, window, count, objects);
		buddy_window_leave(window);
	}
	preempt_enable();
	return done;
}
