// SPDX-License-Identifier: GPL-2.0-only
#include "object/classes.h"
#include "pool/pool.h"
#include "dense.h"
#include "process.h"

#define STEPS_PER_DOUBLING	64
#define MAX_CLASSES		32
/* The request that takes the peak past a multiple of this is a fair sample of what is growing. */
#define SAMPLE_BYTES		SZ_1M
#define SAMPLES			8
/* Sizes that come up less often would lose more to a slab part empty than they gain. */
#define QUORUM			3

static struct buddy_cache *dense[MAX_CLASSES];	/* filled in order; read with no lock */
static DEFINE_MUTEX(dense_lock);		/* guards that and the next two */
static size_t samples[SAMPLES];
static unsigned int nr_samples;

static size_t dense_size(size_t size)
{
	size_t step = rounddown_pow_of_two(size) / STEPS_PER_DOUBLING;

	return ALIGN(size, max_t(size_t, step, BUDDY_HEAP_ALIGN));
}

/* Where the class of @size is or would go, or NULL if there is no room. */
static struct buddy_cache **place_of(size_t size)
{
	unsigned int i;

	for (i = 0; i < MAX_CLASSES; i++) {
		const struct buddy_cache *class = smp_load_acquire(&dense[i]);	/* see adopt() */

		if (!class || class->head.size == size)
			return &dense[i];
	}
	return NULL;
}

struct buddy_cache *dense_class(size_t size)
{
	struct buddy_cache **place = READ_ONCE(dense[0]) ? place_of(dense_size(size)) : NULL;
	struct buddy_cache *class = place ? smp_load_acquire(place) : NULL;	/* see adopt() */

	/* Another size may have taken an empty place since. */
	return class && class->head.size == dense_size(size) ? class : NULL;
}

static bool is_popular(size_t size)
{
	unsigned int votes = 0, i;

	samples[nr_samples++ % SAMPLES] = size;
	for (i = 0; i < SAMPLES; i++)
		votes += samples[i] == size;
	return votes >= QUORUM;
}

static void adopt(struct buddy_pool *pool, struct buddy_cache **classes, size_t size)
{
	struct buddy_cache **place = place_of(size), *class;
	size_t i = size <= BUDDY_HEAP_MAX ? size / BUDDY_HEAP_ALIGN : 0;

	if (!place)
		return;
	class = *place ?: buddy_class_create_dense(&pool->objects, size, SMALL_ARENA_BYTES);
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
	    !shim_holds_nothing(shim_self) || !address_space_is_limited())
		return;
	size = dense_size(size);
	/* Nothing is denser than these already are. */
	if (size < BUDDY_SIDE_STRIDE || is_power_of_2(size))
		return;
	mutex_lock(&dense_lock);
	if (is_popular(size))
		adopt(pool, classes, size);
	mutex_unlock(&dense_lock);
}
