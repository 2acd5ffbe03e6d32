// SPDX-License-Identifier: GPL-2.0-only
#include <linux/nodemask.h>

#include "base/stack.h"
#include "debugfs/reports.h"
#include "driver/space.h"
#include "guard/owners.h"
#include "pool/registry.h"
#include "pool/stats.h"
#include "pool/walk.h"

/* /proc/buddyinfo has this many columns on most machines; a larger pool gets more. */
#define MIN_COLUMNS	11U

static int show_pools(struct seq_file *file,
		      void (*show)(struct seq_file *file, struct buddy_pool *pool))
{
	struct buddy_pool *pool;

	if (mutex_lock_killable(&buddy_registry_lock))
		return -EINTR;
	buddy_for_each_pool(pool)
		show(file, pool);
	mutex_unlock(&buddy_registry_lock);
	return 0;
}

static void overview_row(struct seq_file *file, struct buddy_pool *pool)
{
	struct buddy_pool_stats s;

	buddy_pool_get_stats(pool, &s);
	seq_printf(file, "%-16s %10zu %10zu %10zu %10zu %10zu %10zu %12zu", buddy_pool_name(pool),
		   s.total, s.used, s.idle, s.free, s.requested, s.peak, s.largest_free);
	seq_printf(file, " %13lu %9zu %6lu %10lu %8lu %9lu\n", s.fragmentation, s.metadata,
		   s.arenas, s.allocs, s.failures, s.double_frees + s.invalid_frees);
}

int buddy_overview_show(struct seq_file *file, void *unused)
{
	seq_printf(file, "%-16s %10s %10s %10s %10s %10s %10s %12s", "pool", "total", "used",
		   "idle", "free", "requested", "peak", "largest_free");
	seq_printf(file, " %13s %9s %6s %10s %8s %9s\n", "fragmentation", "metadata", "arenas",
		   "allocs", "failures", "bad_frees");
	return show_pools(file, overview_row);
}

/* A region's node is unknown, and is shown as 0. */
static bool is_on_node(const struct buddy_arena *arena, int node)
{
	return max_t(int, arena->run.node, 0) == node;
}

static void buddyinfo_row(struct seq_file *file, struct buddy_pool *pool, int node)
{
	unsigned long counts[BITS_PER_LONG] = {};
	unsigned int shift = pages_of(pool)->geometry.unit_shift, columns = 0, order;
	const struct buddy_arena *arena;

	buddy_for_each_arena(arena, pages_of(pool)) {
		if (!is_on_node(arena, node))
			continue;
		columns = max(columns, MIN_COLUMNS + PAGE_SHIFT);
		if (!buddy_arena_has_tree(arena))
			continue;
		for (order = 0; order <= tree_of(arena)->top; order++) {
			counts[order + shift] += READ_ONCE(tree_of(arena)->rows[order].count);
			columns = max(columns, order + shift + 1);
		}
	}
	if (!columns)
		return;
	seq_printf(file, "Node %d, zone %8s ", node, buddy_pool_name(pool));
	for (order = PAGE_SHIFT; order < columns; order++)
		seq_printf(file, "%6lu ", counts[order]);
	seq_putc(file, '\n');
}

static void buddyinfo_rows(struct seq_file *file, struct buddy_pool *pool)
{
	int node;

	mutex_lock(&pages_of(pool)->arenas_lock);
	for_each_online_node(node)
		buddyinfo_row(file, pool, node);
	mutex_unlock(&pages_of(pool)->arenas_lock);
}

int buddy_buddyinfo_show(struct seq_file *file, void *unused)
{
	return show_pools(file, buddyinfo_rows);
}

/* Each named cache, and each class that has been used. */
static void show_caches(struct seq_file *file, struct buddy_pool *pool,
			void (*show)(struct seq_file *file, const struct buddy_cache *cache,
				     const struct buddy_cache_stats *stats))
{
	const struct buddy_cache *cache;
	struct buddy_cache_stats stats;

	mutex_lock(&pool->objects.caches_lock);
	buddy_for_each_cache(cache, &pool->objects) {
		buddy_cache_get_stats(cache, &stats);
		if (stats.allocs || cache->kind == BUDDY_CACHE_NAMED)
			show(file, cache, &stats);
	}
	mutex_unlock(&pool->objects.caches_lock);
}

static void slabinfo_row(struct seq_file *file, const struct buddy_cache *cache,
			 const struct buddy_cache_stats *s)
{
	char name[2 * BUDDY_NAME_MAX];

	snprintf(name, sizeof(name), "%s/%s", buddy_pool_name(buddy_cache_pool(cache)),
		 cache->name);
	seq_printf(file, "%-25s %6lu %6lu %6zu %4lu %4zu", name, s->live,
		   READ_ONCE(cache->nr_objects), s->stride, s->per_slab,
		   s->slab_size >> PAGE_SHIFT);
	seq_printf(file, " : tunables %4u %4u %4u : slabdata %6lu %6lu %6u\n",
		   cache->max_capacity, cache->max_capacity / 2, 0,
		   s->slabs - min(s->slabs, READ_ONCE(cache->nr_empty)), s->slabs, 0);
}

static void slabinfo_rows(struct seq_file *file, struct buddy_pool *pool)
{
	show_caches(file, pool, slabinfo_row);
}

int buddy_slabinfo_show(struct seq_file *file, void *unused)
{
	seq_puts(file, "slabinfo - version: 2.1\n");
	seq_puts(file, "# name            <active_objs> <num_objs> <objsize>");
	seq_puts(file, " <objperslab> <pagesperslab>");
	seq_puts(file, " : tunables <limit> <batchcount> <sharedfactor>");
	seq_puts(file, " : slabdata <active_slabs> <num_slabs> <sharedavail>\n");
	return show_pools(file, slabinfo_rows);
}

static void show_value(const char *key, unsigned long value, void *file)
{
	seq_printf(file, "%-14s %lu\n", key, value);
}

static void show_node(struct seq_file *file, struct buddy_pool *pool, int node)
{
	const struct buddy_arena *arena;
	size_t total = 0, free = 0;
	char key[24];

	buddy_for_each_arena(arena, pages_of(pool)) {
		if (!is_on_node(arena, node))
			continue;
		total += arena->run.size - buddy_arena_excluded(arena);
		free += buddy_arena_free(arena);
	}
	if (!total)
		return;
	snprintf(key, sizeof(key), "node%d_total", node);
	show_value(key, total, file);
	snprintf(key, sizeof(key), "node%d_free", node);
	show_value(key, free, file);
}

int buddy_stats_show(struct seq_file *file, void *unused)
{
	struct buddy_pool *pool = file->private;
	bool debugged = pages_of(pool)->standalone ? buddy_guard_is_on(&pool->guard) :
						     buddy_pool_flags(pool) & BUDDY_DEBUG;
	int node;

	seq_printf(file, "%-14s %s\n", "name", buddy_pool_name(pool));
	seq_printf(file, "%-14s %s\n", "policy",
		   READ_ONCE(pages_of(pool)->policy) == BUDDY_FIRST_FIT ? "first" : "best");
	seq_printf(file, "%-14s %s\n", "percpu",
		   buddy_pool_flags(pool) & BUDDY_NO_PERCPU ? "off" : "on");
	seq_printf(file, "%-14s %s\n", "debug", debugged ? "on" : "off");
	show_value("min_block", buddy_pages_unit(pages_of(pool)), file);
	show_value("max_block",
		   pages_of(pool)->geometry.max_order < BUDDY_ORDERS - 1 ?
			   pages_of(pool)->max_block :
			   0,
		   file);
	show_value("max_size", pages_of(pool)->max_size, file);
	buddy_stats_for_each(pool, show_value, file);

	mutex_lock(&pages_of(pool)->arenas_lock);
	for_each_online_node(node)
		show_node(file, pool, node);
	mutex_unlock(&pages_of(pool)->arenas_lock);
	return 0;
}

static void caches_row(struct seq_file *file, const struct buddy_cache *cache,
		       const struct buddy_cache_stats *s)
{
	static const char *const kinds[] = { "named", "heap", "block" };

	seq_printf(file, "%-20s %-5s %7zu %7zu %9zu %8lu %7lu %8lu %6lu %10zu %10lu\n", cache->name,
		   kinds[cache->kind], cache->head.size, s->stride, s->slab_size, s->per_slab,
		   s->slabs, s->live, s->cached, s->requested, s->allocs);
}

int buddy_caches_show(struct seq_file *file, void *unused)
{
	seq_printf(file, "%-20s %-5s %7s %7s %9s %8s %7s %8s %6s %10s %10s\n", "cache", "kind",
		   "size", "stride", "slab_size", "per_slab", "slabs", "live", "cached",
		   "requested", "allocs");
	show_caches(file, file->private, caches_row);
	return 0;
}

/* Once the buffer is full, seq_file starts again with a larger one, so stop. */
static void show_figure(const char *key, u64 value, void *file)
{
	seq_printf(file, "%-14s %llu\n", key, (unsigned long long)value);
}

int buddy_space_stats_show(struct seq_file *file, void *unused)
{
	struct buddy_space *space = file->private;

	seq_printf(file, "%-14s %s\n", "name", space->log.name);
	buddy_space_figures(space, show_figure, file);
	return 0;
}

int buddy_owners_show(struct seq_file *file, void *unused)
{
	struct buddy_pool *pool = file->private;
	struct buddy_site *sites, *site;
	char symbol[BUDDY_SYMBOL_MAX];

	if (!buddy_guard_is_on(&pool->guard)) {
		seq_puts(file,
			 "# owners are kept only for a pool or cache made with debugging on\n");
		return 0;
	}
	sites = buddy_owners_collect(&pool->guard, NULL);
	if (!sites)
		return -ENOMEM;
	for (site = sites; site->count; site++) {
		unsigned long *frames;
		unsigned int count = buddy_stack_fetch(site->stack, &frames), i;

		seq_printf(file, "bytes=%zu count=%lu\n", site->bytes, site->count);
		for (i = 0; i < count; i++)
			seq_printf(file, "  %s\n", buddy_frame_name(symbol, frames[i]));
	}
	kvfree(sites);
	return 0;
}
