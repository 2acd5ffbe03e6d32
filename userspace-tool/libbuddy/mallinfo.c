// SPDX-License-Identifier: GPL-2.0-only
/* glibc's calls that ask about the heap, or tell it to shrink. */
#include <malloc.h>

#include "pool/pool.h"
#include "gate.h"
#include "purge.h"

__visible int malloc_trim(size_t pad)
{
	struct buddy_pool *pool = gate_enter();

	if (!pool)
		return 0;
	purge(pool);
	gate_leave();
	return 1;
}

/* As in glibc, what is mapped by itself counts under hblks and hblkhd, and nowhere else. */
static struct mallinfo2 measure(struct buddy_pool *pool)
{
	const struct buddy_arena *arena;
	struct buddy_pool_stats stats;
	struct mallinfo2 info = {};
	unsigned int order;

	mutex_lock(&pages_of(pool)->arenas_lock);
	buddy_pool_get_stats(pool, &stats);
	buddy_for_each_arena(arena, pages_of(pool)) {
		if (arena->kind == BUDDY_ARENA_EXTENT) {
			info.hblks++;
			info.hblkhd += READ_ONCE(arena->run.size);
			continue;
		}
		for (order = 0; order <= tree_of(arena)->top; order++)
			info.ordblks += READ_ONCE(tree_of(arena)->rows[order].count);
	}
	mutex_unlock(&pages_of(pool)->arenas_lock);
	info.arena = stats.total - min(stats.total, info.hblkhd);
	info.uordblks = min(stats.used - min(stats.used, info.hblkhd), info.arena);
	info.fordblks = info.arena - info.uordblks;
	return info;
}

/* All zeroes while another thread forks, and in a callback. */
__visible struct mallinfo2 mallinfo2(void)
{
	struct buddy_pool *pool = gate_enter();
	struct mallinfo2 info = {};

	if (pool) {
		info = measure(pool);
		gate_leave();
	}
	return info;
}

__visible struct mallinfo mallinfo(void)
{
	struct mallinfo2 info = mallinfo2();

	return (struct mallinfo){
		.arena = info.arena, .ordblks = info.ordblks, .hblks = info.hblks,
		.hblkhd = info.hblkhd, .uordblks = info.uordblks, .fordblks = info.fordblks,
	};
}

__visible void malloc_stats(void)
{
	struct mallinfo2 info = mallinfo2();
	struct seq_file file = { STDERR_FILENO };

	seq_printf(&file, "Arena 0:\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
		   info.arena, info.uordblks);
	seq_printf(&file, "Total (incl. mmap):\nsystem bytes     = %10zu\n",
		   info.arena + info.hblkhd);
	seq_printf(&file, "in use bytes     = %10zu\n", info.uordblks + info.hblkhd);
}
