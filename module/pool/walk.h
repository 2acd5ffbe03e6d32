/* SPDX-License-Identifier: GPL-2.0-only */
/* Every block of a pool, in address order. */
#ifndef BUDDY_WALK_H
#define BUDDY_WALK_H

#include "base/listing.h"
#include "pool/pool.h"

enum buddy_block_state {
	BUDDY_BLOCK_FREE,
	BUDDY_BLOCK_USED,
	BUDDY_BLOCK_SLAB,
	BUDDY_BLOCK_IDLE,
	BUDDY_BLOCK_EXCLUDED,
};

struct buddy_block {
	enum buddy_block_state state;
	enum buddy_owner owner;		/* or a cache's id */
	size_t size;
	size_t live;			/* bytes handed out */
	bool is_busy;			/* its cache is */
	size_t requested;		/* of an extent */
	char use[BUDDY_NAME_MAX];
};

extern const struct buddy_lister buddy_pool_lister;

bool buddy_block_at(const struct buddy_pool *pool, struct buddy_arena *arena, unsigned long addr,
		    struct buddy_block *block);
bool buddy_has_idle_room(struct buddy_pool *pool, const struct buddy_need *need, bool or_busy);

#endif /* BUDDY_WALK_H */
