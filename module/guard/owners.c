// SPDX-License-Identifier: GPL-2.0-only
#include <linux/hash.h>
#include <linux/sched.h>
#include <linux/sort.h>

#include "base/stack.h"
#include "guard/owners.h"

#define SITE_BITS	13
#define SITES		BIT(SITE_BITS)
#define MAX_PROBES	64
#define SITES_LOGGED	4

/* The table is open-addressed, with one extra entry for what has no stack or no room. */
static struct buddy_site *site_for(struct buddy_site *sites, depot_stack_handle_t stack)
{
	unsigned int probe;

	for (probe = 0; stack && probe < MAX_PROBES; probe++) {
		struct buddy_site *site = &sites[(hash_32(stack, SITE_BITS) + probe) % SITES];

		if (!site->count || site->stack == stack) {
			site->stack = stack;
			return site;
		}
	}
	return &sites[SITES];
}

static bool is_of_cache(const struct buddy_arena *arena, unsigned long addr,
			const struct buddy_cache *cache)
{
	bool found;

	rcu_read_lock();
	found = buddy_arena_holds(arena, addr) && buddy_cache_at(arena, addr) == cache;
	rcu_read_unlock();
	return found;
}

static void collect_arena(const struct buddy_guard *guard, const struct buddy_arena *arena,
			  const struct buddy_cache *only, struct buddy_site *sites)
{
	const struct buddy_track *tracks = buddy_arena_tracks(arena);
	unsigned long i;

	for (i = 0; tracks && i < buddy_track_count(arena); i++) {
		/* An entry that changes meanwhile is miscounted, and no worse. */
		struct buddy_track track = data_race(tracks[i]);
		unsigned long addr = arena->run.start +
				     (i << buddy_track_shift(&guard->objects->pages.geometry));
		struct buddy_site *site;

		if (!(i % SZ_4K))
			cond_resched();
		if (buddy_track_state(&track) != BUDDY_TRACK_LIVE)
			continue;
		addr = (addr | buddy_track_low_bits(&track)) - buddy_track_front(&track);
		if (only && !is_of_cache(arena, addr, only))
			continue;
		site = site_for(sites, track.allocated_by);
		site->count++;
		site->bytes += track.size;
	}
}

static int larger_first(const void *left, const void *right)
{
	const struct buddy_site *a = left, *b = right;

	return (a->bytes < b->bytes) - (a->bytes > b->bytes);
}

/* The sites, largest first and ended by a count of 0, for kvfree(); or NULL. */
struct buddy_site *buddy_owners_collect(struct buddy_guard *guard, const struct buddy_cache *only)
{
	struct buddy_site *sites = kvcalloc(SITES + 2, sizeof(*sites), GFP_KERNEL);
	const struct buddy_arena *arena;

	if (!sites)
		return NULL;
	mutex_lock(&guard->objects->pages.arenas_lock);
	buddy_for_each_arena(arena, &guard->objects->pages)
		collect_arena(guard, arena, only, sites);
	mutex_unlock(&guard->objects->pages.arenas_lock);
	sort(sites, SITES + 1, sizeof(*sites), larger_first, NULL);
	return sites;
}

/* Log the largest owners of what leaked, if it was debugged. */
void buddy_owners_log(struct buddy_guard *guard, const struct buddy_cache *only)
{
	struct buddy_site *sites = buddy_guard_is_on(guard) ? buddy_owners_collect(guard, only) :
							      NULL;
	unsigned int i;

	for (i = 0; sites && i < SITES_LOGGED && sites[i].count; i++) {
		pr_err("  %zu bytes in %lu allocations\n", sites[i].bytes, sites[i].count);
		buddy_stack_log("allocated by", sites[i].stack);
	}
	kvfree(sites);
}
