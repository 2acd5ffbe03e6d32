// SPDX-License-Identifier: GPL-2.0-only
/* From a caller's arguments to a working pool, and back. */
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/log2.h>
#include <linux/nodemask.h>

#include "base/compat.h"
#include "base/name.h"
#include "guard/patterns.h"
#include "object/classes.h"
#include "page/growth.h"
#include "pool/reclaim.h"
#include "pool/registry.h"
#include "pool/worker.h"

#define POOL_FLAGS	((BUDDY_GROW_ATOMIC << 1) - 1)
#define MAX_MIN_BLOCK	SZ_4M
#define NO_MEMORY	"out of kernel memory"

static bool has_regions(const struct buddy_pool_args *args)
{
	return args->nr_regions || (args->flags & (BUDDY_REGIONS | BUDDY_SELF_HOSTED));
}

static size_t grain_of(const struct buddy_pool_args *args)
{
	return max_t(size_t, args->min_block, PAGE_SIZE);
}

static const char *check_sizes(size_t size, const struct buddy_pool_args *args)
{
	if (args->min_block &&
	    (!is_power_of_2(args->min_block) || args->min_block < BUDDY_MIN_BLOCK ||
	     args->min_block > MAX_MIN_BLOCK))
		return "min_block must be a power of two from 16 bytes to 4 MiB";
	if (args->max_block && (!is_power_of_2(args->max_block) ||
				args->max_block < (args->min_block ?: PAGE_SIZE)))
		return "max_block must be a power of two no smaller than the smallest block";
	if ((args->flags & BUDDY_GROW_ATOMIC) && !args->max_size)
		return "BUDDY_GROW_ATOMIC needs a max_size";
	if ((args->flags & BUDDY_COHERENT) && args->min_block > PAGE_SIZE)
		return "the smallest block of coherent memory is at most a page";
	if (has_regions(args))
		return size || args->max_size || args->grow_size ?
		       "a pool of regions takes no size, and cannot grow" : NULL;
	if (!size)
		return "the size is 0";
	if (args->max_size && args->max_size < size)
		return "max_size is below the initial size";
	if (args->grow_size && !args->max_size)
		return "grow_size needs a max_size";
	return NULL;
}

static const char *check_source(const struct buddy_pool_args *args)
{
	unsigned int placing = args->flags & (BUDDY_CONTIGUOUS | BUDDY_BIND_NODE | BUDDY_PER_NODE);
	bool coherent = args->flags & BUDDY_COHERENT;

	if ((args->nr_regions && !args->regions) || (args->nr_reserved && !args->reserved))
		return "a list of ranges is NULL";
	if (has_regions(args) && (placing || args->dev))
		return "a pool of regions takes no node, device or contiguity";
	if (args->nr_reserved && !has_regions(args))
		return "reserved ranges need regions";
	if ((placing & BUDDY_PER_NODE) && placing != BUDDY_PER_NODE)
		return "a pool on every node can be neither bound nor contiguous";
	if (args->dev && (placing & ~BUDDY_CONTIGUOUS))
		return "a device's memory comes from the device's own node";
	if (coherent && !args->dev)
		return "BUDDY_COHERENT needs a device";
	if (args->dev && (!args->dev->coherent_dma_mask || (!coherent && !args->dev->dma_mask)))
		return "the device has no DMA mask";
	/* dma_alloc_pages() looks at the coherent mask alone. */
	if (args->dev && !coherent && args->dev->coherent_dma_mask > *args->dev->dma_mask)
		return "its coherent DMA mask is too wide; call dma_set_mask_and_coherent()";
	if (!(placing & BUDDY_BIND_NODE))
		return args->node ? "a node needs BUDDY_BIND_NODE" : NULL;
	if (args->node < 0 || args->node >= nr_node_ids || !node_state(args->node, N_NORMAL_MEMORY))
		return "that node has no memory for the kernel";
	return NULL;
}

static const char *check_args(const char *name, size_t size, const struct buddy_pool_args *args)
{
	if (args->policy != BUDDY_BEST_FIT && args->policy != BUDDY_FIRST_FIT)
		return "the policy is unknown";
	return buddy_name_check(name) ?: check_sizes(size, args) ?: check_source(args);
}

static size_t whole_grains(size_t size, const struct buddy_pool_args *args)
{
	return ALIGN(min_t(size_t, size, BUDDY_MAX_SIZE), grain_of(args));
}

static size_t shared_line(const struct buddy_pool_args *args)
{
	return args->flags & BUDDY_COHERENT ? 1 : dma_get_cache_alignment();
}

static void set_sizes(struct buddy_pool *pool, size_t size, const struct buddy_pool_args *args)
{
	struct buddy_geometry *geometry = &pages_of(pool)->geometry;
	size_t unit = args->min_block ?: PAGE_SIZE;
	unsigned int i;

	/* Two blocks in one cache line could not belong to the device and the CPU at once. */
	if (args->dev)
		unit = max(unit, shared_line(args));
	geometry->unit_shift = ilog2(unit);
	geometry->grain = grain_of(args);
	geometry->max_order = clamp(ilog2(args->max_block ?: BUDDY_MAX_SIZE) - ilog2(unit), 0,
				    BUDDY_ORDERS - 1);
	pages_of(pool)->max_block = unit << geometry->max_order;
	pool->objects.head.max_subpage = unit < PAGE_SIZE ? PAGE_SIZE / 2 : 0;

	pages_of(pool)->size = whole_grains(size, args);
	if (args->max_size) {
		pages_of(pool)->max_size =
			max(ALIGN_DOWN(args->max_size, geometry->grain), pages_of(pool)->size);
		pages_of(pool)->grow_size = args->grow_size ? whole_grains(args->grow_size, args) :
						    pages_of(pool)->size;
	}
	for (i = 0; i < args->nr_regions; i++)
		pages_of(pool)->size += whole_grains(args->regions[i].size, args);
	/* Regions that come later are of unknown size; assume a modest one. */
	pages_of(pool)->size = max(pages_of(pool)->size, pages_of(pool)->grow_size) ?: SZ_1M;
}

static void set_source(struct buddy_pool *pool, const struct buddy_pool_args *args)
{
	pages_of(pool)->bound_node = args->flags & BUDDY_BIND_NODE ? args->node : NUMA_NO_NODE;
	pages_of(pool)->wished_node = NUMA_NO_NODE;
	pages_of(pool)->nr_nodes = buddy_pool_flags(pool) & BUDDY_PER_NODE ? nr_node_ids : 1;
	if (has_regions(args)) {
		pages_of(pool)->flags |= BUDDY_REGIONS;
		/* Tiny objects would have their states in memory that must not be touched. */
		if (!(buddy_pool_flags(pool) & BUDDY_SELF_HOSTED))
			pool->objects.min_align = BUDDY_SIDE_STRIDE;
	} else if (args->dev) {
		/* The CPU must not write a state in a cache line that the device owns. */
		if (!pages_of(pool)->standalone)
			pool->objects.min_align =
				max_t(size_t, shared_line(args), BUDDY_SIDE_STRIDE);
		pages_of(pool)->dev = get_device(args->dev);
		pages_of(pool)->source = &buddy_dma_source;
	} else {
		pages_of(pool)->source = &buddy_page_source;
	}
	pages_of(pool)->wipes =
		(args->flags & BUDDY_WIPE) || (want_init_on_free() && pages_of(pool)->source);
	pool->objects.plain = args->flags & BUDDY_PLAIN;
}

static struct buddy_pool *new_pool(const char *name, size_t size,
				   const struct buddy_pool_args *args)
{
	/* The pool of a standalone cache leaves debugging to that cache. */
	unsigned int by_name = args->flags & BUDDY_STANDALONE ? 0 : buddy_flags_for(name);
	struct buddy_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL);

	if (!pool)
		return NULL;
	buddy_log_init(&pages_of(pool)->log, name);
	pages_of(pool)->flags = buddy_implied_flags(args->flags | by_name);
	pages_of(pool)->policy = args->policy;
	pages_of(pool)->standalone = args->flags & BUDDY_STANDALONE;
	pool->objects.max_caches =
		args->flags & BUDDY_STANDALONE ? BUDDY_FIRST_CACHE + 1 : BUDDY_MAX_CACHES;
	set_sizes(pool, size, args);
	set_source(pool, args);

	mutex_init(&pool->compact_lock);
	init_waitqueue_head(&pool->waiting);
	buddy_guard_init(&pool->guard, &pool->objects);
	buddy_worker_init(pool);
	buddy_reclaim_init(pool);
	return pool;
}

static int supply_memory(struct buddy_pool *pool, size_t size, const struct buddy_pool_args *args,
			 const char **why)
{
	unsigned int i;
	int err = 0;

	*why = "a region was refused";
	for (i = 0; !err && i < args->nr_regions; i++)
		err = buddy_pool_add_region(pool, &args->regions[i], args->reserved,
					    args->nr_reserved);
	if (!pages_of(pool)->source || (args->flags & BUDDY_STANDALONE))
		return err;
	*why = buddy_pool_flags(pool) & BUDDY_CONTIGUOUS ?
		       "the kernel cannot spare that much memory in one piece" :
		       "the kernel cannot spare that much memory";
	return buddy_pages_populate(pages_of(pool), whole_grains(size, args));
}

static int set_up(struct buddy_pool *pool, size_t size, const struct buddy_pool_args *args,
		  const char **why)
{
	int err = buddy_objects_init(&pool->objects);

	err = err ?: supply_memory(pool, size, args, why);
	if (err)
		return err;
	*why = NO_MEMORY;
	if (((buddy_pool_flags(pool) & BUDDY_DEBUG) && buddy_guard_start(&pool->guard)) ||
	    (!(args->flags & BUDDY_STANDALONE) && buddy_classes_create(&pool->objects)) ||
	    buddy_magazines_provide(&pool->objects) || buddy_reclaim_start(pool))
		return -ENOMEM;
	/* Setting the magazines aside is not part of the pool's work. */
	pool->objects.locks = 0;
	*why = "the name is taken";
	return buddy_pool_register(pool);
}

/* buddy_pool_create(), which hands over the cause of a refusal and does not log it. */
struct buddy_pool *buddy_pool_make(const char *name, size_t size,
				   const struct buddy_pool_args *args, const char **why)
{
	struct buddy_pool *pool;
	int err;

	*why = check_args(name, size, args);
	if (*why)
		return ERR_PTR(-EINVAL);
	buddy_registry_bury_orphans();
	*why = NO_MEMORY;
	pool = new_pool(name, size, args);
	if (!pool)
		return ERR_PTR(-ENOMEM);
	err = set_up(pool, size, args, why);
	if (!err)
		return pool;
	buddy_pool_delete(pool);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_FOR_TESTS(buddy_pool_make);

struct buddy_pool *buddy_pool_create(const char *name, size_t size,
				     const struct buddy_pool_args *args)
{
	static const struct buddy_pool_args defaults;
	struct buddy_pool *pool = ERR_PTR(-EINVAL);
	const char *why = "a flag is unknown";

	args = args ?: &defaults;
	if (!(args->flags & ~POOL_FLAGS))
		pool = buddy_pool_make(name, size, args, &why);
	if (IS_ERR(pool))
		pr_err("cannot create pool %*pE of %zu bytes: %s\n", buddy_name_shown(name), name,
		       size, why);
	return pool;
}
EXPORT_SYMBOL_GPL(buddy_pool_create);

int buddy_pool_set_policy(struct buddy_pool *pool, enum buddy_policy policy)
{
	unsigned long flags;

	if (policy != BUDDY_BEST_FIT && policy != BUDDY_FIRST_FIT)
		return -EINVAL;
	flags = buddy_pages_lock(pages_of(pool));
	pages_of(pool)->policy = policy;
	buddy_pages_unlock(pages_of(pool), flags);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_pool_set_policy);
