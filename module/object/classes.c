// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>

#include "object/classes.h"
#include "object/layout.h"
#include "object/shelf.h"

/* Rounding then wastes at most a ninth, and a sixteenth on average. */
#define CLASSES_PER_DOUBLING	8

static struct buddy_cache *new_class(struct buddy_objects *objects, enum buddy_cache_kind kind,
				     size_t size)
{
	char name[BUDDY_NAME_MAX];
	struct buddy_cache *cache;

	snprintf(name, sizeof(name), "%s-%zu", kind == BUDDY_CACHE_HEAP ? "heap" : "block", size);
	cache = buddy_cache_new(objects, name, kind);
	if (cache) {
		cache->head.size = size;
		cache->stride = size;
		cache->of_pages = IS_ALIGNED(size, objects->pages.geometry.grain);
		buddy_layout_class(cache);
	}
	return cache;
}

/* Make the class of @size. NULL if such requests are better off as extents. */
static struct buddy_cache *create_heap_class(struct buddy_objects *objects, size_t size)
{
	struct buddy_cache *cache = new_class(objects, BUDDY_CACHE_HEAP, size);
	size_t capacity = objects->pages.source ? buddy_pages_capacity(&objects->pages) : SIZE_MAX;
	int err;

	if (!cache)
		return ERR_PTR(-ENOMEM);
	if (cache->slab_align > objects->pages.max_block || cache->slab_size > capacity ||
	    (cache->of_pages && (objects->pages.flags & BUDDY_NO_PERCPU))) {
		kfree(cache);
		return NULL;
	}
	/* They are better off in the next class, unless only the gap makes it so. */
	if (!cache->of_pages && cache->slab_size < 2 * size) {
		kfree(cache);
		return ERR_PTR(-EAGAIN);
	}
	err = buddy_cache_install(cache);
	return err ? ERR_PTR(err) : cache;
}

static size_t next_class_size(const struct buddy_objects *objects, size_t size)
{
	size_t step = size ? rounddown_pow_of_two(size) / CLASSES_PER_DOUBLING : 0;

	return size + max3(step, (size_t)BUDDY_HEAP_ALIGN, objects->min_align);
}

static int create_heap_classes(struct buddy_objects *objects)
{
	size_t size = 0, served = 0;

	while (size < BUDDY_HEAP_MAX) {
		struct buddy_cache *cache;

		size = next_class_size(objects, size);
		cache = create_heap_class(objects, size);
		if (cache == ERR_PTR(-EAGAIN))
			continue;
		if (IS_ERR(cache))
			return PTR_ERR(cache);
		for (; served < size; served += BUDDY_HEAP_ALIGN)
			objects->head.heap[served / BUDDY_HEAP_ALIGN] = cache;
	}
	return 0;
}

static int create_block_classes(struct buddy_objects *objects)
{
	size_t size = objects->pages.geometry.grain, pages = 0;

	if (objects->pages.flags & BUDDY_NO_PERCPU)
		return 0;
	for (; size <= min_t(size_t, BUDDY_CACHED_BLOCK, objects->pages.max_block); size *= 2) {
		struct buddy_cache *cache = new_class(objects, BUDDY_CACHE_BLOCK, size);
		int err = cache ? buddy_cache_install(cache) : -ENOMEM;

		if (err)
			return err;
		while (pages < size >> PAGE_SHIFT)
			objects->head.blocks[pages++] = cache;
	}
	return 0;
}

/* After an error, the classes made so far go with the pool. */
int buddy_classes_create(struct buddy_objects *objects)
{
	return create_heap_classes(objects) ?: create_block_classes(objects);
}
