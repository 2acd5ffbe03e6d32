// SPDX-License-Identifier: GPL-2.0-only
#include "object/classes.h"
#include "pool/pool.h"
#include "process.h"
#include "sets.h"

#define NR_SETS		8

static struct buddy_cache *sets[NR_SETS][BUDDY_HEAP_MAX / BUDDY_HEAP_ALIGN];
static unsigned long begun, ready;	/* a bit for each set */

static void make_set(struct buddy_pool *pool, unsigned int number)
{
	char prefix[BUDDY_NAME_MAX];

	/* Each set has its own part-empty slabs, which a limit on address space cannot afford. */
	if (memory_is_limited() || test_and_set_bit(number, &begun))
		return;
	snprintf(prefix, sizeof(prefix), "heap%u", number);
	if (!buddy_classes_create_heap(&pool->objects, prefix, sets[number]))
		test_and_set_bit(number, &ready);
}

struct buddy_cache **set_for_thread(struct buddy_pool *pool)
{
	unsigned int number = smp_processor_id() % NR_SETS;

	/* Making one takes a mutex. */
	if (number && shim_holds_nothing(shim_self))
		make_set(pool, number);
	/* Pairs with make_set(). */
	return smp_load_acquire(&ready) & BIT(number) ? sets[number] : pool->objects.head.heap;
}
