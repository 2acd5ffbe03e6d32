/* SPDX-License-Identifier: GPL-2.0-only */
/* Stack traces, where the kernel can keep them. Elsewhere every handle is 0. */
#ifndef BUDDY_STACK_H
#define BUDDY_STACK_H

#include <linux/stackdepot.h>
#include <linux/stacktrace.h>

#define BUDDY_STACK_DEPTH	16
#define BUDDY_SYMBOL_MAX	128

static inline int buddy_stack_start(void)
{
	return IS_ENABLED(CONFIG_STACKDEPOT) ? stack_depot_init() : 0;
}

static __always_inline unsigned int buddy_stack_here(unsigned long *frames, unsigned int skip)
{
#ifdef CONFIG_STACKTRACE
	return stack_trace_save(frames, BUDDY_STACK_DEPTH, skip);
#else
	return 0;
#endif
}

static __always_inline depot_stack_handle_t buddy_stack_save(unsigned int skip)
{
	unsigned long frames[BUDDY_STACK_DEPTH];

	if (!IS_ENABLED(CONFIG_STACKDEPOT))
		return 0;
	return stack_depot_save(frames, buddy_stack_here(frames, skip), GFP_NOWAIT | __GFP_NOWARN);
}

static inline unsigned int buddy_stack_fetch(depot_stack_handle_t handle, unsigned long **frames)
{
	*frames = NULL;
	return IS_ENABLED(CONFIG_STACKDEPOT) && handle ? stack_depot_fetch(handle, frames) : 0;
}

const char *buddy_frame_name(char symbol[BUDDY_SYMBOL_MAX], unsigned long frame);
void buddy_stack_log(const char *title, depot_stack_handle_t handle);

#endif /* BUDDY_STACK_H */
