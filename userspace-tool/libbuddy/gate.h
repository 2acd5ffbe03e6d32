/* SPDX-License-Identifier: GPL-2.0-only */
/* The way into the pool for a call of malloc() or its kin that no magazine has served. */
#ifndef LIBBUDDY_GATE_H
#define LIBBUDDY_GATE_H

/* What the fast path needs. Until the thread has magazines of its own, it gets no further. */
struct gate_pass {
	struct buddy_pool *pool;	/* or NULL */
	struct buddy_cache **classes;	/* see sets.h; or a table of NULL */
	u8 frees;			/* a free looks at the clock as this wraps */
};

extern SHIM_LOCAL struct gate_pass gate_pass;

/* NULL if the call is turned away, or if there is no pool. Otherwise gate_leave() follows. */
struct buddy_pool *gate_enter(void);
/* The same, but waits for a fork to end, unless that takes seconds. */
struct buddy_pool *gate_enter_after_fork(void);
void gate_leave(void);

/* This thread has given its magazines up, and borrows them from now on. */
void gate_unsettle(void);

/* Whether this thread is in a call, as it can be when a signal handler forks. */
bool gate_is_entered(void);

/* For the thread that forks. The first returns once no other is inside. */
void gate_close(void);
void gate_open(bool in_child);

#endif /* LIBBUDDY_GATE_H */
