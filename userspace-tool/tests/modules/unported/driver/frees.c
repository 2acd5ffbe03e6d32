// SPDX-License-Identifier: GPL-2.0-only
/* Objects that are freed in other ways than to their own pool. */
#include <linux/list.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "../include/nearby.h"

struct item { struct rcu_head rcu; long value[6]; };
struct note { long value; struct list_head link; };
struct base { long value; };
struct derived {
	struct base base;
	long more;
};

struct entry { long value; };

static struct kmem_cache *safe_items;
static struct kmem_cache *two_sources;
static struct kmem_cache *by_its_base;
static struct kmem_cache *untyped;
static struct kmem_cache *stored;
static struct kmem_cache *mixed_cache;
static mempool_t *mixed_reserve;
static mempool_t *topped_up;

static struct item *new_item(void)
{
	return kmem_cache_zalloc(safe_items, GFP_KERNEL);
}

static void free_by_certain_cache(void)
{
	struct item *item = new_item();

	kfree(item);
	item = new_item();
	kfree_rcu(item, rcu);
}

static void free_from_a_list(bool from_heap)
{
	struct note *note = from_heap ? kmalloc(sizeof(*note), GFP_KERNEL) :
					kmem_cache_alloc(two_sources, GFP_KERNEL);
	LIST_HEAD(notes);

	list_add(&note->link, &notes);
	kfree(list_first_entry(&notes, struct note, link));
	kmem_cache_free(two_sources, kmem_cache_alloc(two_sources, GFP_KERNEL));
}

static void release(struct base *base)
{
	kfree(base);
}

static void fetch(void **place)
{
	*place = kmem_cache_alloc(untyped, GFP_KERNEL);
}

static void free_in_disguise(void)
{
	struct derived *derived = kmem_cache_alloc(by_its_base, GFP_KERNEL);
	struct entry *entry = kmem_cache_alloc(stored, GFP_KERNEL);
	void *buffer, *found;
	struct xarray array;

	release(&derived->base);
	fetch(&buffer);
	kfree(buffer);
	xa_init(&array);
	xa_store(&array, 0, entry, GFP_KERNEL);
	found = xa_erase(&array, 0);
	kfree(found);
}

static void mix(void)
{
	void *object = kmem_cache_alloc(mixed_cache, GFP_NOWAIT) ?:
		       mempool_alloc(mixed_reserve, GFP_NOIO);
	char *spare = mempool_alloc(topped_up, GFP_NOWAIT) ?: kmalloc(32, GFP_KERNEL);

	mempool_free(object, mixed_reserve);
	mempool_free(spare, topped_up);
}

bool try_frees(void)
{
	safe_items = KMEM_CACHE(item, SLAB_PANIC);
	two_sources = KMEM_CACHE(note, SLAB_PANIC);
	by_its_base = KMEM_CACHE(derived, SLAB_PANIC);
	stored = KMEM_CACHE(entry, SLAB_PANIC);
	untyped = kmem_cache_create("untyped", 64, 0, SLAB_PANIC, NULL);
	mixed_cache = kmem_cache_create("mixed", 128, 0, SLAB_PANIC, NULL);
	mixed_reserve = mempool_create_slab_pool(4, mixed_cache);
	topped_up = mempool_create_kmalloc_pool(1, 32);
	if (!mixed_reserve || !topped_up)
		return false;
	free_by_certain_cache();
	free_from_a_list(false);
	free_in_disguise();
	mix();
	mempool_destroy(topped_up);
	mempool_destroy(mixed_reserve);
	kmem_cache_destroy(mixed_cache);
	kmem_cache_destroy(untyped);
	kmem_cache_destroy(stored);
	kmem_cache_destroy(by_its_base);
	kmem_cache_destroy(two_sources);
	rcu_barrier();
	kmem_cache_destroy(safe_items);
	return true;
}
