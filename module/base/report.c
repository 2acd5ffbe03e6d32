// SPDX-License-Identifier: GPL-2.0-only
/*
 * A report is no WARN(): the allocator has refused the call and is unharmed, so
 * a machine with panic_on_warn should live on. It names no kernel address.
 */
#include <linux/printk.h>
#include <linux/string.h>

#include "base/report.h"
#include "base/stack.h"

void buddy_log_init(struct buddy_log *log, const char *name)
{
	strscpy(log->name, name, sizeof(log->name));
	ratelimit_state_init(&log->limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);
}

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

static void log_report(struct buddy_log *log, const char *what, const struct buddy_where *where)
{
	unsigned long frames[BUDDY_STACK_DEPTH];

	if (!__ratelimit(&log->limit))
		return;
	if (where->arena < 0)
		pr_err("pool %s: %s\n", log->name, what);
	else
		pr_err("pool %s: %s at arena %d offset %lu%s%s\n", log->name, what, where->arena,
		       where->offset, where->cache ? " in cache " : "", where->cache ?: "");
	buddy_stack_log("allocated by", where->allocated_by);
	buddy_stack_log("last freed by", where->freed_by);
	log_frames("noticed in", frames, buddy_stack_here(frames, 2));
}

void buddy_report(struct buddy_log *log, enum buddy_misuse misuse, struct buddy_where where,
		  const char *expected_cache)
{
	static const char *const causes[] = {
		[BUDDY_DOUBLE_FREE] = "double free",
		[BUDDY_FOREIGN_POINTER] = "invalid free of a foreign pointer",
		[BUDDY_INTERIOR_POINTER] = "invalid free of an interior pointer",
		[BUDDY_WRONG_CACHE] = "invalid free to the wrong cache",
		[BUDDY_FIXED_SIZE] = "realloc of memory of a fixed size",
		[BUDDY_DAMAGED_STATE] = "damaged slab states",
	};
	char what[48 + BUDDY_NAME_MAX];

	if (misuse == BUDDY_DAMAGED_STATE)
		atomic_long_inc(&log->corruptions);
	else if (misuse == BUDDY_DOUBLE_FREE)
		atomic_long_inc(&log->double_frees);
	else
		atomic_long_inc(&log->invalid_frees);
	if (misuse == BUDDY_WRONG_CACHE)
		snprintf(what, sizeof(what), "%s (%s)", causes[misuse], expected_cache);
	log_report(log, misuse == BUDDY_WRONG_CACHE ? what : causes[misuse], &where);
}

/* Byte @offset of the thing @where is not as the allocator left it. */
void buddy_report_damage(struct buddy_log *log, const char *what, struct buddy_where where,
			 long offset)
{
	char text[80];

	atomic_long_inc(&log->corruptions);
	snprintf(text, sizeof(text), "%s: byte %ld of the memory", what, offset);
	log_report(log, text, &where);
}
