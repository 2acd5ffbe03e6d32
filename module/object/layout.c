// SPDX-License-Identifier: GPL-2.0-only
/* How large a cache's slabs are, and how they are cut. The cache has its size and stride. */
#include <linux/dma-mapping.h>
#include <linux/log2.h>

#include "object/layout.h"
#include "page/growth.h"

/* Above this, rounding to pages wastes under an eighth, so an object is a slab by itself. */
#define MAX_SHARED_STRIDE	(8 * PAGE_SIZE)
#define MAX_NAMED_SLAB		(64 * PAGE_SIZE)
/* The heap has dozens of classes, each with a slab part empty, so its slabs stay small. */
#define MAX_CLASS_SLAB		(8 * BUDDY_BATCH_SCALE * PAGE_SIZE)
/* A standalone cache's slab is one call to the page allocator, which so many objects share. */
#define STANDALONE_OBJECTS	16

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

unsigned int buddy_layout_objects(const struct buddy_cache *cache, size_t slab_size)
{
	size_t row = row_size(cache), bytes = slab_size;

	if (cache->states_in_slab)
		bytes -= buddy_state_bytes(cache, slab_size);
	if (row)
		bytes = bytes / row * (row - row % cache->stride) + bytes % row;
	return min_t(size_t, bytes / cache->stride, U16_MAX);
}

static size_t waste(const struct buddy_cache *cache, size_t slab_size)
{
	size_t useful = cache->args.flags & BUDDY_DEBUG ? cache->stride :
							  cache->head.size + cache->gap;

	return slab_size - buddy_layout_objects(cache, slab_size) * useful;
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
	/*
	 * A slab in a tree must be aligned for the CPU, and coherent memory may not be. And a
	 * board may have only a few hundred KiB of it, for the atomic callers of all devices.
	 */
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

/* Cut the cache into slabs of @slab_size. */
void buddy_layout_cut(struct buddy_cache *cache, size_t slab_size)
{
	size_t block = roundup_pow_of_two(slab_size), row = row_size(cache);
	size_t grain = cache->objects->pages.geometry.grain;

	cache->stride_shift = __ffs(cache->stride);
	cache->inverse = modular_inverse(cache->stride >> cache->stride_shift);
	cache->slab_size = slab_size;
	cache->least_slab = ALIGN(cache->stride, grain);
	cache->per_slab = buddy_layout_objects(cache, slab_size);
	/* A lone object starts on the slab's first page, so such a slab may start on any page. */
	cache->slab_mask = (cache->per_slab > 1 ? block : PAGE_SIZE) - 1;
	/* But the heap aligns a power of two to its size. */
	if (cache->per_slab > 1 || (cache->of_pages && is_power_of_2(slab_size)))
		cache->slab_align = block;
	else
		cache->slab_align = max(cache->args.align, grain);
	cache->per_row = row / cache->stride;
	cache->row_shift = row ? ilog2(row) : 0;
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

/* The largest granule in which no two objects start, and whose low bits a live state can hold. */
static void choose_granule(struct buddy_cache *cache, unsigned int most)
{
	cache->head.shift = min_t(unsigned int, ilog2(cache->stride), most);
	cache->states_in_slab =
		cache->stride < BUDDY_SIDE_STRIDE && !buddy_cache_is_standalone(cache);
}

static size_t least_named_slab(const struct buddy_cache *cache, size_t limit)
{
	size_t wanted = STANDALONE_OBJECTS * min(cache->stride, limit);

	if (buddy_cache_is_standalone(cache) && !(cache->objects->pages.flags & BUDDY_COHERENT))
		return rounddown_pow_of_two(min(limit, max_t(size_t, wanted, 2 * PAGE_SIZE)));
	/* One page would fit these exactly, but would come and go for every few objects. */
	return is_power_of_2(cache->stride) && cache->stride >= PAGE_SIZE / 8 ? 2 * PAGE_SIZE : 0;
}

void buddy_layout_named(struct buddy_cache *cache)
{
	size_t limit = buddy_cache_is_standalone(cache) ? BUDDY_CHEAP_STEP : MAX_NAMED_SLAB;

	add_gap(cache, cache->args.align);
	choose_granule(cache, BUDDY_OBJECT_SHIFT);
	limit = min_not_zero(boundary_to_mind(cache), limit);
	buddy_layout_cut(cache, choose(cache, least_named_slab(cache, limit),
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
	/* The gap keeps a class's alignment: to its own size, or to a cache line for DMA. */
	size_t align = is_power_of_2(cache->stride) ? cache->stride :
			min_t(size_t, BIT(__ffs(cache->stride)), dma_get_cache_alignment());

	add_gap(cache, max3(align, cache->objects->min_align, (size_t)BUDDY_HEAP_ALIGN));
	choose_granule(cache, BUDDY_SIZED_SHIFT);
	buddy_layout_cut(cache,
			 cache->of_pages ? cache->stride : choose(cache, least, MAX_CLASS_SLAB));
	/* Or each class's busiest object would start a page, all in one set of the L1 cache. */
	if (!cache->objects->plain)
		cache->colour = cache->objects->end_cache % cache->per_slab;
}
