// SPDX-License-Identifier: GPL-2.0-only
/* Resizing: in place if the memory above is free or the object has room, else by copying. */
#include <linux/log2.h>
#include <linux/string.h>

#include "base/events.h"
#include "object/slab_layer.h"
#include "pool/request.h"

static bool change_slack(const struct buddy_allocation *old, const void *ptr, size_t size)
{
	bool live;

	rcu_read_lock();
	live = buddy_slabs_resize(old->cache, (unsigned long)ptr, old->size - size);
	rcu_read_unlock();
	return live;
}

/* A slab cannot take a tail back, so an object moves that would leave a long one. */
static bool resize_in_slab(const struct buddy_allocation *old, const void *ptr, size_t size,
			   bool must_stay)
{
	size_t slack = old->size - size;

	if (size > old->size || (!must_stay && slack >= BUDDY_HEAP_MAX))
		return false;
	return change_slack(old, ptr, size);
}

static bool resize_in_place(struct buddy_pool *pool, const struct buddy_allocation *old,
			    void *ptr, size_t size, bool must_stay)
{
	size_t granted;

	/* Under debugging the memory moves if it can, so that a stale pointer shows. */
	if (buddy_pool_flags(pool) & BUDDY_DEBUG)
		return must_stay && buddy_guard_shrink(&pool->guard, (unsigned long)ptr, size);
	if (size > pages_of(pool)->max_block)
		return false;
	if (old->cache && !old->cache->of_pages)
		return resize_in_slab(old, ptr, size, must_stay);

	granted = buddy_extent_for(pages_of(pool), old->owner, size).size;
	if (old->cache && granted == old->size)
		return change_slack(old, ptr, size);
	if (old->cache) {
		rcu_read_lock();
		buddy_slabs_hand_over(old->cache, (unsigned long)ptr);
		rcu_read_unlock();
	}
	if (pages_of(pool)->wipes && granted < old->size)
		buddy_fill(ptr + granted, 0, old->size - granted);
	return buddy_extent_resize(pages_of(pool), old->arena, (unsigned long)ptr, size, must_stay);
}

static bool find_resizable(struct buddy_pool *pool, const void *ptr, struct buddy_allocation *old)
{
	enum buddy_misuse misuse;

	rcu_read_lock();
	misuse = buddy_inspect(pool, ptr, old);
	if (!misuse && old->owner != BUDDY_OWNER_SPAN && old->owner != BUDDY_OWNER_BLOCK)
		misuse = BUDDY_FIXED_SIZE;
	if (misuse)
		buddy_refuse_free(pool, misuse, (unsigned long)ptr, NULL);
	rcu_read_unlock();
	return !misuse;
}

static void *alloc_like(struct buddy_pool *pool, enum buddy_owner owner, size_t size, size_t align,
			gfp_t gfp)
{
	if (owner != BUDDY_OWNER_SPAN)
		return buddy_alloc_as(pool, owner, size, align, gfp);
	return align == 1 ? buddy_alloc(pool, size, gfp) :
			    buddy_alloc_aligned(pool, size, align, gfp);
}

void *buddy_realloc_aligned(struct buddy_pool *pool, void *ptr, size_t size, size_t align,
			    gfp_t gfp)
{
	struct buddy_allocation old;
	bool aligned;
	size_t kept;
	void *new;

	if (ZERO_OR_NULL_PTR(ptr))
		return buddy_alloc_aligned(pool, size, align, gfp);
	if (!find_resizable(pool, ptr, &old))
		return NULL;
	if (!size) {
		buddy_free(pool, ptr);
		return ZERO_SIZE_PTR;
	}

	kept = min(gfp & __GFP_ZERO ? old.requested : old.size, size);
	aligned = is_power_of_2(align) && IS_ALIGNED((unsigned long)ptr, align);
	if (!aligned || !resize_in_place(pool, &old, ptr, size, false)) {
		new = alloc_like(pool, old.owner, size, align, gfp);
		if (new) {
			buddy_show_allocation(pool, ptr, true);
			memcpy(new, ptr, kept);
			buddy_free(pool, ptr);
			return new;
		}
		if (!aligned || size > old.size || !resize_in_place(pool, &old, ptr, size, true))
			return NULL;
		/* The caller was not refused after all. */
		atomic_long_add(-1, &pages_of(pool)->log.failures);
	}
	if (buddy_pages_want_zero(pages_of(pool), gfp))
		buddy_fill(ptr + kept, 0, buddy_granted_size(pool, ptr) - kept);
	buddy_show_allocation(pool, ptr, false);
	if (buddy_watched())
		buddy_trace_allocation(pool, BUDDY_EVENT_RESIZE, ptr);
	return ptr;
}
EXPORT_SYMBOL_GPL(buddy_realloc_aligned);

void *buddy_realloc(struct buddy_pool *pool, void *ptr, size_t size, gfp_t gfp)
{
	return buddy_realloc_aligned(pool, ptr, size, 1, gfp);
}
EXPORT_SYMBOL_GPL(buddy_realloc);
