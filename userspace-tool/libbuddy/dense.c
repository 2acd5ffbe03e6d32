// SPDX-License-Identifier: GPL-2.0-only
#include "object/classes.h"
#include "object/layout.h"
#include "pool/pool.h"
#include "dense.h"
#include "process.h"

/* Classes for each doubling: where one size grows, and where a mix of small ones does. */
#define FINE			64
#define COARSE			16
/* Every coarse one, and a few dozen more. */
#define MAX_CLASSES		144
/* The request that takes the peak past a multiple of this is a fair sample of what is growing. */
#define SAMPLE_BYTES		SZ_512K
#define SAMPLES			8
/* Sizes that come up less often would lose more to a slab part empty than they gain. */
#define QUORUM			3
/* A slab wastes at most one part in so many. */
#define WASTE_PARTS		64

/* Those that the tables cover, and the rest. Each is filled in order, and read with no lock. */
static struct buddy_cache *dense[2][MAX_CLASSES];
static DEFINE_MUTEX(dense_lock);		/* guards that and the next two */
static size_t samples[SAMPLES];
static unsigned int nr_samples;

static size_t class_size(size_t size, unsigned int per_doubling)
{
	size_t step = rounddown_pow_of_two(size) / per_doubling;

	return ALIGN(size, max_t(size_t, step, BUDDY_HEAP_ALIGN));
}

static struct buddy_cache **list_of(size_t size)
{
	return dense[size > BUDDY_HEAP_MAX];
}

/* Where the class of @size is or would go, or NULL if there is no room. */
static struct buddy_cache **place_of(size_t size)
{
	struct buddy_cache **list = list_of(size);
	unsigned int i;

	for (i = 0; i < MAX_CLASSES; i++) {
		const struct buddy_cache *class = smp_load_acquire(&list[i]);	/* see adopt() */

		if (!class || class->head.size == size)
			return &list[i];
	}
	return NULL;
}

struct buddy_cache *dense_class(size_t size)
{
	struct buddy_cache **place, *class;

	if (!READ_ONCE(list_of(size)[0]))
		return NULL;
	size = class_size(size, FINE);
	place = place_of(size);
	class = place ? smp_load_acquire(place) : NULL;	/* see adopt() */
	/* Another size may have taken an empty place since. */
	return class && class->head.size == size ? class : NULL;
}

static bool are_popular(size_t least, size_t most)
{
	unsigned int votes = 0, i;

	for (i = 0; i < SAMPLES; i++)
		votes += samples[i] >= least && samples[i] <= most;
	return votes >= QUORUM;
}

/* A class of the heap whose slabs waste next to nothing, or NULL. No table leads to it. */
static struct buddy_cache *create_class(struct buddy_pool *pool, size_t size)
{
	struct buddy_cache *class;
	size_t slab;

	class = buddy_class_new(&pool->objects, BUDDY_CACHE_HEAP, "dense", size);
	if (!class)
		return NULL;
	slab = roundup_pow_of_two(max(class->slab_size, 2 * class->stride));
	while (slab < SMALL_ARENA_BYTES && slab % class->stride > slab / WASTE_PARTS)
		slab *= 2;
	class->of_pages = false;
	buddy_layout_cut(class, slab);
	return buddy_cache_install(class) ? NULL : class;
}

static void adopt(struct buddy_pool *pool, struct buddy_cache **classes, size_t size)
{
	struct buddy_cache **place = place_of(size), *class;
	size_t i = size <= BUDDY_HEAP_MAX ? size / BUDDY_HEAP_ALIGN : 0;

	/* Nothing is denser than the last two already are. */
	if (!place || size < BUDDY_SIDE_STRIDE || is_power_of_2(size))
		return;
	class = *place ?: create_class(pool, size);
	if (!class)
		return;
	smp_store_release(place, class);	/* after it is made */
	while (i-- && classes[i] && classes[i]->head.size >= size)
		smp_store_release(&classes[i], class);	/* likewise */
}

void dense_notice(struct buddy_pool *pool, struct buddy_cache **classes, size_t size,
		  size_t old_peak)
{
	if (likely(READ_ONCE(pages_of(pool)->peak) / SAMPLE_BYTES == old_peak / SAMPLE_BYTES) ||
	    !shim_holds_nothing(shim_self) || !memory_is_limited())
		return;
	size = class_size(size, FINE);
	mutex_lock(&dense_lock);
	samples[nr_samples++ % SAMPLES] = size;
	if (are_popular(size, size))
		adopt(pool, classes, size);
	else if (size <= BUDDY_HEAP_MAX && are_popular(1, BUDDY_HEAP_MAX))
		adopt(pool, classes, class_size(size, COARSE));
	mutex_unlock(&dense_lock);
}
