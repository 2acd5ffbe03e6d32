// SPDX-License-Identifier: GPL-2.0-only
/* How large a cache's slabs are, and how they are cut. The cache has its size and stride. */
#include <linux/log2.h>

#include "object/layout.h"
#include "object/shelf.h"

/* Above this, rounding to pages wastes under an eighth, so an object is a slab by itself. */
#define MAX_SHARED_STRIDE	(8 * PAGE_SIZE)
#define MAX_NAMED_SLAB		(64 * PAGE_SIZE)
/* The heap has dozens of classes, each with a slab part empty, so its slabs stay small. */
#define MAX_CLASS_SLAB		(8 * BUDDY_BATCH_SCALE * PAGE_SIZE)

/* Objects whose stride is a power of two are aligned to it, and so cross no boundary anyway. */
static size_t boundary_to_mind(const struct buddy_cache *cache)
{
	size_t boundary = cache->args.boundary;

	return cache->stride >= boundary || is_power_of_2(cache->stride) ? 0 : boundary;
}

/* The size of a row, or 0 if each slab is one. */
static size_t row_size(const struct buddy_cache *cache)
{
	size_t boundary = boundary_to_mind(cache);

	return boundary < cache->objects->pages.geometry.grain ? boundary : 0;
}

/* How many objects end within the first @bytes of a slab. */
static size_t objects_within(const struct buddy_cache *cache, size_t bytes)
{
	size_t row = row_size(cache);

	if (row)
		bytes = bytes / row * (row - row % cache->stride) + bytes % row;
	return bytes / cache->stride;
}

static unsigned int objects_in(const struct buddy_cache *cache, size_t slab_size)
{
	size_t objects = min_t(size_t, objects_within(cache, slab_size), U16_MAX);

	while (buddy_cache_is_tiny(cache) &&
	       objects > objects_within(cache, slab_size - buddy_states_for(objects) * sizeof(u16)))
		objects--;
	return objects;
}

static size_t waste(const struct buddy_cache *cache, size_t slab_size)
{
	size_t useful = cache->args.flags & BUDDY_DEBUG ? cache->stride :
							  cache->head.size + cache->gap;

	return slab_size - objects_in(cache, slab_size) * useful;
}

/* The smallest size from @least to @limit that wastes at most one part in @parts, or 0. */
static size_t smallest_within(const struct buddy_cache *cache, size_t least, size_t limit,
			      unsigned int parts)
{
	size_t grain = cache->objects->pages.geometry.grain, size;
	/* Powers of two fill a pool with no gaps. The heap's slabs of one grain can fill gaps. */
	bool gaps_get_used = cache->kind == BUDDY_CACHE_HEAP && least == grain;

	for (size = least; size <= limit; size += gaps_get_used ? grain : size)
		if (waste(cache, size) <= size / parts)
			return size;
	return 0;
}

static size_t choose(const struct buddy_cache *cache, size_t least, size_t limit)
{
	const struct buddy_pages *pages = &cache->objects->pages;

	limit = min3(limit, pages->max_block, (size_t)rounddown_pow_of_two(pages->size));
	/* A hit needs a slab that is aligned for the CPU, and coherent memory may not be. */
	if (pages->flags & BUDDY_COHERENT)
		limit = min_t(size_t, limit, PAGE_SIZE);
	least = max(least, pages->geometry.grain);
	return smallest_within(cache, least, limit, 16) ?:
	       smallest_within(cache, least, limit, 8) ?:
	       ALIGN(cache->stride, pages->geometry.grain);
}

/* Each of Newton's steps doubles the bits that are right, and an odd number starts with three. */
static unsigned long modular_inverse(unsigned long odd)
{
	unsigned long inverse = odd;

	while (inverse * odd != 1)
		inverse *= 2 - inverse * odd;
	return inverse;
}

static void cut(struct buddy_cache *cache, size_t slab_size)
{
	size_t block = roundup_pow_of_two(slab_size), row = row_size(cache);

	cache->head.shift = __ffs(cache->stride);
	cache->head.inverse = modular_inverse(cache->stride >> cache->head.shift);
	cache->slab_size = slab_size;
	cache->per_slab = objects_in(cache, slab_size);
	/* A lone object starts on the slab's first page, so such a slab may start on any page. */
	cache->slab_mask = (cache->per_slab > 1 ? block : PAGE_SIZE) - 1;
	/* But the heap aligns a power of two to its size. */
	if (cache->per_slab > 1 || (cache->of_pages && is_power_of_2(slab_size)))
		cache->slab_align = block;
	else
		cache->slab_align = max(cache->args.align, cache->objects->pages.geometry.grain);
	cache->head.per_row = row ? row / cache->stride : cache->per_slab;
	cache->head.row_mask = row ? (row - 1) & cache->slab_mask : cache->slab_mask;
	cache->row_shift = ilog2(cache->head.row_mask + 1);
}

/* As with the kernel's own allocators, whole pages get none. A debugged cache has red zones. */
static void add_gap(struct buddy_cache *cache, size_t align)
{
	const struct buddy_pages *pages = &cache->objects->pages;
	size_t gap = ALIGN(BUDDY_SHADOW_GAP, align), stride = cache->stride + gap;

	if (cache->objects->plain || !buddy_pages_are_shadowed(pages) ||
	    (cache->args.flags & BUDDY_DEBUG) || PAGE_ALIGNED(cache->stride) ||
	    stride > (cache->args.boundary ?: SIZE_MAX) ||
	    ALIGN(stride, pages->geometry.grain) > pages->max_block)
		return;
	cache->gap = gap;
	cache->stride = stride;
}

void buddy_layout_named(struct buddy_cache *cache)
{
	bool two_pages;
	size_t limit;

	add_gap(cache, cache->args.align);
	limit = min_not_zero(boundary_to_mind(cache), (size_t)MAX_NAMED_SLAB);
	/* One page would fit these exactly, but would come and go for every few objects. */
	two_pages = is_power_of_2(cache->stride) && cache->stride >= PAGE_SIZE / 8;
	cut(cache, choose(cache, two_pages ? 2 * PAGE_SIZE : 0,
			  cache->stride > MAX_SHARED_STRIDE ? 0 : limit));
}

/* Making a larger slab is more work for one call, and takes a pool that can afford it. */
static size_t least_class_slab(const struct buddy_pages *pages)
{
	size_t wanted = BUDDY_BATCH_SCALE * PAGE_SIZE;

	return buddy_pages_capacity(pages) / SZ_1K >= wanted ? wanted : 0;
}

void buddy_layout_class(struct buddy_cache *cache)
{
	size_t least = least_class_slab(&cache->objects->pages);

	/* The heap aligns a power of two to its size. */
	add_gap(cache, is_power_of_2(cache->stride) ?
		       cache->stride : max_t(size_t, cache->objects->min_align, BUDDY_HEAP_ALIGN));
	cut(cache, cache->of_pages ? cache->stride : choose(cache, least, MAX_CLASS_SLAB));
	/* Or each class's busiest object would start a page, all in one set of the L1 cache. */
	if (!cache->objects->plain)
		cache->colour = cache->objects->end_cache % cache->per_slab;
}

/* Cut a class again, into larger slabs. @max_slab is a power of two that holds many objects. */
void buddy_layout_dense(struct buddy_cache *cache, size_t max_slab)
{
	size_t least = roundup_pow_of_two(max(cache->slab_size, 2 * cache->stride));

	cache->of_pages = false;
	cut(cache, smallest_within(cache, least, max_slab, 64) ?: max_slab);
}
