// SPDX-License-Identifier: GPL-2.0-only
/* Allocating, resizing and freeing, rightly and wrongly. No mistake may harm the kernel. */
#include <linux/log2.h>

#include "debugfs/script/command.h"
#include "pool/reaper.h"
#include "pool/request.h"

gfp_t buddy_opt_gfp(struct buddy_script *script)
{
	gfp_t gfp = buddy_opt_switch(script, "atomic", false) ? GFP_NOWAIT : GFP_KERNEL;

	return buddy_opt_switch(script, "zero", false) ? gfp | __GFP_ZERO : gfp;
}

static void result_place(struct buddy_script *script, struct buddy_pool *pool,
			 const struct buddy_name *name)
{
	unsigned long addr = (unsigned long)name->memory.ptr;
	const struct buddy_arena *arena;

	rcu_read_lock();
	arena = name->live ? buddy_pages_find(pages_of(pool), addr) : NULL;
	if (arena) {
		buddy_result(script, "arena", arena->number);
		buddy_result(script, "offset", addr - arena->run.start);
	}
	buddy_result(script, "size", arena ? name->memory.size : 0);
	if (arena)
		buddy_result(script, "node", max(arena->run.node, 0));
	rcu_read_unlock();
}

static void refused(struct buddy_script *script, size_t align)
{
	script->summary.failed++;
	buddy_result_errno(script, is_power_of_2(align) ? -ENOMEM : -EINVAL);
}

/* What block, alloc and object have in common. */
struct order {
	struct buddy_pool *pool;
	struct buddy_name *name;
	size_t size;
	size_t align;
	gfp_t gfp;
};

static bool begin(struct buddy_script *script, struct order *order, const char *text)
{
	order->gfp = buddy_opt_gfp(script);
	order->pool = buddy_script_pool(script);
	order->name = order->pool ? buddy_name_claim(script, BUDDY_NAME_MEMORY, text) : NULL;
	return order->name;
}

static void finish(struct buddy_script *script, const struct order *order, void *ptr,
		   struct buddy_name *source)
{
	script->summary.ops++;
	order->name->memory.source = source;
	buddy_memory_adopt(script, order->name, ptr, order->size,
			   order->gfp & __GFP_ZERO ? 0 : SIZE_MAX);
	if (ptr)
		result_place(script, order->pool, order->name);
	else
		refused(script, order->align);
}

void buddy_do_block(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	struct order order = { .size = buddy_arg_size(script, "the size"), .align = 1 };

	if (begin(script, &order, text))
		finish(script, &order, buddy_block_alloc(order.pool, order.size, order.gfp), NULL);
}

static void read_heap_size(struct buddy_script *script, struct order *order)
{
	size_t size = buddy_arg_size(script, "the size");

	order->size = size_mul(buddy_opt_size(script, "count", 1), size);
	order->align = buddy_opt_size(script, "align", 1);
}

void buddy_do_alloc(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	struct order order;

	read_heap_size(script, &order);
	if (!begin(script, &order, text))
		return;
	finish(script, &order, order.align == 1 ? buddy_alloc(order.pool, order.size, order.gfp) :
	       buddy_alloc_aligned(order.pool, order.size, order.align, order.gfp), NULL);
}

void buddy_do_object(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	struct buddy_name *source = buddy_name_known(script, BUDDY_NAME_CACHE,
						     buddy_arg_word(script, "a cache"));
	struct order order = { .align = 1 };

	if (!begin(script, &order, text))
		return;
	order.size = source->cache.cache->head.size;
	finish(script, &order, buddy_cache_alloc(source->cache.cache, order.gfp), source);
}

static bool is_stale(const struct buddy_name *name)
{
	return !name->live && !ZERO_OR_NULL_PTR(name->memory.ptr);
}

static void resize(struct buddy_script *script, const struct order *order)
{
	struct buddy_name *name = order->name;
	size_t kept = name->live ? min(name->memory.requested, order->size) : 0;
	void *old = name->memory.ptr, *new;

	if (name->live)
		buddy_memory_verify(script, name, old, name->memory.size);
	new = buddy_realloc_aligned(order->pool, old, order->size, order->align, order->gfp);
	if (!new) {
		refused(script, order->align);
		return;
	}
	if (name->live) {
		buddy_memory_verify(script, name, new, kept);
		buddy_memory_forget(script, name);
	}
	name->memory.source = NULL;
	buddy_memory_adopt(script, name, new, order->size,
			   order->gfp & __GFP_ZERO ? kept : SIZE_MAX);
	result_place(script, order->pool, name);
	buddy_result(script, "moved", new != old);
}

void buddy_do_realloc(struct buddy_script *script)
{
	struct order order = {
		.name = buddy_name_known(script, BUDDY_NAME_MEMORY,
					 buddy_arg_word(script, "a name")),
	};

	read_heap_size(script, &order);
	order.gfp = buddy_opt_gfp(script);
	order.pool = buddy_script_pool(script);
	if (!order.pool)
		return;
	script->summary.ops++;
	if (is_stale(order.name))
		buddy_result_word(script, "error", "double-free");
	else if (order.name->live && order.name->memory.source)
		buddy_result_errno(script, -EINVAL);
	else
		resize(script, &order);
}

static enum buddy_misuse free_now_or_later(struct buddy_pool *pool, struct buddy_cache *cache,
					   const void *ptr, bool by_rcu)
{
	return by_rcu ? buddy_release_rcu(pool, cache, ptr) : buddy_free_checked(pool, cache, ptr);
}

/* Make a free that must be refused, unless the allocator could take it for a good one. */
static void free_wrongly(struct buddy_script *script, struct buddy_pool *pool,
			 struct buddy_cache *cache, const void *ptr, enum buddy_misuse misuse,
			 bool by_rcu)
{
	struct buddy_allocation found;
	bool owned;

	/* For its real free, the reaper makes what was deferred live for a moment. */
	mutex_lock(&buddy_reaper_lock);
	rcu_read_lock();
	owned = !buddy_inspect(pool, ptr, &found) && (!cache || found.cache == cache);
	/* On a shared pool someone could be given the address between this look and the free. */
	if (!owned && !script->pool)
		buddy_refuse_free(pool, misuse, (unsigned long)ptr, cache);
	rcu_read_unlock();
	if (!owned && script->pool && !ZERO_OR_NULL_PTR(ptr) &&
	    !free_now_or_later(pool, cache, ptr, by_rcu))
		buddy_fail(script, "the allocator accepted a bad free");
	mutex_unlock(&buddy_reaper_lock);
	buddy_result_word(script, "error",
			  misuse == BUDDY_DOUBLE_FREE ? "double-free" : "invalid-free");
}

static void free_rightly(struct buddy_script *script, struct buddy_name *name,
			 struct buddy_cache *cache, bool by_rcu)
{
	struct buddy_pool *pool = script->pool ?: buddy_pool_default();

	buddy_memory_retire(script, name);
	if (free_now_or_later(pool, cache, name->memory.ptr, by_rcu))
		buddy_fail(script, "the allocator refused to free '%s'", name->text);
}

void buddy_memory_drop(struct buddy_script *script, struct buddy_name *name, void *unused)
{
	free_rightly(script, name, NULL, false);
}

static void do_free(struct buddy_script *script, bool by_rcu)
{
	struct buddy_name *name = buddy_name_known(script, BUDDY_NAME_MEMORY,
						   buddy_arg_word(script, "a name"));
	const char *cache_text = buddy_opt_word(script, "cache");
	const struct buddy_name *to =
		cache_text ? buddy_name_known(script, BUDDY_NAME_CACHE, cache_text) : NULL;
	size_t offset = buddy_opt_size(script, "offset", 0);
	struct buddy_pool *pool = buddy_script_pool(script);
	struct buddy_cache *cache;
	const void *ptr;

	if (!pool)
		return;
	script->summary.ops++;
	to = to ?: name->live ? name->memory.source : NULL;
	cache = to ? to->cache.cache : NULL;
	ptr = (const void *)((unsigned long)name->memory.ptr + offset);
	if (offset)
		free_wrongly(script, pool, cache, ptr, BUDDY_INTERIOR_POINTER, by_rcu);
	else if (is_stale(name))
		free_wrongly(script, pool, cache, ptr, BUDDY_DOUBLE_FREE, by_rcu);
	else if (name->live && to != name->memory.source)
		free_wrongly(script, pool, cache, ptr, BUDDY_WRONG_CACHE, by_rcu);
	else if (name->live)
		free_rightly(script, name, cache, by_rcu);
}

void buddy_do_free(struct buddy_script *script)
{
	do_free(script, false);
}

void buddy_do_free_rcu(struct buddy_script *script)
{
	do_free(script, true);
}

void buddy_do_granted(struct buddy_script *script)
{
	size_t size = buddy_arg_size(script, "the size");
	const struct buddy_pool *pool = buddy_script_pool(script);

	if (pool)
		buddy_result(script, "size", buddy_size_roundup(pool, size));
}

/* Whether byte @offset of @name is one that the guard watches, and that nobody else owns. */
static bool is_watched(struct buddy_pool *pool, const struct buddy_name *name, long offset)
{
	unsigned long addr = (unsigned long)name->memory.ptr;
	const struct buddy_arena *arena = buddy_pages_find(pages_of(pool), addr);
	const struct buddy_track *track =
		arena ? buddy_track_at(arena, &pages_of(pool)->geometry, addr) : NULL;
	long red_zone;

	if (!buddy_track_is_of(track, addr) ||
	    buddy_track_state(track) != (name->live ? BUDDY_TRACK_LIVE : BUDDY_TRACK_QUARANTINED))
		return false;
	if (offset >= 0 && offset < (long)track->size)
		return !name->live;
	red_zone = track->front_shift ? BUDDY_RED_ZONE : 0;
	return offset >= -red_zone && offset < (long)track->size + red_zone;
}

void buddy_do_scribble(struct buddy_script *script)
{
	const struct buddy_name *name = buddy_name_known(script, BUDDY_NAME_MEMORY,
							 buddy_arg_word(script, "a name"));
	const char *text = buddy_arg_word(script, "the offset");
	long offset =
		min_t(size_t, buddy_to_size(script, "the offset", text + (*text == '-')), LONG_MAX);
	struct buddy_pool *pool = buddy_script_pool(script);

	if (!pool)
		return;
	offset = *text == '-' ? -offset : offset;
	/* The lock keeps a drain from emptying the quarantine between the look and the write. */
	mutex_lock(&pool->objects.caches_lock);
	rcu_read_lock();
	kasan_disable_current();
	if (script->pool && is_watched(pool, name, offset))
		((u8 *)name->memory.ptr)[offset]++;
	else
		buddy_result_errno(script, -EINVAL);
	kasan_enable_current();
	rcu_read_unlock();
	mutex_unlock(&pool->objects.caches_lock);
}
