// SPDX-License-Identifier: GPL-2.0-only
/* A standalone cache goes by the caller's gfp flags and node. */
#include "oracle.h"

#include <linux/timer.h>

#define PLENTY_OF_PAGES 4096

static void relieve(struct timer_list *timer)
{
	machine_give_back(ULONG_MAX);
}

/* With memory exhausted, each flag in turn gets further than the one before. */
void test_gfp_flags(void)
{
	static DEFINE_TIMER(relief, relieve);

	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		const char *name = side_name(side);
		struct allocator a;
		unsigned long got;

		allocator_create(&a, side, SLAB, PAGE_SIZE);
		machine_enter(EXHAUSTED);
		got = hold(&a, PLENTY_OF_PAGES, GFP_KERNEL | __GFP_NORETRY);
		expect(got < PLENTY_OF_PAGES && !machine_ooms(),
		       "%s: __GFP_NORETRY gave up after %lu objects and %u OOMs", name, got,
		       machine_ooms());

		machine_take_atomic_reserve();
		hold(&a, ULONG_MAX, GFP_ATOMIC);
		got = hold(&a, 32, GFP_NOWAIT | __GFP_MEMALLOC);
		expect(got == 32, "%s: __GFP_MEMALLOC got %lu of 32 beyond GFP_ATOMIC", name, got);

		/* GFP_KERNEL alone would not fail either, and so would prove nothing. */
		mod_timer(&relief, jiffies + HZ / 10);
		got = hold(&a, PLENTY_OF_PAGES, GFP_KERNEL | __GFP_NORETRY | __GFP_NOFAIL);
		expect(got == PLENTY_OF_PAGES, "%s: __GFP_NOFAIL got %lu of %d", name, got,
		       PLENTY_OF_PAGES);
		timer_delete_sync(&relief);
		machine_leave();
		allocator_destroy(&a);
	}
}

/* The guest's script counts the lines in the log: one for each plain cache. */
void test_unhonoured_flags(void)
{
	static const struct {
		enum kind kind;
		gfp_t flag;
	} uses[] = {
		{ SLAB, __GFP_ACCOUNT }, { SLAB, __GFP_DMA }, { SLAB, __GFP_DMA32 },
		{ DMA, __GFP_DMA },	/* which dma_pool ignores too */
	};

	for (int i = 0; i < ARRAY_SIZE(uses); i++) {
		struct allocator a;
		unsigned long got;

		allocator_create(&a, OURS, uses[i].kind, 1024);
		got = hold(&a, 1000, GFP_KERNEL | uses[i].flag);
		expect(got == 1000, "%pGg: %lu of 1000", &uses[i].flag, got);
		allocator_destroy(&a);
	}
}

#define NODE_OBJECTS 2000

/* How many of the newest objects are missing, or not on @node. */
static unsigned long count_strays(const struct allocator *a, int node)
{
	const struct held_object *object = a->held;
	unsigned long local = 0;

	for (int i = 0; i < NODE_OBJECTS && object; i++, object = object->next)
		local += page_to_nid(virt_to_page(object)) == node;
	return NODE_OBJECTS - local;
}

/* Callers on two nodes take turns at one cache. */
void test_local_node(void)
{
	unsigned long strays[NR_SIDES] = {};

	if (!expect(num_online_nodes() == 2, "%u nodes", num_online_nodes()))
		return;
	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		struct allocator a;

		allocator_create(&a, side, SLAB, 704);
		for (int turn = 0; turn < 4; turn++) {
			set_cpus_allowed_ptr(current, cpumask_of_node(turn % 2));
			hold(&a, NODE_OBJECTS, GFP_KERNEL);
			strays[side] += count_strays(&a, turn % 2);
		}
		allocator_destroy(&a);
	}
	expect(strays[OURS] <= strays[THEIRS], "objects from the other node: ours %lu, theirs %lu",
	       strays[OURS], strays[THEIRS]);
}

/* A caller on node 0 asks for each node in turn. */
void test_given_node(void)
{
	unsigned long strays[NR_SIDES] = {};

	if (!expect(num_online_nodes() == 2, "%u nodes", num_online_nodes()))
		return;
	set_cpus_allowed_ptr(current, cpumask_of_node(0));
	for (enum side side = THEIRS; side < NR_SIDES; side++) {
		struct allocator a;

		allocator_create(&a, side, SLAB, 704);
		if (!a.slab && IS_ERR_OR_NULL(a.cache))
			return;
		for (int turn = 0; turn < 4; turn++) {
			const int node = turn % 2;

			for (int i = 0; i < NODE_OBJECTS; i++) {
				struct held_object *object;

				object = a.slab ? kmem_cache_alloc_node(a.slab, GFP_KERNEL, node) :
						  buddy_cache_alloc_node(a.cache, GFP_KERNEL, node);
				if (!object)
					break;
				object->next = a.held;
				a.held = object;
			}
			strays[side] += count_strays(&a, node);
		}
		allocator_destroy(&a);
	}
	expect(strays[OURS] <= strays[THEIRS], "objects from the other node: ours %lu, theirs %lu",
	       strays[OURS], strays[THEIRS]);
}
