// SPDX-License-Identifier: GPL-2.0-only
/* How large a cache's slabs are, and where the states of their objects go. */
#include <linux/log2.h>

#include "object/slab.h"

/* Above this, rounding to pages wastes under an eighth, so an object is a slab by itself. */
#define MAX_SHARED_STRIDE	(8 * PAGE_SIZE)
#define MAX_NAMED_SLAB		(64 * PAGE_SIZE)
/* The heap has dozens of classes, each with a slab part empty, so its slabs stay small. */
#define MAX_CLASS_SLAB		(8 * PAGE_SIZE)

/* A slab of few objects keeps their states in the descriptor of its second page. */
static bool has_spare_states(size_t slab_size, size_t objects)
{
	return slab_size > PAGE_SIZE && objects <= BUDDY_SPARE_STATES;
}

unsigned int buddy_slab_objects(const struct buddy_cache *cache, size_t slab_size)
{
	size_t objects = slab_size / cache->stride;

	if (!cache->objects->pages.geometry.side_states && !has_spare_states(slab_size, objects))
		objects = slab_size / (cache->stride + sizeof(u16));
	return min_t(size_t, objects, BUDDY_NO_OBJECT);
}

/* Otherwise they go at the slab's end, unless the memory must not be touched. */
u16 *buddy_slab_states(const struct buddy_cache *cache, const struct buddy_arena *arena,
		       unsigned long base)
{
	if (arena->side_states)
		return &arena->side_states[(base - arena->run.start) / BUDDY_SIDE_STRIDE];
	if (has_spare_states(cache->slab_size, cache->per_slab))
		return buddy_arena_page(arena, base)[1].spare;
	return (u16 *)(base + cache->slab_size) - cache->per_slab;
}

static size_t waste(const struct buddy_cache *cache, size_t slab_size)
{
	size_t useful = cache->args.flags & BUDDY_DEBUG ? cache->stride : cache->size;

	return slab_size - buddy_slab_objects(cache, slab_size) * useful;
}

/* The smallest size up to @limit that wastes at most one part in @parts, or 0. */
static size_t smallest_within(const struct buddy_cache *cache, size_t limit, unsigned int parts)
{
	size_t grain = cache->objects->pages.geometry.grain, size;

	/* Powers of two fill a pool with no gaps; between the heap's classes the gaps get used. */
	for (size = grain; size <= limit; size += cache->kind == BUDDY_CACHE_HEAP ? grain : size)
		if (waste(cache, size) <= size / parts)
			return size;
	return 0;
}

static size_t choose(const struct buddy_cache *cache, size_t limit)
{
	const struct buddy_objects *objects = cache->objects;
	size_t size;

	limit = min3(limit, objects->pages.max_block,
		     (size_t)rounddown_pow_of_two(objects->pages.size));
	size = smallest_within(cache, limit, 16) ?: smallest_within(cache, limit, 8);
	if (size)
		return size;
	size = ALIGN(cache->stride, objects->pages.geometry.grain);
	return buddy_slab_objects(cache, size) ? size : size + objects->pages.geometry.grain;
}

size_t buddy_slab_size_for_named(const struct buddy_cache *cache)
{
	return choose(cache, cache->stride > MAX_SHARED_STRIDE ? 0 :
			     min_not_zero(cache->args.boundary, (size_t)MAX_NAMED_SLAB));
}

size_t buddy_slab_size_for_class(const struct buddy_cache *cache)
{
	return choose(cache, MAX_CLASS_SLAB);
}

/* Each of Newton's steps doubles the bits that are right, and an odd number starts with three. */
static unsigned long modular_inverse(unsigned long odd)
{
	unsigned long inverse = odd;

	while (inverse * odd != 1)
		inverse *= 2 - inverse * odd;
	return inverse;
}

void buddy_slab_layout(struct buddy_cache *cache, size_t slab_size)
{
	size_t block = roundup_pow_of_two(slab_size);

	cache->slab_size = slab_size;
	cache->per_slab = cache->of_pages ? 1 : buddy_slab_objects(cache, slab_size);
	cache->shift = __ffs(cache->stride);
	cache->inverse = modular_inverse(cache->stride >> cache->shift);
	/* A lone object starts on the slab's first page, so such a slab may start on any page. */
	cache->slab_mask = (cache->per_slab > 1 ? block : PAGE_SIZE) - 1;
	if (cache->per_slab > 1 || cache->of_pages || cache->args.boundary)
		cache->slab_align = block;
	else
		cache->slab_align = max(cache->args.align, cache->objects->pages.geometry.grain);
}
