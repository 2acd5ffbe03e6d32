// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's allocators as subjects, and the subject that does nothing. */
#include <linux/dma-mapping.h>
#include <linux/dmapool.h>
#include <linux/genalloc.h>
#include <linux/mm.h>
#include <linux/platform_device.h>
#include <linux/vmalloc.h>

#include "base/compat.h"
#include "bench/loops.h"

#define HAS_GEN_POOL	IS_ENABLED(CONFIG_GENERIC_ALLOCATOR)
#define HAS_DMA_POOL	IS_ENABLED(CONFIG_HAS_DMA)

/* The compiler must not see through these, or it would drop the loop that is to be measured. */
static __always_inline void *bench_nothing_get(struct bench_run *run, size_t size)
{
	unsigned long word;
	void *memory = &word;

	OPTIMIZER_HIDE_VAR(memory);
	return bench_use(run, memory) ? run : NULL;
}

static __always_inline void nothing_put(struct bench_run *run, void *memory)
{
	barrier_data(memory);
}

static __always_inline bool nothing_get_bulk(struct bench_run *run, size_t count, void **objects)
{
	barrier_data(objects);
	return true;
}

static __always_inline void nothing_put_bulk(struct bench_run *run, size_t count, void **objects)
{
	barrier_data(objects);
}

/* The bulk loop writes to its objects, so they must be somewhere. */
static int nothing_open(struct bench_run *run)
{
	size_t i;

	for (i = 0; i < run->load.cpus * bench_held_each(&run->load); i++)
		run->held[i] = run->ring;
	return 0;
}

BENCH_LOOP(nothing_bulk, bench_bulk, nothing_get_bulk, nothing_put_bulk)
BENCH_SUBJECT(bench_nothing, nothing_put, .open = nothing_open, .loops[BENCH_BULK] = nothing_bulk);

/* Unmerged, so that no other user of the size disturbs it. */
static int slab_open(struct bench_run *run)
{
	if (!run->peers.cache)
		run->peers.cache = kmem_cache_create("buddy-bench", run->load.size, 0,
						     SLAB_NO_MERGE, NULL);
	return run->peers.cache ? 0 : -ENOMEM;
}

static __always_inline void *bench_kmem_cache_get(struct bench_run *run, size_t size)
{
	return bench_use(run, kmem_cache_alloc(run->peers.cache, GFP_ATOMIC));
}

static __always_inline void *bench_kmem_cache_zalloc_get(struct bench_run *run, size_t size)
{
	return bench_use(run, kmem_cache_zalloc(run->peers.cache, GFP_ATOMIC));
}

static __always_inline void slab_put(struct bench_run *run, void *memory)
{
	kmem_cache_free(run->peers.cache, memory);
}

static __always_inline bool slab_get_bulk(struct bench_run *run, size_t count, void **objects)
{
	return kmem_cache_alloc_bulk(run->peers.cache, GFP_ATOMIC, count, objects);
}

static __always_inline void slab_put_bulk(struct bench_run *run, size_t count, void **objects)
{
	kmem_cache_free_bulk(run->peers.cache, count, objects);
}

BENCH_LOOP(slab_bulk, bench_bulk, slab_get_bulk, slab_put_bulk)
BENCH_SUBJECT(bench_kmem_cache, slab_put, .open = slab_open, .loops[BENCH_BULK] = slab_bulk);
BENCH_SUBJECT(bench_kmem_cache_zalloc, slab_put, .open = slab_open);

static int slab_rcu_open(struct bench_run *run)
{
	if (!BUDDY_SLAB_AWAITS_RCU || run->load.size < sizeof(struct rcu_head))
		return -ENODEV;
	return slab_open(run);
}

static __always_inline void *bench_kfree_rcu_get(struct bench_run *run, size_t size)
{
	return bench_kmem_cache_get(run, size);
}

static __always_inline void slab_put_rcu(struct bench_run *run, void *memory)
{
	struct { struct rcu_head head; } *object = memory;

	kfree_rcu(object, head);
}

/* Its own barrier is not exported. Full batches reach call_rcu() within a jiffy. */
static void await_kfree_rcu(struct bench_run *run)
{
	schedule_timeout_uninterruptible(HZ / 20);
	rcu_barrier();
}

BENCH_SUBJECT(bench_kfree_rcu, slab_put_rcu, .open = slab_rcu_open, .settle = await_kfree_rcu);

static int always_open(struct bench_run *run)
{
	return 0;
}

static __always_inline void *bench_kmalloc_get(struct bench_run *run, size_t size)
{
	return bench_use(run, kmalloc(size, GFP_ATOMIC));
}

static __always_inline void *bench_kmalloc_200_get(struct bench_run *run, size_t size)
{
	return bench_use(run, kmalloc(BENCH_CONSTANT_SIZE, GFP_ATOMIC));
}

static __always_inline void *bench_kzalloc_get(struct bench_run *run, size_t size)
{
	return bench_use(run, kzalloc(size, GFP_ATOMIC));
}

static __always_inline void kmalloc_put(struct bench_run *run, void *memory)
{
	kfree(memory);
}

BENCH_SUBJECT(bench_kmalloc, kmalloc_put, .open = always_open);
BENCH_SUBJECT(bench_kmalloc_200, kmalloc_put, .open = always_open);
BENCH_SUBJECT(bench_kzalloc, kmalloc_put, .open = always_open);

static __always_inline void *bench_alloc_pages_get(struct bench_run *run, size_t size)
{
	struct page *page = alloc_pages(GFP_ATOMIC, run->load.order);

	return bench_use(run, page ? page_address(page) : NULL);
}

static __always_inline void pages_put(struct bench_run *run, void *memory)
{
	__free_pages(virt_to_page(memory), run->load.order);
}

BENCH_SUBJECT(bench_alloc_pages, pages_put, .open = always_open);

static int mempool_open(struct bench_run *run)
{
	if (!run->peers.mempool && !slab_open(run))
		run->peers.mempool = mempool_create_slab_pool(BENCH_RESERVE, run->peers.cache);
	return run->peers.mempool ? 0 : -ENOMEM;
}

static __always_inline void *bench_mempool_get(struct bench_run *run, size_t size)
{
	return bench_use(run, mempool_alloc(run->peers.mempool, GFP_ATOMIC));
}

static __always_inline void mempool_put(struct bench_run *run, void *memory)
{
	mempool_free(memory, run->peers.mempool);
}

BENCH_SUBJECT(bench_mempool, mempool_put, .open = mempool_open);

/* The coarsest unit that serves keeps its scans short. */
static int make_gen_pool(struct bench_peers *peers, int unit_order)
{
	if (!HAS_GEN_POOL)
		return -ENODEV;
	if (peers->gen_pool)
		return 0;
	peers->gen_memory = vzalloc_node(peers->pool_size, NUMA_NO_NODE);
	/* A 32-bit kernel may lack the addresses. */
	if (!peers->gen_memory)
		return IS_ENABLED(CONFIG_64BIT) ? -ENOMEM : -ENODEV;
	peers->gen_pool = gen_pool_create(unit_order, NUMA_NO_NODE);
	if (!peers->gen_pool)
		return -ENOMEM;
	return gen_pool_add(peers->gen_pool, (unsigned long)peers->gen_memory, peers->pool_size,
			    NUMA_NO_NODE);
}

static __always_inline void *gen_get(struct bench_run *run, size_t size)
{
	return HAS_GEN_POOL ? bench_use(run, (void *)gen_pool_alloc(run->peers.gen_pool, size)) :
			      NULL;
}

static __always_inline void gen_put(struct bench_run *run, void *memory, size_t size)
{
	if (HAS_GEN_POOL)
		gen_pool_free(run->peers.gen_pool, (unsigned long)memory, size);
}

static int gen_pages_open(struct bench_run *run)
{
	return make_gen_pool(&run->peers, PAGE_SHIFT);
}

static __always_inline void *bench_gen_pool_get(struct bench_run *run, size_t size)
{
	return gen_get(run, PAGE_SIZE << run->load.order);
}

static __always_inline void gen_pages_put(struct bench_run *run, void *memory)
{
	gen_put(run, memory, PAGE_SIZE << run->load.order);
}

BENCH_SUBJECT(bench_gen_pool, gen_pages_put, .open = gen_pages_open);

static int gen_heap_open(struct bench_run *run)
{
	return make_gen_pool(&run->peers, ilog2(SZ_64));
}

/* The free needs the size, which is kept in the memory itself. */
static __always_inline void *bench_gen_heap_get(struct bench_run *run, size_t size)
{
	size_t *memory = gen_get(run, size);

	if (memory)
		*memory = size;
	return memory;
}

static __always_inline void gen_heap_put(struct bench_run *run, void *memory)
{
	gen_put(run, memory, *(size_t *)memory);
}

BENCH_SUBJECT(bench_gen_heap, gen_heap_put, .open = gen_heap_open);

static int gen_ranges_open(struct bench_run *run)
{
	struct bench_peers *peers = &run->peers;

	if (!HAS_GEN_POOL || !IS_ENABLED(CONFIG_64BIT))
		return -ENODEV;
	if (peers->ranges)
		return 0;
	peers->ranges = gen_pool_create(ilog2(BENCH_UNIT), NUMA_NO_NODE);
	if (!peers->ranges)
		return -ENOMEM;
	return gen_pool_add(peers->ranges, BENCH_UNIT, (size_t)BENCH_SPACE_SIZE, NUMA_NO_NODE);
}

/* The free needs the size, which is kept in the bits above any start. */
#define SIZE_SHIFT	(BITS_PER_LONG - 24)

static __always_inline void *bench_gen_ranges_get(struct bench_run *run, size_t size)
{
	unsigned long start =
		HAS_GEN_POOL ? gen_pool_alloc(run->peers.ranges, BENCH_RANGE(size)) : 0;

	run->refused |= !start;
	return start ? (void *)(start | size << SIZE_SHIFT) : NULL;
}

static __always_inline void gen_ranges_put(struct bench_run *run, void *range)
{
	if (HAS_GEN_POOL)
		gen_pool_free(run->peers.ranges, (unsigned long)range % BIT(SIZE_SHIFT),
			      BENCH_RANGE((unsigned long)range >> SIZE_SHIFT));
}

BENCH_SUBJECT(bench_gen_ranges, gen_ranges_put, .open = gen_ranges_open);

/* For both sides. */
struct device *bench_device(struct bench_run *run)
{
	const struct platform_device_info info = { .name = "buddy-bench", .dma_mask = ~0ULL };
	struct platform_device *device;

	if (!HAS_DMA_POOL)
		return ERR_PTR(-ENODEV);
	device = run->peers.device ?: platform_device_register_full(&info);
	if (IS_ERR(device))
		return ERR_CAST(device);
	run->peers.device = device;
	return &device->dev;
}

static int dma_open(struct bench_run *run)
{
	struct device *dev = bench_device(run);

	if (IS_ERR(dev) || run->peers.dma_pool)
		return PTR_ERR_OR_ZERO(dev);
	run->peers.dma_pool = dma_pool_create("buddy-bench", dev, run->load.size, 8, 0);
	return run->peers.dma_pool ? 0 : -ENOMEM;
}

/* The free needs the DMA address, which is kept in the object itself. */
static __always_inline void *bench_dma_pool_get(struct bench_run *run, size_t size)
{
	dma_addr_t dma, *object = dma_pool_alloc(run->peers.dma_pool, GFP_ATOMIC, &dma);

	if (bench_use(run, object))
		*object = dma;
	return object;
}

static __always_inline void dma_put(struct bench_run *run, void *memory)
{
	dma_pool_free(run->peers.dma_pool, memory, *(dma_addr_t *)memory);
}

BENCH_SUBJECT(bench_dma_pool, dma_put, .open = dma_open);

void bench_close_peers(struct bench_peers *peers)
{
	mempool_destroy(peers->mempool);
	kmem_cache_destroy(peers->cache);
	if (HAS_GEN_POOL && peers->gen_pool)
		gen_pool_destroy(peers->gen_pool);
	if (HAS_GEN_POOL && peers->ranges)
		gen_pool_destroy(peers->ranges);
	vfree(peers->gen_memory);
	dma_pool_destroy(peers->dma_pool);
	platform_device_unregister(peers->device);
}
