/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A window is the part of a stash's top magazine that hits work on. These need
 * the lock of the stash's shelf, and that no hit can be inside: the caller has
 * entered the window, or has closed the cache and waited for a grace period.
 */
#ifndef BUDDY_WINDOW_H
#define BUDDY_WINDOW_H

#include "object/shelf.h"

void buddy_window_shut(struct buddy_stash *stash);
void buddy_window_place(struct buddy_stash *stash, unsigned int below, unsigned long stock);
void buddy_window_widen(struct buddy_shelf *shelf, struct buddy_stash *stash);
void buddy_window_set_width(struct buddy_shelf *shelf, struct buddy_stash *stash,
			    unsigned int width);
void buddy_windows_shut_idle(struct buddy_shelf *shelf);

/* On PREEMPT_RT the shelf's lock keeps the caller on its CPU, but lets other tasks in. */
static inline bool buddy_stash_enter(struct buddy_stash *stash, enum buddy_busy why)
{
	bool entered;

	preempt_disable();
	entered = buddy_window_enter(&stash->window, why);
	preempt_enable();
	return entered;
}

#endif /* BUDDY_WINDOW_H */
