// SPDX-License-Identifier: GPL-2.0-only
#include <sys/mman.h>

#include "page/growth.h"
#include "pool/reclaim.h"
#include "pool/request.h"
#include "large.h"
#include "process.h"

#define PAGES_AT_ONCE		1024
/* Linux allows a process 65,530 mappings by default. */
#define MAX_ALONE		SZ_32K

#define LOST_TRACK "out of memory halfway through a realloc; these %zu bytes cannot be freed\n"

static bool is_plain(const struct buddy_pool *pool)
{
	return !(buddy_pool_flags(pool) & (BUDDY_DEBUG | BUDDY_WIPE));
}

/* Asking takes two system calls. A stale answer costs at most one arena. */
static bool was_limited(const struct buddy_pool *pool)
{
	static SHIM_LOCAL unsigned long asked_at = ULONG_MAX;
	static SHIM_LOCAL bool limited;
	unsigned long additions = READ_ONCE(pages_of(pool)->additions);

	if (asked_at != additions)
		limited = memory_is_limited();
	asked_at = additions;
	return limited;
}

/* Under a limit on address space, a shared arena's tables and unused end are too dear. */
static bool is_better_alone(const struct buddy_pool *pool)
{
	return was_limited(pool) && READ_ONCE(pages_of(pool)->nr_arenas) < MAX_ALONE;
}

/*
 * The pool takes back only as many parked bytes as would keep its peak. Those are
 * scattered, so a large request would still get pages that have never been resident.
 */
static bool make_way(struct buddy_pool *pool, size_t size)
{
	unsigned long steps = 0;

	if (!buddy_pages_would_peak(pages_of(pool), size))
		return false;
	while (steps < buddy_reclaim_steps(&pool->objects) && buddy_reclaim_excess(&pool->objects))
		steps++;
	return steps;
}

void *large_alloc(struct buddy_pool *pool, size_t size, size_t align)
{
	make_way(pool, size);
	if (size <= BUDDY_MAX_SIZE && align <= PAGE_SIZE && is_plain(pool) &&
	    is_better_alone(pool)) {
		struct buddy_extent extent =
			buddy_extent_for(pages_of(pool), BUDDY_OWNER_SPAN, size);
		struct buddy_need need = { extent.size, PAGE_SIZE };
		void *ptr = buddy_extent_alloc_alone(pages_of(pool), &extent, &need, GFP_KERNEL);

		if (ptr)
			return ptr;
	}
	return buddy_alloc_aligned(pool, size, align, GFP_KERNEL);
}

/* Calls @visit for each run of whole pages that are all resident, or all not. */
static void visit_runs(void *ptr, size_t size, void (*visit)(void *, size_t, bool, void *),
		       void *data)
{
	size_t page = getpagesize(), head = min(-(uintptr_t)ptr % page, size);
	unsigned char resident[PAGES_AT_ONCE];

	visit(ptr, head, true, data);
	for (ptr += head, size -= head; size >= page;) {
		size_t count = min_t(size_t, size / page, PAGES_AT_ONCE), first, end;

		if (mincore(ptr, count * page, resident))
			memset(resident, 1, count);
		for (first = 0; first < count; first = end) {
			for (end = first; end < count && !((resident[end] ^ resident[first]) & 1);)
				end++;
			visit(ptr + first * page, (end - first) * page, resident[first] & 1, data);
		}
		ptr += count * page;
		size -= count * page;
	}
	visit(ptr, size, true, data);
}

/* A page that is not resident is fresh, or else in swap. */
static void clear_run(void *ptr, size_t size, bool resident, void *unused)
{
	if (resident || madvise(ptr, size, MADV_DONTNEED))
		memset(ptr, 0, size);
}

void large_clear(void *ptr, size_t size)
{
	visit_runs(ptr, size, clear_run, NULL);
}

/* Reading a fresh page does not make it resident. */
static void copy_run(void *from, size_t size, bool resident, void *distance)
{
	void *to = from + (uintptr_t)distance;
	size_t at;

	if (resident) {
		memcpy(to, from, size);
		return;
	}
	large_clear(to, size);
	for (at = 0; at < size; at += PAGE_SIZE)
		if (*(char *)(from + at) || memcmp(from + at, from + at + 1, PAGE_SIZE - 1))
			memcpy(to + at, from + at, PAGE_SIZE);
	/* Or mincore() would take the pages just read for resident, when they are next used. */
	madvise(from, size, MADV_DONTNEED);
}

/* Give the memory at @ptr to a new @arena. An error frees the arena, but not the memory. */
static int attach_alone(struct buddy_pages *pages, struct buddy_arena *arena, void *ptr,
			const struct buddy_extent *extent, size_t replaced)
{
	const struct buddy_run run = { (uintptr_t)ptr, extent->size };
	unsigned long flags = buddy_pages_lock(pages);
	int err;

	/* The old arena's pages are the new one's, and must not count twice towards a cap. */
	pages->held -= replaced;
	buddy_pages_unlock(pages, flags);
	buddy_arena_plan(arena, &pages->geometry, &run);
	err = buddy_pages_attach(pages, arena, GFP_KERNEL, &flags);
	pages->held += replaced;
	if (err) {
		arena->run.mapping = BUDDY_MAPPED_BY_CALLER;
	} else {
		buddy_extent_record(pages, arena, run.start, extent);
		pages->allocs++;
	}
	buddy_pages_unlock(pages, flags);
	buddy_pages_release_locked(pages);
	return err;
}

/*
 * mremap() an arena's memory, and take its old range off the address map. mmap.c holds the
 * same lock to map an arena, so none can be entered in that range before this one has left.
 */
static void *move_out(struct buddy_pages *pages, const struct buddy_arena *old, size_t size)
{
	void *moved;

	shim_lock(&shim_metadata_lock);
	moved = mremap((void *)old->run.start, old->run.size, size, MREMAP_MAYMOVE);
	if (moved != MAP_FAILED)
		buddy_map_remove(&pages->map, old, old->run.start, buddy_arena_end(old));
	shim_unlock(&shim_metadata_lock);
	return moved == MAP_FAILED ? NULL : moved;
}

/* Returns false if the memory has to stay where it is @now. */
static bool move_back(struct buddy_pages *pages, struct buddy_arena *arena, void *now, size_t size)
{
	const int fixed = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
	void *old = (void *)arena->run.start;
	size_t old_size = arena->run.size;

	if (now == old)
		mremap(now, size, old_size, 0);
	else if (mmap(old, old_size, PROT_NONE, fixed, -1, 0) != old ||
		 mremap(now, size, old_size, MREMAP_MAYMOVE | MREMAP_FIXED, old) != old)
		return false;
	if (buddy_map_add(&pages->map, arena, GFP_KERNEL))
		pr_err(LOST_TRACK, old_size);
	return true;
}

static bool has_room(struct buddy_pages *pages, size_t more)
{
	if (READ_ONCE(pages->held) + more > pages->max_size)
		buddy_pages_retire_spares(pages, more, false);
	/* Also for a tail that was cut off the old arena. */
	buddy_pages_release_locked(pages);
	return READ_ONCE(pages->held) + more <= pages->max_size;
}

/* Grow an allocation that has an arena to itself. The pages move, and a new arena gets them. */
static void *remap(struct buddy_pages *pages, struct buddy_arena *old, size_t size)
{
	struct buddy_arena *new = buddy_arena_new(BUDDY_ARENA_EXTENT, 0, NUMA_NO_NODE, GFP_KERNEL);
	struct buddy_extent extent = buddy_extent_for(pages, BUDDY_OWNER_SPAN, size);
	/* So that there is room for the address map's new leaves afterwards. */
	void *room = shim_zalloc(extent.size / SZ_1K + SZ_256K), *moved;

	mutex_lock(&pages->arenas_lock);
	moved = new && room && has_room(pages, extent.size - old->run.size) ?
		move_out(pages, old, extent.size) : NULL;
	kfree(room);
	if (!moved) {
		kfree(new);
	} else if (!attach_alone(pages, new, moved, &extent, old->held)) {
		old->run.mapping = BUDDY_MAPPED_BY_CALLER;
		buddy_extent_free(pages, old, old->run.start);
	} else if (move_back(pages, old, moved, extent.size)) {
		moved = NULL;
	} else {
		pr_err(LOST_TRACK, extent.size);
		old->run.mapping = BUDDY_MAPPED_BY_CALLER;
		buddy_extent_free(pages, old, old->run.start);
	}
	mutex_unlock(&pages->arenas_lock);
	return moved;
}

static bool extend(struct buddy_pool *pool, void *ptr, const struct buddy_allocation *old,
		   size_t size)
{
	return !old->cache && old->arena->kind != BUDDY_ARENA_EXTENT &&
	       buddy_extent_resize(pages_of(pool), old->arena, (uintptr_t)ptr, size, false);
}

static void *grow(struct buddy_pool *pool, void *ptr, const struct buddy_allocation *old,
		  size_t size)
{
	void *new;

	if (old->arena->kind == BUDDY_ARENA_EXTENT)
		new = remap(pages_of(pool), old->arena, size);
	else
		new = !make_way(pool, size) && extend(pool, ptr, old, size) ? ptr : NULL;
	if (new)
		return new;
	new = large_alloc(pool, size, 1);
	if (!new)
		return extend(pool, ptr, old, size) ? ptr : NULL;
	visit_runs(ptr, old->size, copy_run, (void *)(new - ptr));
	buddy_free(pool, ptr);
	return new;
}

void *large_realloc(struct buddy_pool *pool, void *ptr, size_t size)
{
	struct buddy_allocation old;
	bool found, alone;
	void *roomy = NULL;

	rcu_read_lock();
	found = !buddy_inspect(pool, ptr, &old) && old.owner == BUDDY_OWNER_SPAN;
	rcu_read_unlock();
	if (!found || !is_plain(pool) || size > BUDDY_MAX_SIZE || old.size < LARGE_BYTES)
		return buddy_realloc(pool, ptr, size, GFP_KERNEL);

	alone = old.arena->kind == BUDDY_ARENA_EXTENT;
	if (size <= old.size) {
		if (size <= old.size - old.size / 4 || !alone)
			buddy_extent_resize(pages_of(pool), old.arena, (uintptr_t)ptr, size, true);
		return ptr;
	}
	/* A buffer that grows in small steps would get a new arena at each, so leave it room. */
	if (alone && size < old.size + old.size / 4 && !memory_is_limited())
		roomy = grow(pool, ptr, &old, old.size + old.size / 4);
	return roomy ?: grow(pool, ptr, &old, size);
}
