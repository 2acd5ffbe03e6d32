// SPDX-License-Identifier: GPL-2.0-only
/*
 * A report is no WARN(): the allocator has refused the call and is unharmed, so
 * a machine with panic_on_warn should live on. It names no kernel address.
 */
#include <linux/printk.h>

#include "debug/report.h"
#include "debug/stack.h"
#include "debug/track.h"
#include "object/cache.h"

/* A frame with no symbol, as in an unloaded module, would print as a raw address. */
const char *buddy_frame_name(char symbol[BUDDY_SYMBOL_MAX], unsigned long frame)
{
	snprintf(symbol, BUDDY_SYMBOL_MAX, "%pB", (void *)frame);
	return strncmp(symbol, "0x", 2) ? symbol : "?";
}

static void log_frames(const char *title, const unsigned long *frames, unsigned int count)
{
	char symbol[BUDDY_SYMBOL_MAX];
	unsigned int i;

	if (count)
		pr_err("  %s:\n", title);
	for (i = 0; i < count; i++)
		pr_err("    %s\n", buddy_frame_name(symbol, frames[i]));
}

void buddy_stack_log(const char *title, depot_stack_handle_t handle)
{
	unsigned long *frames;
	unsigned int count = buddy_stack_fetch(handle, &frames);

	log_frames(title, frames, count);
}

static void log_place(const struct buddy_pool *pool, const char *what, unsigned long addr)
{
	const struct buddy_arena *arena = buddy_pool_find(pool, addr);
	const struct buddy_track *track;
	const struct buddy_cache *cache;
	unsigned long start = addr;

	if (!arena) {
		pr_err("pool %s: %s\n", pool->name, what);
		return;
	}
	track = buddy_track_at(arena, &pool->geometry, addr);
	if (!buddy_track_is_of(track, addr))
		track = NULL;
	else
		start -= buddy_track_front(track);
	cache = buddy_pool_cache(pool, buddy_page_owner(buddy_arena_page(arena, start)));
	pr_err("pool %s: %s at arena %u offset %lu%s%s\n", pool->name, what, arena->number,
	       addr - arena->run.start, cache ? " in cache " : "", cache ? cache->name : "");
	if (track) {
		buddy_stack_log("allocated by", track->allocated_by);
		buddy_stack_log("last freed by", track->freed_by);
	}
}

static void log_report(struct buddy_pool *pool, const char *what, unsigned long addr)
{
	unsigned long frames[BUDDY_STACK_DEPTH];

	if (!__ratelimit(&pool->report_limit))
		return;
	log_place(pool, what, addr);
	log_frames("noticed in", frames, buddy_stack_here(frames, 2));
}

void buddy_report(struct buddy_pool *pool, enum buddy_misuse misuse, unsigned long addr,
		  const struct buddy_cache *expected)
{
	static const char *const causes[] = {
		[BUDDY_DOUBLE_FREE] = "double free",
		[BUDDY_FOREIGN_POINTER] = "invalid free of a foreign pointer",
		[BUDDY_INTERIOR_POINTER] = "invalid free of an interior pointer",
		[BUDDY_WRONG_CACHE] = "invalid free to the wrong cache",
		[BUDDY_FIXED_SIZE] = "realloc of memory of a fixed size",
	};
	char what[48 + BUDDY_NAME_MAX];

	atomic_long_inc(misuse == BUDDY_DOUBLE_FREE ? &pool->double_frees : &pool->invalid_frees);
	if (misuse == BUDDY_WRONG_CACHE)
		snprintf(what, sizeof(what), "%s (%s)", causes[misuse], expected->name);
	log_report(pool, misuse == BUDDY_WRONG_CACHE ? what : causes[misuse], addr);
}

/* Byte @offset of the thing at @addr is not as the allocator left it. */
void buddy_report_damage(struct buddy_pool *pool, const char *what, unsigned long addr, long offset)
{
	char text[80];

	atomic_long_inc(&pool->corruptions);
	snprintf(text, sizeof(text), "%s: byte %ld of the memory", what, offset);
	log_report(pool, text, addr);
}
