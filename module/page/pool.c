// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which arenas a pool has. An arena is attached (numbered, mapped and counted),
 * listed (open to searches), retired (out of the accounts at once, from any
 * context), and reaped (released, once no lookup can still see it).
 */
#include "compat.h"
#include "page/place.h"

#define FIRST_DIRECTORY_SHIFT	1

static struct buddy_directory *new_directory(const struct buddy_pool *pool, unsigned int shift)
{
	unsigned long bits = ((unsigned long)pool->nr_zones * BUDDY_ORDERS) << shift;
	struct buddy_directory *directory;
	size_t head = struct_size(directory, arenas, BIT(shift));
	size_t bytes = head + buddy_bitset_bytes(bits);

	directory = kvzalloc(bytes, GFP_KERNEL);
	if (!directory)
		return NULL;
	directory->shift = shift;
	directory->bytes = bytes;
	buddy_bitset_init(&directory->has_free, bits, (void *)directory + head);
	return directory;
}

int buddy_pool_init_arenas(struct buddy_pool *pool)
{
	struct buddy_directory *directory = new_directory(pool, FIRST_DIRECTORY_SHIFT);
	struct buddy_map *map = buddy_map_build(NULL, 0, NULL);

	if (!directory || !map) {
		kvfree(directory);
		kvfree(map);
		return -ENOMEM;
	}
	RCU_INIT_POINTER(pool->directory, directory);
	RCU_INIT_POINTER(pool->map, map);
	return 0;
}

static void release(struct buddy_pool *pool, struct buddy_arena *arena)
{
	struct buddy_run run = arena->run;

	pool->table_bytes -= sizeof(*arena) + arena->table_bytes + arena->track_bytes;
	buddy_arena_destroy(arena);
	if (pool->source)
		pool->source->release(pool->dev, &run);
}

/* Nothing else may be using the pool. */
void buddy_pool_exit_arenas(struct buddy_pool *pool)
{
	struct buddy_directory *directory = buddy_pool_directory(pool);
	unsigned int number;

	for (number = 0; directory && number < BIT(directory->shift); number++)
		if (directory->arenas[number])
			release(pool, directory->arenas[number]);
	kvfree(directory);
	kvfree(buddy_pool_dereference(pool, pool->map));
}

/* The first arena from @number on that is not retired. */
struct buddy_arena *buddy_pool_next_arena(const struct buddy_pool *pool, unsigned int number)
{
	const struct buddy_directory *directory = buddy_pool_directory(pool);

	for (; number < BIT(directory->shift); number++) {
		struct buddy_arena *arena = READ_ONCE(directory->arenas[number]);

		if (arena && !READ_ONCE(arena->retired))
			return arena;
	}
	return NULL;
}
EXPORT_SYMBOL_FOR_TESTS(buddy_pool_next_arena);

static int double_directory(struct buddy_pool *pool)
{
	struct buddy_directory *old = buddy_pool_directory(pool), *new;
	unsigned long flags, number;

	if (BIT(old->shift) == BUDDY_MAX_ARENAS)
		return -ENOMEM;
	new = new_directory(pool, old->shift + 1);
	if (!new)
		return -ENOMEM;
	memcpy(new->arenas, old->arenas, sizeof(old->arenas[0]) << old->shift);

	flags = buddy_pool_lock(pool);
	rcu_assign_pointer(pool->directory, new);
	for (number = 0; number < BIT(old->shift); number++) {
		new->arenas[number]->published = 0;
		buddy_pool_publish(pool, new->arenas[number]);
	}
	buddy_pool_unlock(pool, flags);
	kvfree_rcu(old, rcu);
	return 0;
}

static int lowest_unused_number(struct buddy_pool *pool)
{
	const struct buddy_directory *directory = buddy_pool_directory(pool);
	int number;

	for (number = 0; number < BIT(directory->shift); number++)
		if (!directory->arenas[number])
			return number;
	return double_directory(pool) ?: number;
}

static int add_to_map(struct buddy_pool *pool, struct buddy_arena *arena)
{
	struct buddy_map *old = buddy_pool_dereference(pool, pool->map), *new;
	const struct buddy_directory *directory = buddy_pool_directory(pool);

	if (buddy_map_try_add(old, arena))
		return 0;
	new = buddy_map_build(directory->arenas, BIT(directory->shift), arena);
	if (!new)
		return -ENOMEM;
	rcu_assign_pointer(pool->map, new);
	kvfree_rcu(old, rcu);
	return 0;
}

/* Take over a built arena, unless this fails. Until it is listed, only the caller can use it. */
int buddy_pool_attach(struct buddy_pool *pool, struct buddy_arena *arena)
{
	int number = lowest_unused_number(pool);
	unsigned long flags;

	lockdep_assert_held(&pool->arenas_lock);
	if (number < 0 || (pool->guard && buddy_arena_add_tracks(arena, &pool->geometry)))
		return -ENOMEM;
	arena->number = number;
	arena->zone = pool->nr_zones > 1 ? arena->run.node : 0;
	if (add_to_map(pool, arena))
		return -ENOMEM;
	pool->table_bytes += sizeof(*arena) + arena->table_bytes + arena->track_bytes;

	flags = buddy_pool_lock(pool);
	/* Pairs with the lockless readers in buddy_pool_next_arena(). */
	smp_store_release(&buddy_pool_directory(pool)->arenas[number], arena);
	pool->nr_arenas++;
	pool->total += arena->run.size;
	pool->free += arena->run.size;
	if (arena->kind == BUDDY_ARENA_ADDED)
		pool->added += arena->run.size;
	if (buddy_watched())
		buddy_note(pool, BUDDY_EVENT_GROW, arena, arena->run.start, arena->run.size, NULL);
	buddy_pool_unlock(pool, flags);
	return 0;
}

void buddy_pool_list(struct buddy_pool *pool, struct buddy_arena *arena)
{
	unsigned long flags = buddy_pool_lock(pool);

	arena->listed = true;
	buddy_pool_publish(pool, arena);
	if (arena->kind == BUDDY_ARENA_ADDED && !(pool->spare && buddy_arena_is_empty(pool->spare)))
		pool->spare = arena;
	WRITE_ONCE(pool->additions, pool->additions + 1);
	buddy_pool_unlock(pool, flags);
}

/* Give every arena its table of tracks, for a first debugged cache. */
int buddy_pool_add_tracks(struct buddy_pool *pool)
{
	struct buddy_arena *arena;

	lockdep_assert_held(&pool->arenas_lock);
	buddy_for_each_arena(arena, pool) {
		if (arena->tracks)
			continue;
		if (buddy_arena_add_tracks(arena, &pool->geometry))
			return -ENOMEM;
		pool->table_bytes += arena->track_bytes;
	}
	return 0;
}

/* Take an empty arena out of service. buddy_pool_reap() finishes the job. */
void buddy_pool_retire(struct buddy_pool *pool, struct buddy_arena *arena)
{
	lockdep_assert_held(&pool->lock);
	arena->listed = false;
	buddy_pool_publish(pool, arena);
	WRITE_ONCE(arena->retired, true);
	list_add(&arena->link, &pool->retired);

	pool->nr_arenas--;
	pool->total -= arena->free;
	pool->free -= arena->free;
	pool->reserved -= arena->reserved;
	if (arena->kind == BUDDY_ARENA_ADDED)
		pool->added -= arena->run.size;
	if (pool->spare == arena)
		pool->spare = NULL;
	if (buddy_watched())
		buddy_note(pool, BUDDY_EVENT_SHRINK, arena, arena->run.start, arena->run.size,
			   NULL);
}

void buddy_pool_reap(struct buddy_pool *pool)
{
	struct buddy_arena *arena, *next;
	unsigned long flags;
	LIST_HEAD(retired);

	lockdep_assert_held(&pool->arenas_lock);
	flags = buddy_pool_lock(pool);
	list_splice_init(&pool->retired, &retired);
	buddy_pool_unlock(pool, flags);
	if (list_empty(&retired))
		return;

	list_for_each_entry(arena, &retired, link) {
		WRITE_ONCE(buddy_pool_directory(pool)->arenas[arena->number], NULL);
		buddy_map_remove(buddy_pool_dereference(pool, pool->map), arena);
	}
	/* Expedited, because callers that need to grow wait behind this. */
	synchronize_rcu_expedited();
	list_for_each_entry_safe(arena, next, &retired, link)
		release(pool, arena);
}

void buddy_pool_kick(struct buddy_pool *pool, enum buddy_chore chore)
{
	if (!test_and_set_bit(chore, &pool->chores))
		queue_work(system_dfl_wq, &pool->worker);
}
