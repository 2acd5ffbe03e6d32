// SPDX-License-Identifier: GPL-2.0-only
/* Objects and flags that get away by less plain paths. This is compiled, and is never run. */
#include <linux/device.h>
#include <linux/kthread.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "../include/nearby.h"

struct listed { struct list_head link; };
struct threaded { long value; };
struct sometimes_vmalloced { long value; };
struct locked { struct rcu_head rcu; };

static struct kmem_cache *by_helper;
static struct kmem_cache *by_thread;
static struct kmem_cache *beside_vmalloc;
static struct kmem_cache *under_raw_lock;
static struct kmem_cache *in_array;
static struct kmem_cache *sleepy;

static void drop(void *memory)
{
	kfree(memory);
}

static void free_through_a_helper(struct list_head *list)
{
	struct listed *listed = kmem_cache_alloc(by_helper, GFP_KERNEL);

	list_add(&listed->link, list);
	drop(list_first_entry(list, struct listed, link));
}

static int consume(void *argument)
{
	kfree(argument);
	return 0;
}

static void hand_to_a_thread(void)
{
	struct threaded *threaded = kmem_cache_alloc(by_thread, GFP_KERNEL);

	if (IS_ERR(kthread_run(consume, threaded, "consume")))
		kmem_cache_free(by_thread, threaded);
}

static void free_other_memory(void)
{
	struct sometimes_vmalloced *other = vzalloc(sizeof(*other));

	kvfree(other);
	kmem_cache_free(beside_vmalloc, kmem_cache_alloc(beside_vmalloc, GFP_KERNEL));
}

static void free_under(raw_spinlock_t *lock)
{
	struct locked *locked = kmem_cache_alloc(under_raw_lock, GFP_KERNEL);

	raw_spin_lock(lock);
	kfree_rcu(locked, rcu);
	raw_spin_unlock(lock);
}

static void free_an_array(void)
{
	void *array[] = { kmem_cache_alloc(in_array, GFP_KERNEL) };

	kfree_bulk(ARRAY_SIZE(array), array);
	kmem_cache_free(in_array, kmem_cache_alloc(in_array, GFP_KERNEL));
}

static void *new_buffer(void)
{
	return kzalloc(32, GFP_KERNEL);
}

static void construct(void *object)
{
	*(void **)object = new_buffer();
}

void never_escape(struct list_head *list, raw_spinlock_t *lock)
{
	by_helper = KMEM_CACHE(listed, 0);
	by_thread = KMEM_CACHE(threaded, 0);
	beside_vmalloc = KMEM_CACHE(sometimes_vmalloced, 0);
	under_raw_lock = KMEM_CACHE(locked, 0);
	in_array = kmem_cache_create("in_array", 64, 0, 0, NULL);
	sleepy = kmem_cache_create("sleepy", 64, 0, 0, construct);
	free_through_a_helper(list);
	hand_to_a_thread();
	free_other_memory();
	free_under(lock);
	free_an_array();
}
