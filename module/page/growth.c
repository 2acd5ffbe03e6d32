// SPDX-License-Identifier: GPL-2.0-only
#include <linux/nodemask.h>

#include "page/growth.h"

struct delivery {
	struct buddy_pool *pool;
	enum buddy_arena_kind kind;
	struct list_head arenas;	/* by address */
};

static int accept_run(const struct buddy_run *run, void *data)
{
	struct delivery *delivery = data;
	const struct buddy_geometry *geometry = &delivery->pool->geometry;
	struct buddy_arena *arena = buddy_arena_plan(geometry, run, delivery->kind), *below;
	struct list_head *place = &delivery->arenas;

	if (!arena)
		return -ENOMEM;
	list_for_each_entry(below, &delivery->arenas, link)
		if (below->run.start < run->start)
			place = &below->link;
	list_add(&arena->link, place);
	return 0;
}

static int fetch(struct delivery *delivery, size_t size, size_t align, int node)
{
	struct buddy_pool *pool = delivery->pool;
	struct buddy_demand demand = {
		.size = size,
		.grain = pool->geometry.grain,
		.align = align,
		.node = node,
		.contiguous = delivery->kind != BUDDY_ARENA_INITIAL ||
			      (pool->flags & BUDDY_CONTIGUOUS),
		.dev = pool->dev,
		.accept = accept_run,
		.data = delivery,
	};

	INIT_LIST_HEAD(&delivery->arenas);
	return pool->source->reserve(&demand);
}

/* Attach what was fetched, unlisted, and return the last arena. After @err, release it instead. */
static struct buddy_arena *take_in(struct delivery *delivery, int err)
{
	struct buddy_arena *arena, *next, *last = NULL;
	struct buddy_pool *pool = delivery->pool;

	list_for_each_entry_safe(arena, next, &delivery->arenas, link) {
		err = err ?: buddy_arena_build(arena, &pool->geometry, NULL);
		err = err ?: buddy_pool_attach(pool, arena);
		if (err) {
			pool->source->release(pool->dev, &arena->run);
			buddy_arena_destroy(arena);
		}
		last = arena;
	}
	return err ? NULL : last;
}

static struct buddy_arena *add_arena(struct buddy_pool *pool, enum buddy_arena_kind kind,
				     size_t size, size_t align, int node)
{
	struct delivery delivery = { pool, kind };

	return take_in(&delivery, fetch(&delivery, size, align, node));
}

static bool add_initial(struct buddy_pool *pool, size_t size, int node)
{
	struct delivery delivery = { pool, BUDDY_ARENA_INITIAL };
	unsigned int noio;
	bool done;
	int err;

	if (!size)
		return true;
	/* Before the lock, because the kernel compacts memory only where it may do I/O. */
	err = fetch(&delivery, size, pool->geometry.grain, node);
	noio = buddy_arenas_lock(pool);
	done = take_in(&delivery, err);
	buddy_arenas_unlock(pool, noio);
	return done;
}

static bool add_initial_per_node(struct buddy_pool *pool, size_t size)
{
	unsigned int nodes = num_node_state(N_NORMAL_MEMORY);
	int node;

	for_each_node_state(node, N_NORMAL_MEMORY) {
		size_t share = ALIGN(size / max(nodes--, 1U), pool->geometry.grain);

		if (!add_initial(pool, share, node))
			return false;
		size -= share;
	}
	return true;
}

/* Reserve a new pool's memory. After an error, what it did get goes with the pool. */
int buddy_pool_populate(struct buddy_pool *pool, size_t size)
{
	struct buddy_arena *arena;

	if (!buddy_can_spare(size) ||
	    !(pool->flags & BUDDY_PER_NODE ? add_initial_per_node(pool, size) :
					     add_initial(pool, size, pool->node)))
		return -ENOMEM;
	mutex_lock(&pool->arenas_lock);
	buddy_for_each_arena(arena, pool)
		buddy_pool_list(pool, arena);
	mutex_unlock(&pool->arenas_lock);
	return 0;
}

/* Add one arena, on the caller's node if the pool cares and that node has the memory. */
static struct buddy_arena *add_nearby(struct buddy_pool *pool, enum buddy_arena_kind kind,
				      size_t size, size_t align)
{
	struct buddy_arena *arena = NULL;

	if (pool->flags & BUDDY_PER_NODE)
		arena = add_arena(pool, kind, size, align, numa_mem_id());
	return arena ?: add_arena(pool, kind, size, align, pool->node);
}

static void trim_locked(struct buddy_pool *pool)
{
	struct buddy_arena *arena;

	buddy_for_each_arena(arena, pool) {
		unsigned long flags = buddy_pool_lock(pool);

		if (arena->kind == BUDDY_ARENA_ADDED && !arena->retired &&
		    buddy_arena_is_empty(arena))
			buddy_pool_retire(pool, arena);
		buddy_pool_unlock(pool, flags);
	}
	buddy_pool_reap(pool);
}

/* Give every empty added arena back to the kernel. */
void buddy_pool_trim(struct buddy_pool *pool)
{
	mutex_lock(&pool->arenas_lock);
	trim_locked(pool);
	mutex_unlock(&pool->arenas_lock);
}

/* The bytes that max_size still allows. Empty arenas make way if that is less than @wanted. */
static size_t room_for(struct buddy_pool *pool, size_t wanted)
{
	buddy_pool_reap(pool);
	if (pool->max_size - READ_ONCE(pool->total) < wanted)
		trim_locked(pool);
	return pool->max_size - READ_ONCE(pool->total);
}

static int grow_locked(struct buddy_pool *pool, const struct buddy_need *need)
{
	size_t grain = pool->geometry.grain, least = max(buddy_need_block(need), grain);
	size_t size = min(max(pool->grow_size, least), room_for(pool, least));

	while (size >= least) {
		struct buddy_arena *arena = add_nearby(pool, BUDDY_ARENA_ADDED, size, least);

		if (arena) {
			buddy_pool_list(pool, arena);
			return 0;
		}
		size = size == least ? 0 : max(ALIGN_DOWN(size / 2, grain), least);
	}
	return -ENOMEM;
}

/*
 * Add an arena that can serve @need. @additions is the pool's count from before
 * the attempt that failed: if it has changed, another caller has just grown the
 * pool, and that is worth a new attempt first.
 */
int buddy_pool_grow(struct buddy_pool *pool, const struct buddy_need *need,
		    unsigned long additions)
{
	unsigned int noio;
	int err;

	if (!pool->max_size)
		return -ENOMEM;
	noio = buddy_arenas_lock(pool);
	err = pool->additions == additions ? grow_locked(pool, need) : 0;
	buddy_arenas_unlock(pool, noio);
	return err;
}

/* Give an extent of whole pages an arena of its own. */
void *buddy_extent_alloc_dedicated(struct buddy_pool *pool, const struct buddy_extent *extent,
				   const struct buddy_need *need)
{
	struct buddy_arena *arena = NULL;
	unsigned long flags, addr = 0;
	unsigned int noio;

	if (need->size > pool->max_size || need->size < PAGE_SIZE)
		return NULL;
	noio = buddy_arenas_lock(pool);
	if (room_for(pool, need->size) >= need->size)
		arena = add_nearby(pool, BUDDY_ARENA_DEDICATED, need->size, need->align);
	if (arena) {
		addr = arena->run.start;
		flags = buddy_pool_lock(pool);
		buddy_pool_claim(pool, arena, addr, need->size);
		buddy_extent_record(pool, arena, addr, extent);
		pool->allocs++;
		buddy_pool_unlock(pool, flags);
	}
	buddy_arenas_unlock(pool, noio);
	return (void *)addr;
}
