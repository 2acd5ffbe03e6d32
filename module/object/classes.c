// SPDX-License-Identifier: GPL-2.0-only
#include <linux/dma-mapping.h>
#include <linux/log2.h>

#include "object/classes.h"
#include "object/layout.h"

/* Rounding then wastes at most a ninth, and a sixteenth on average. */
#define CLASSES_PER_DOUBLING	8

/* A class that is laid out, and not yet installed. */
struct buddy_cache *buddy_class_new(struct buddy_objects *objects, enum buddy_cache_kind kind,
				    const char *prefix, size_t size)
{
	char name[BUDDY_NAME_MAX];
	struct buddy_cache *cache;

	snprintf(name, sizeof(name), "%s-%zu", prefix, size);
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
static struct buddy_cache *create_heap_class(struct buddy_objects *objects, const char *prefix,
					     size_t size)
{
	struct buddy_cache *cache = buddy_class_new(objects, BUDDY_CACHE_HEAP, prefix, size);
	size_t capacity = objects->pages.source ? buddy_pages_capacity(&objects->pages) : SIZE_MAX;
	int err;

	if (!cache)
		return ERR_PTR(-ENOMEM);
	if (cache->slab_size > min(objects->pages.max_block, capacity) ||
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
	size_t line = dma_get_cache_alignment();

	size += max3(step, (size_t)BUDDY_HEAP_ALIGN, objects->min_align);
	/* The DMA API takes a buffer to have its cache lines to itself if kmalloc()'s would. */
	if (objects->pages.source && !objects->pages.dev &&
	    IS_ALIGNED(kmalloc_size_roundup(size), line))
		size = ALIGN(size, line);
	return size;
}

/* Fill @heap, a table like that in the pool's head. */
int buddy_classes_create_heap(struct buddy_objects *objects, const char *prefix,
			      struct buddy_cache **heap)
{
	size_t size = 0, served = 0;

	while (size < BUDDY_HEAP_MAX) {
		struct buddy_cache *cache;

		size = next_class_size(objects, size);
		cache = create_heap_class(objects, prefix, size);
		if (cache == ERR_PTR(-EAGAIN))
			continue;
		if (IS_ERR(cache))
			return PTR_ERR(cache);
		for (; served < size; served += BUDDY_HEAP_ALIGN)
			heap[served / BUDDY_HEAP_ALIGN] = cache;
	}
	return 0;
}

static int create_block_classes(struct buddy_objects *objects)
{
	size_t size = objects->pages.geometry.grain, pages = 0;

	if (objects->pages.flags & BUDDY_NO_PERCPU)
		return 0;
	for (; size <= min_t(size_t, BUDDY_CACHED_BLOCK, objects->pages.max_block); size *= 2) {
		struct buddy_cache *cache =
			buddy_class_new(objects, BUDDY_CACHE_BLOCK, "block", size);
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
	return buddy_classes_create_heap(objects, "heap", objects->head.heap) ?:
	       create_block_classes(objects);
}
