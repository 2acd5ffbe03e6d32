// SPDX-License-Identifier: GPL-2.0-only
/* From the arguments of kmem_cache_create() and of the mempools to standalone caches. */
#include <linux/cache.h>
#include <linux/export.h>
#include <linux/log2.h>

#include "pool/standalone.h"

#define SLUB_DEBUGGING	(SLAB_CONSISTENCY_CHECKS | SLAB_RED_ZONE | SLAB_POISON | SLAB_STORE_USER)
#define SLUB_PLACING	(SLAB_ACCOUNT | SLAB_CACHE_DMA | SLAB_CACHE_DMA32)

static void call_constructor(void *object, void *ctor)
{
	((void (*)(void *))ctor)(object);
}

/* Objects that are smaller than a cache line may share one, but none straddles two. */
static size_t slab_alignment(size_t size, size_t align, slab_flags_t flags)
{
	size_t line = min_t(size_t, cache_line_size(), roundup_pow_of_two(size ?: 1));

	return max3(align, flags & SLAB_HWCACHE_ALIGN ? line : 1, (size_t)arch_slab_minalign());
}

struct buddy_cache *buddy_cache_create_slab(const char *name, size_t size, size_t align,
					    slab_flags_t flags, void (*ctor)(void *object))
{
	/* SLUB takes any alignment, and multiplies it out. Objects get the power of two in it. */
	const struct buddy_cache_args args = {
		.flags = (flags & SLAB_TYPESAFE_BY_RCU ? BUDDY_TYPESAFE_BY_RCU : 0) |
			 (flags & SLAB_RECLAIM_ACCOUNT ? BUDDY_RECLAIMABLE : 0) |
			 (flags & SLUB_DEBUGGING ? BUDDY_DEBUG : 0),
		.align = slab_alignment(size, align & -align, flags),
		.ctor = ctor ? call_constructor : NULL,
		.data = ctor,
	};
	struct buddy_cache *cache = ERR_PTR(-EINVAL);

	if (flags & SLUB_PLACING)
		pr_err("cannot create cache %s: it asks for a cgroup's charge or a DMA zone\n",
		       name);
	else
		cache = buddy_cache_create(NULL, name, size, &args);
	if (IS_ERR(cache) && (flags & SLAB_PANIC))
		panic("buddy: cannot create cache %s: error %ld\n", name, PTR_ERR(cache));
	return cache;
}
EXPORT_SYMBOL_GPL(buddy_cache_create_slab);

static struct buddy_cache *create_waiting(const char *name, size_t size, size_t align,
					  unsigned long reserve, struct buddy_origin origin)
{
	const struct buddy_cache_args args = { BUDDY_WAIT, align, .reserve = reserve ?: 1 };

	return buddy_standalone_create(name, size, &args, origin);
}

struct buddy_cache *buddy_cache_create_kmalloc(const char *name, size_t size, unsigned long reserve,
					       int node)
{
	size = kmalloc_size_roundup(size ?: 1);
	return create_waiting(name, size, min_t(size_t, size & -size, PAGE_SIZE), reserve,
			      (struct buddy_origin){ .node = node });
}
EXPORT_SYMBOL_GPL(buddy_cache_create_kmalloc);

struct buddy_cache *buddy_cache_create_pages(const char *name, unsigned int order,
					     unsigned long reserve, int node)
{
	size_t size = order < BITS_PER_LONG - PAGE_SHIFT ? PAGE_SIZE << order : 0;

	return create_waiting(name, size, size, reserve,
			      (struct buddy_origin){ .node = node, .single_pages = true });
}
EXPORT_SYMBOL_GPL(buddy_cache_create_pages);
