/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A magazine is a stack of one cache's free objects. Each has the magazine's tag
 * for its state, so a whole magazine changes hands with no object touched.
 */
#ifndef BUDDY_MAGAZINE_H
#define BUDDY_MAGAZINE_H

#include "object/cache.h"

/* It is its CPU's while it is loaded or previous, and else under the lock of its depot. */
struct buddy_magazine {
	union {
		struct list_head link;			/* in a depot */
		struct rcu_head rcu;
	};
	struct buddy_magazine __rcu *older;		/* in the pool's list of all */
	struct buddy_cache *cache;			/* NULL among a depot's empty ones */
	const struct buddy_cpu_head *loader;		/* which keeps the count meanwhile */
	u16 tag;
	u16 count;
	void *slots[];
};

/* A fixed pool's magazines are smaller, since its budget seldom lets a CPU fill a large one. */
#define BUDDY_MAX_MAGAZINE_BYTES	SZ_1K
#define BUDDY_MAX_SLOTS \
	((BUDDY_MAX_MAGAZINE_BYTES - sizeof(struct buddy_magazine)) / sizeof(void *))

/* What a pool's magazines hold, or one cache's. A stale slot is one that a lost race has left. */
struct buddy_audit {
	unsigned long slots;
	unsigned long stale;
	size_t stale_bytes;
	size_t stale_requested;
};

void buddy_magazines_init(struct buddy_objects *objects);
bool buddy_magazine_add(struct buddy_objects *objects, gfp_t gfp);
int buddy_magazines_provide(struct buddy_objects *objects);
void buddy_magazines_release(struct buddy_objects *objects);
void buddy_magazines_exit(struct buddy_objects *objects);
size_t buddy_magazines_metadata(const struct buddy_objects *objects);

/* Needs RCU. */
struct buddy_audit buddy_magazines_audit(const struct buddy_objects *objects,
					 const struct buddy_cache *only);

/* NULL if the CPU has none loaded. */
static inline struct buddy_magazine *buddy_loaded_magazine(const struct buddy_cpu_head *cpu)
{
	return cpu->slots ? (void *)cpu->slots - offsetof(struct buddy_magazine, slots) : NULL;
}

#endif /* BUDDY_MAGAZINE_H */
