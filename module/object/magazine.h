/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A magazine is a stack of one cache's free objects. Each has the magazine's tag
 * for its state, so a whole magazine changes hands with no object touched. A
 * pool sets its magazines aside beforehand, in racks.
 */
#ifndef BUDDY_MAGAZINE_H
#define BUDDY_MAGAZINE_H

#include "object/cache.h"

/* Batches are as small as an atomic call needs them. libbuddy has no such calls. */
#ifndef BUDDY_BATCH_SCALE
#define BUDDY_BATCH_SCALE	1
#endif
/* What one call may do grows faster, so that a batch is seldom cut short there. */
#define BUDDY_WORK_SCALE	(BUDDY_BATCH_SCALE * BUDDY_BATCH_SCALE)

#define BUDDY_MAGAZINE_SLOTS	(64 * BUDDY_BATCH_SCALE)

/* Under the lock of the shelf that it lies on. */
struct buddy_magazine {
	struct list_head link;			/* in a pile, or among a shelf's empties */
	struct buddy_cache *cache;		/* NULL among the empties */
	const struct buddy_window *window;	/* on slots from count up, or NULL */
	struct buddy_slot *slots;
	u16 tag;
	u16 count;
} ____cacheline_aligned_in_smp;

/* The slots follow all the magazines, so those that are never used are never touched. */
struct buddy_rack {
	struct buddy_rack *next;
	unsigned int count;
	struct buddy_magazine magazines[];
};

/* What a pool's magazines hold, or one cache's. A void slot is one that a lost race has left. */
struct buddy_audit {
	unsigned long slots;
	unsigned long voids;
	size_t void_bytes;
	size_t void_requested;
};

int buddy_magazines_provide(struct buddy_objects *objects, gfp_t gfp);
void buddy_magazines_free(struct buddy_objects *objects);
bool buddy_magazines_forget(struct buddy_pages *pages, const struct buddy_arena *arena);
size_t buddy_magazines_metadata(const struct buddy_objects *objects);

/* These need RCU. */
void buddy_magazine_void(const struct buddy_magazine *magazine, const struct buddy_slot *slot);
bool buddy_magazine_verify_again(const struct buddy_magazine *magazine,
				 const struct buddy_slot *slot, u16 **state);
struct buddy_audit buddy_magazines_audit(const struct buddy_objects *objects,
					 const struct buddy_cache *only);

/* Take the top slot off a magazine with no window. NULL if it was void. */
static __always_inline const struct buddy_slot *buddy_magazine_pop(struct buddy_magazine *magazine,
								   u16 **state)
{
	const struct buddy_slot *slot = &magazine->slots[magazine->count - 1];

	WRITE_ONCE(magazine->count, magazine->count - 1);
	if (likely(buddy_slot_verify(slot, magazine->cache, &magazine->tag, state)))
		return slot;
	return buddy_magazine_verify_again(magazine, slot, state) ? slot : NULL;
}

/* libbuddy's own hits mark their thread, and not the window. */
#ifndef buddy_cpu_busy
#define buddy_cpu_busy(...)	BUDDY_IDLE
#endif

/* What may be under way in any CPU's @window of @cache. */
static inline enum buddy_busy buddy_window_busy(const struct buddy_cache *cache,
						const struct buddy_window *window)
{
	/* Pairs with buddy_window_leave(). */
	return smp_load_acquire(&window->busy) ?: buddy_cpu_busy(window, cache->stashes);
}

/* Racy unless the caller has the window to itself. */
static inline unsigned long buddy_window_count(const struct buddy_window *window)
{
	return READ_ONCE(window->top) - READ_ONCE(window->base);
}

#endif /* BUDDY_MAGAZINE_H */
