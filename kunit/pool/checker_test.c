// SPDX-License-Identifier: GPL-2.0-only
#include "object/layout.h"
#include "pool/pool.h"

#include "cpus.h"
#include "fixture.h"

/* Give @field a wrong @value: the checker must fail, and pass again once it is restored. */
#define EXPECT_CAUGHT(within, field, value) do {					\
	const struct scene *stage = (within);						\
	typeof(field) *where = &(field), saved = *where;				\
											\
	*where = (value);								\
	expect_verdict(stage, -EUCLEAN, #field " = " #value);				\
	*where = saved;									\
	expect_verdict(stage, 0, #field " restored");					\
} while (0)

/* A pool at rest with one of everything. */
struct scene {
	struct kunit *test;
	struct buddy_pool *pool;
	struct buddy_arena *arena;
	struct buddy_cache *cache;
	void *object;
	void *block;
	void *span;
	void *subpage;
};

static void expect_verdict(const struct scene *scene, int verdict, const char *what)
{
	KUNIT_EXPECT_EQ_MSG(scene->test, buddy_pool_check(scene->pool), verdict, "%s", what);
}

static struct scene make_scene(struct kunit *test)
{
	struct buddy_pool *pool = test_pool(test, PAGES(4096), POOL_ARGS(.flags = BUDDY_CONTIGUOUS,
									.min_block = 256));
	struct hoard *hoard = test_hoard(test, pool, 4);
	struct scene scene = { test, pool };

	scene.cache = test_cache(test, pool, 32, NULL);
	scene.object = must_object(test, scene.cache);
	/* Enough refills for a magazine with several objects. */
	KUNIT_ASSERT_EQ(test, hoard_objects(hoard, scene.cache, GFP_KERNEL), 4);
	hoard_free(hoard);
	scene.block = must_block(test, pool, PAGE_SIZE);
	scene.span = must_alloc(test, pool, PAGES(7));
	scene.subpage = must_block(test, pool, 300);
	hoard_add(hoard, scene.object);
	hoard_add(hoard, scene.block);
	hoard_add(hoard, scene.span);
	hoard_add(hoard, scene.subpage);
	rcu_read_lock();
	scene.arena = buddy_pages_next_arena(pages_of(pool), 0);
	rcu_read_unlock();
	return scene;
}

static struct buddy_page *page_of(const struct scene *scene, const void *ptr)
{
	return buddy_arena_page(scene->arena, (unsigned long)ptr);
}

static struct buddy_map_leaf *leaf_of(const struct scene *scene, const void *ptr)
{
	struct buddy_map_leaf *leaf;

	rcu_read_lock();
	leaf = buddy_map_leaf(&pages_of(scene->pool)->map, (unsigned long)ptr);
	rcu_read_unlock();
	return leaf;
}

static struct buddy_map_entry *entry_of(const struct scene *scene, const void *ptr)
{
	return buddy_leaf_entry(leaf_of(scene, ptr), (unsigned long)ptr);
}

static unsigned long index_of(const struct scene *scene, const void *ptr)
{
	return (unsigned long)ptr >> pages_of(scene->pool)->geometry.unit_shift;
}

static void flip_tree_bit(const struct scene *scene, unsigned long index, unsigned int order)
{
	unsigned long bit = buddy_tree_bit(tree_of(scene->arena), index, order);
	unsigned long *word = &tree_of(scene->arena)->free.levels[0][BIT_WORD(bit)];

	EXPECT_CAUGHT(scene, *word, *word ^ BIT_MASK(bit));
}

/* A free block is lost, live memory is listed, a block is listed twice, a summary lies. */
static void tree_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_tree *tree = tree_of(scene.arena);
	unsigned int order = __fls(tree->orders);
	unsigned long free = buddy_tree_lowest(tree, order);

	flip_tree_bit(&scene, free, order);
	flip_tree_bit(&scene, free + 1, 0);
	flip_tree_bit(&scene, index_of(&scene, scene.subpage), 1);
	flip_tree_bit(&scene, index_of(&scene, scene.span + PAGES(3)), 0);
	EXPECT_CAUGHT(&scene, tree->free.levels[1][0], tree->free.levels[1][0] ^ 1);
	EXPECT_CAUGHT(&scene, tree->rows[order].count, 2);
	EXPECT_CAUGHT(&scene, tree->orders, tree->orders & ~BIT(order));
	EXPECT_CAUGHT(&scene, tree->orders, tree->orders | BIT(tree->top));
}

/* The directory or the address map disagrees with the arena. */
static void index_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_pages *pages = pages_of(scene.pool);
	unsigned int order = __fls(tree_of(scene.arena)->orders);
	struct buddy_map_leaf *leaf = leaf_of(&scene, scene.span);
	unsigned long index = buddy_leaf_index((unsigned long)scene.span);

	EXPECT_CAUGHT(&scene, pages->directory.root->marks[buddy_order_mark(0, order)], 0);
	EXPECT_CAUGHT(&scene, pages->directory.orders[0], 0);
	EXPECT_CAUGHT(&scene, tables_of(scene.arena)->published, 0);
	/* Other pools may share the leaf, but none has a page of this one's. */
	if (leaf->arenas && leaf->arenas[index])
		EXPECT_CAUGHT(&scene, leaf->arenas[index], NULL);
	else
		EXPECT_CAUGHT(&scene, leaf->whole, NULL);
}

/* Each field that describes a span, a cached block or a block below a page is wrong in turn. */
static void descriptor_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_page *span = page_of(&scene, scene.span);
	u16 *block = buddy_side_states(scene.arena, (unsigned long)scene.block);
	const struct buddy_tables *tables = tables_of(scene.arena);
	struct buddy_subpage *subpage =
		&tables->subpages[index_of(&scene, scene.subpage) - tables->tree.first];

	EXPECT_CAUGHT(&scene, span->owner, BUDDY_OWNER_NONE);
	EXPECT_CAUGHT(&scene, span->owner, scene.cache->id);
	EXPECT_CAUGHT(&scene, span->owner, BUDDY_MAX_CACHES - 1);
	EXPECT_CAUGHT(&scene, span->owner, U16_MAX);
	EXPECT_CAUGHT(&scene, span[2].owner, BUDDY_OWNER_BLOCK);
	EXPECT_CAUGHT(&scene, span->size, 0);
	EXPECT_CAUGHT(&scene, span->size, PAGES(8));
	EXPECT_CAUGHT(&scene, span->size, SIZE_MAX);
	EXPECT_CAUGHT(&scene, span->requested, PAGES(7) - 1);
	EXPECT_CAUGHT(&scene, span->refs, 0);
	EXPECT_CAUGHT(&scene, *block, BUDDY_STATE_FREE);
	EXPECT_CAUGHT(&scene, *block, BUDDY_STATE_TAG);
	EXPECT_CAUGHT(&scene, subpage[0], (struct buddy_subpage){ 0 });
	EXPECT_CAUGHT(&scene, subpage[0], (struct buddy_subpage){ 301 });
	EXPECT_CAUGHT(&scene, subpage[1], (struct buddy_subpage){ 1 });
}

/* A slab's count, bits, entry, links or object states are wrong. */
static void slab_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_cache *cache = scene.cache;
	unsigned long base = ALIGN_DOWN((unsigned long)scene.object, cache->slab_size);
	struct buddy_map_entry *entry = entry_of(&scene, (void *)base);
	unsigned long *bits = buddy_slab_at(cache, scene.arena, base).bits;
	struct buddy_page *slab = page_of(&scene, (void *)base);
	u16 *live = state_of(cache, scene.object);

	EXPECT_CAUGHT(&scene, slab->in_use, slab->in_use + 1);
	EXPECT_CAUGHT(&scene, *bits, 0);
	EXPECT_CAUGHT(&scene, *bits, ULONG_MAX);
	EXPECT_CAUGHT(&scene, slab->arena, NULL);
	EXPECT_CAUGHT(&scene, entry->states, entry->states + 1);
	EXPECT_CAUGHT(&scene, entry->cache, NULL);
	EXPECT_CAUGHT(&scene, entry_of(&scene, scene.span + PAGE_SIZE)->cache, cache);
	EXPECT_CAUGHT(&scene, slab->objects, slab->objects - 1);
	EXPECT_CAUGHT(&scene, slab->home, 0);
	EXPECT_CAUGHT(&scene, slab->home, U16_MAX);
	/* From its CPU to the list of partial slabs. */
	buddy_cache_shrink(cache);
	EXPECT_CAUGHT(&scene, slab->link.pprev, NULL);
	EXPECT_CAUGHT(&scene, slab->link.next, &slab->link);
	/* On UML, get_kernel_nofault() does not survive a fault in a kernel thread. */
	if (!IS_ENABLED(CONFIG_UML))
		EXPECT_CAUGHT(&scene, slab->link.next, LIST_POISON1);
	EXPECT_CAUGHT(&scene, *live, BUDDY_STATE_FREE);
	EXPECT_CAUGHT(&scene, *live, BUDDY_STATE_TAG);
	EXPECT_CAUGHT(&scene, *live, *live + 5);
}

/* A magazine loses an object, or holds a twin, a live object or a stranger; a list miscounts. */
static void magazine_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_cpu_cache *cpu = first_cpu_cache(scene.cache);
	struct buddy_cpu_head *head = &cpu->head;

	KUNIT_ASSERT_GE(test, buddy_cpu_count(head), 2);
	EXPECT_CAUGHT(&scene, head->loaded, head->loaded - 1);
	EXPECT_CAUGHT(&scene, head->loaded, head->loaded + scene.pool->objects.magazine_slots);
	EXPECT_CAUGHT(&scene, head->slots[0], head->slots[1]);
	EXPECT_CAUGHT(&scene, head->slots[0], scene.object);
	EXPECT_CAUGHT(&scene, head->slots[0], head->slots[0] + 1);
	EXPECT_CAUGHT(&scene, head->slots[0], test);
	EXPECT_CAUGHT(&scene, head->top, head->slots[0]);
	EXPECT_CAUGHT(&scene, head->allocs, head->allocs + 1);
	EXPECT_CAUGHT(&scene, cpu->maglist.count, cpu->maglist.count + 1);
}

/* Each total of the arena, the pool and a cache is off in turn. */
static void account_damage_is_caught(struct kunit *test)
{
	struct scene scene = make_scene(test);
	struct buddy_pool *pool = scene.pool;

	EXPECT_CAUGHT(&scene, tables_of(scene.arena)->free, buddy_arena_free(scene.arena) + 256);
	EXPECT_CAUGHT(&scene, tables_of(scene.arena)->excluded, PAGE_SIZE);
	EXPECT_CAUGHT(&scene, pages_of(pool)->total, pages_of(pool)->total + PAGE_SIZE);
	EXPECT_CAUGHT(&scene, pages_of(pool)->free, pages_of(pool)->free - 256);
	EXPECT_CAUGHT(&scene, pages_of(pool)->excluded, PAGE_SIZE);
	EXPECT_CAUGHT(&scene, pages_of(pool)->nr_extents, 0);
	EXPECT_CAUGHT(&scene, pages_of(pool)->extent_bytes, 0);
	EXPECT_CAUGHT(&scene, pages_of(pool)->extent_requested, 0);
	EXPECT_CAUGHT(&scene, scene.cache->out, scene.cache->out + 1);
	EXPECT_CAUGHT(&scene, scene.cache->nr_slabs, 2);
	EXPECT_CAUGHT(&scene, scene.cache->nr_objects, 1);
	EXPECT_CAUGHT(&scene, scene.cache->nr_empty, 1);
	EXPECT_CAUGHT(&scene, scene.cache->slack, 1);
	EXPECT_CAUGHT(&scene, scene.cache->frees, 1);
	EXPECT_CAUGHT(&scene, pool->objects.slab_bytes, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(tree_damage_is_caught),
	KUNIT_CASE(index_damage_is_caught),
	KUNIT_CASE(descriptor_damage_is_caught),
	KUNIT_CASE(slab_damage_is_caught),
	KUNIT_CASE(magazine_damage_is_caught),
	KUNIT_CASE(account_damage_is_caught),
	{}
};

BUDDY_SUITE("buddy_checker");
