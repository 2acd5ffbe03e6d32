// SPDX-License-Identifier: GPL-2.0-only
/* The checker: trees, descriptors, the directory, the map and the totals. */
#include <linux/sched.h>

#include "object/slab.h"
#include "pool/check.h"
#include "pool/reclaim.h"
#include "pool/stats.h"

/* What the walk found of one arena, and then of the pool. */
struct sums {
	unsigned long free_blocks[BUDDY_ORDERS];
	unsigned long marks;		/* descriptors with an owner */
	unsigned long entries;
	unsigned long subpages;
	size_t free;
	size_t excluded;
	size_t extent_bytes;
	size_t extent_requested;
	unsigned long extents;
};

/* What is wrong with a block that can be seen under the pool's lock, or NULL. */
static const char *block_flaw(const struct buddy_pool *pool, const struct buddy_arena *arena,
			      unsigned long addr, const struct buddy_block *block)
{
	const struct buddy_page *page = buddy_arena_page(arena, addr);
	unsigned int shift = pages_of(pool)->geometry.unit_shift,
		     order = __ffs(block->size) - shift;
	unsigned long skewed = buddy_arena_skewed(arena, addr);
	const struct buddy_tree *tree = tree_of(arena);

	if (block->size > buddy_arena_end(arena) - addr || !IS_ALIGNED(block->size, BIT(shift)))
		return "its size does not fit the arena";
	if (block->state == BUDDY_BLOCK_FREE) {
		if (order < tree->top &&
		    buddy_tree_is_free(tree, (skewed ^ block->size) >> shift, order))
			return "it and its buddy are both free";
		return NULL;
	}
	if (buddy_arena_has_tree(arena) && buddy_tree_covering(tree, skewed >> shift) >= 0)
		return "it is in use and also free";
	if (block->owner >= BUDDY_FIRST_CACHE || block->size < PAGE_SIZE)
		return NULL;
	if (block->state == BUDDY_BLOCK_EXCLUDED)
		return page->refs ? NULL : "it is reserved by nobody";
	if (!block->requested || block->requested > block->size)
		return "its requested size is impossible";
	return page->freed || page->refs ? NULL : "it is live, yet nothing refers to it";
}

static void count_block(struct buddy_check *check, struct buddy_arena *arena,
			unsigned long addr, const struct buddy_block *block, struct sums *sums)
{
	struct buddy_pool *pool = check->pool;

	if (block->state == BUDDY_BLOCK_FREE) {
		sums->free += block->size;
		sums->free_blocks[__ffs(block->size) - pages_of(pool)->geometry.unit_shift]++;
	} else if (block->state == BUDDY_BLOCK_EXCLUDED) {
		sums->excluded += block->size;
		sums->marks++;
	} else if (block->owner >= BUDDY_FIRST_CACHE) {
		sums->marks++;
		check->slab_bytes += block->size;
		sums->entries += buddy_check_slab(check, arena, addr,
						 buddy_cache_by_id(&pool->objects, block->owner));
	} else {
		sums->marks += block->size >= PAGE_SIZE;
		sums->subpages += block->size < PAGE_SIZE;
		sums->extents++;
		sums->extent_bytes += block->size;
		sums->extent_requested += block->requested;
	}
}

static void check_blocks(struct buddy_check *check, struct buddy_arena *arena, struct sums *sums)
{
	struct buddy_pool *pool = check->pool;
	unsigned long addr = arena->run.start, flags;

	while (buddy_arena_holds(arena, addr) && !*check->fault) {
		size_t offset = addr - arena->run.start;
		struct buddy_block block;
		const char *flaw;
		bool found;

		rcu_read_lock();
		spin_lock_irqsave(&pages_of(pool)->lock, flags);
		found = buddy_block_at(pool, arena, addr, &block);
		flaw = found ? block_flaw(pool, arena, addr, &block) : NULL;
		spin_unlock_irqrestore(&pages_of(pool)->lock, flags);
		rcu_read_unlock();

		buddy_verify(check->doubt, found, "arena %u offset %zu is neither free nor in use",
			     arena->number, offset);
		if (found && buddy_verify(check->fault, !flaw, "block at arena %u offset %zu: %s",
					  arena->number, offset, flaw))
			count_block(check, arena, addr, &block, sums);
		addr += found ? block.size : buddy_pages_unit(pages_of(pool));
		cond_resched();
	}
}

/* Marks that the walk stepped over lie inside a block, where there must be none. */
static void check_strays(struct buddy_check *check, const struct buddy_arena *arena,
			 const struct sums *sums)
{
	const struct buddy_subpage *sizes =
		buddy_arena_has_tree(arena) ? tables_of(arena)->subpages : NULL;
	unsigned long per_page = sizes ? PAGE_SIZE / buddy_pages_unit(pages_of(check->pool)) : 0;
	unsigned long marks = 0, entries = 0, subpages = 0, page, i;

	for (page = 0; page < READ_ONCE(arena->run.size) >> PAGE_SHIFT; page++) {
		unsigned long addr = arena->run.start + (page << PAGE_SHIFT);

		if (page < buddy_arena_descriptors(arena))
			marks += !!READ_ONCE(buddy_arena_page(arena, addr)->owner);
		rcu_read_lock();
		entries += !!buddy_cache_at(arena, addr);
		/* A realloc may just have cut it off. */
		buddy_verify(check->doubt, buddy_pages_find(arena->pool, addr) == arena,
			     "arena %u is missing from the address map", arena->number);
		rcu_read_unlock();
		for (i = 0; i < per_page; i++)
			/* A racing call can change these, so a mismatch is only a doubt. */
			subpages += data_race(!!sizes[page * per_page + i].requested);
		cond_resched();
	}
	buddy_verify(check->doubt,
		     marks == sums->marks && entries == sums->entries && subpages == sums->subpages,
		     "arena %u has an owner's mark inside a block", arena->number);
}

static void check_bits(struct buddy_check *check, const struct buddy_arena *arena,
		       const struct sums *sums)
{
	const struct buddy_tree *tree = tree_of(arena);
	unsigned long bits = 0, blocks = 0, bit, flags;
	unsigned int order;

	for (bit = 0; bit <= buddy_tree_bit(tree, tree->end - 1, tree->top); bit += BITS_PER_LONG) {
		spin_lock_irqsave(&pages_of(check->pool)->lock, flags);
		bits += hweight_long(tree->free.levels[0][BIT_WORD(bit)]);
		buddy_verify(check->fault, buddy_bitset_sound_at(&tree->free, bit),
			     "arena %u: a summary word of the tree is wrong", arena->number);
		spin_unlock_irqrestore(&pages_of(check->pool)->lock, flags);
		cond_resched();
	}
	for (order = 0; order < BUDDY_ORDERS; order++) {
		blocks += sums->free_blocks[order];
		buddy_verify(check->doubt,
			     sums->free_blocks[order] == READ_ONCE(tree->rows[order].count),
			     "arena %u: the count of free blocks of order %u is wrong",
			     arena->number, order);
	}
	buddy_verify(check->doubt, bits == blocks, "arena %u: free blocks overlap", arena->number);
}

static void check_directory(struct buddy_check *check, const struct buddy_arena *arena)
{
	struct buddy_pages *pages = pages_of(check->pool);
	const struct buddy_tables *tables = tables_of(arena);
	unsigned int node = buddy_arena_node(arena), order;
	unsigned long flags;

	spin_lock_irqsave(&pages->lock, flags);
	for (order = 0; order < BUDDY_ORDERS; order++) {
		bool any = tables->tree.rows[order].count;
		bool listed = any && arena->state == BUDDY_ARENA_LISTED;
		bool marked = buddy_directory_find(&pages->directory, buddy_order_mark(node, order),
						   arena->number) == arena;

		buddy_verify(check->fault, any == !!(tables->tree.orders & BIT(order)),
			     "arena %u: the mask of orders is wrong", arena->number);
		buddy_verify(check->fault, listed == !!(tables->published & BIT(order)) &&
			     listed == marked &&
			     (!listed || (pages->directory.orders[node] & BIT(order))),
			     "arena %u: the directory is wrong for order %u", arena->number, order);
	}
	spin_unlock_irqrestore(&pages->lock, flags);
}

static void check_red_zones(struct buddy_pool *pool, const struct buddy_arena *arena)
{
	const struct buddy_track *tracks = buddy_arena_tracks(arena);
	unsigned long i;

	for (i = 0; buddy_guard_is_on(&pool->guard) && i < buddy_track_count(arena); i++) {
		/* Only a hint: the guard looks again under its lock. */
		if (buddy_track_state(&tracks[i]) == BUDDY_TRACK_LIVE)
			buddy_guard_verify(&pool->guard, arena, &tracks[i]);
		if (!(i % SZ_1K))
			cond_resched();
	}
}

static void check_arenas(struct buddy_check *check)
{
	size_t total = 0, free = 0, excluded = 0, bytes = 0, requested = 0;
	struct buddy_pool *pool = check->pool;
	struct buddy_arena *arena;
	unsigned long extents = 0, flags;

	buddy_for_each_arena(arena, pages_of(pool)) {
		struct sums sums = {};

		check_blocks(check, arena, &sums);
		check_strays(check, arena, &sums);
		if (buddy_arena_has_tree(arena)) {
			check_directory(check, arena);
			check_bits(check, arena, &sums);
		}
		check_red_zones(pool, arena);
		buddy_verify(check->doubt, sums.free == buddy_arena_free(arena) &&
			     sums.excluded == buddy_arena_excluded(arena),
			     "arena %u: its totals are wrong", arena->number);
		total += arena->run.size - sums.excluded;
		free += sums.free;
		excluded += sums.excluded;
		extents += sums.extents;
		bytes += sums.extent_bytes;
		requested += sums.extent_requested;
	}
	spin_lock_irqsave(&pages_of(pool)->lock, flags);
	buddy_verify(check->doubt, total == pages_of(pool)->total && free == pages_of(pool)->free &&
		     excluded == pages_of(pool)->excluded, "the pool's totals are wrong");
	buddy_verify(check->doubt,
		     extents == pages_of(pool)->nr_extents &&
			     bytes == pages_of(pool)->extent_bytes &&
			     requested == pages_of(pool)->extent_requested,
		     "the pool's account of blocks is wrong");
	spin_unlock_irqrestore(&pages_of(pool)->lock, flags);
}

static unsigned long locks_taken(struct buddy_pool *pool)
{
	struct buddy_pool_stats stats;

	buddy_pool_sum(pool, &stats);
	return stats.locks;
}

static void check_closed_pool(struct buddy_check *check)
{
	struct buddy_pool *pool = check->pool;
	unsigned long locks = locks_taken(pool);
	struct buddy_where dropped = buddy_pages_find_dropped(pages_of(pool));
	struct buddy_cache *cache;

	/* Stock is flushed even now. A flush that begins after this changes the count of locks. */
	buddy_depots_wait(&pool->objects);
	buddy_verify(check->fault, dropped.arena < 0, BUDDY_DROPPED, dropped.arena, dropped.offset);
	check_arenas(check);
	buddy_for_each_cache(cache, &pool->objects)
		buddy_check_cache(check, cache);
	buddy_verify(check->doubt, check->slab_bytes == READ_ONCE(pool->objects.slab_bytes),
		     "the pool's account of slabs is wrong");
	if (*check->fault || !*check->doubt)
		return;
	/* A free that is still on its way to a lock is still inside RCU. */
	synchronize_rcu_expedited();
	buddy_verify(check->fault, locks != locks_taken(pool), "%s", check->doubt);
}

/* buddy_pool_check(), which also hands over the fault. */
int buddy_pool_examine(struct buddy_pool *pool, char fault[BUDDY_VERDICT_MAX])
{
	long corruptions = atomic_long_read(&pages_of(pool)->log.corruptions);
	struct buddy_check check = { .pool = pool };

	check.tallies = kvcalloc(pool->objects.max_caches, sizeof(*check.tallies), GFP_KERNEL);
	if (!check.tallies) {
		strscpy(fault, "out of kernel memory", BUDDY_VERDICT_MAX);
		return -ENOMEM;
	}
	/* Leaving the quarantine is what checks the poison. */
	buddy_guard_flush(&pool->guard);
	buddy_cpu_caches_close(&pool->objects);
	synchronize_rcu_expedited();
	mutex_lock(&pages_of(pool)->arenas_lock);
	mutex_lock(&pool->objects.caches_lock);
	check_closed_pool(&check);
	mutex_unlock(&pool->objects.caches_lock);
	mutex_unlock(&pages_of(pool)->arenas_lock);
	buddy_cpu_caches_open(&pool->objects);
	kvfree(check.tallies);

	buddy_verify(check.fault, corruptions == atomic_long_read(&pages_of(pool)->log.corruptions),
		     "a red zone or freed memory was written to; the log has the report");
	strscpy(fault, check.fault, BUDDY_VERDICT_MAX);
	if (!*fault)
		return 0;
	pr_err("pool %s: check failed: %s\n", buddy_pool_name(pool), fault);
	return -EUCLEAN;
}

int buddy_pool_check(struct buddy_pool *pool)
{
	char fault[BUDDY_VERDICT_MAX];

	return buddy_pool_examine(pool, fault);
}
EXPORT_SYMBOL_GPL(buddy_pool_check);
