// SPDX-License-Identifier: GPL-2.0-only
/* The targets rest on these figures: add cases at the end, and change none. */
#include "bench/race.h"

/* Objects have 64 bytes, and the heap's sizes go from 16 to 2,047. */
#define CASE(name, us, them, work, nr_cpus, nr_live, nr_pairs, block_order) {		\
	name, &bench_##us, #them, &bench_##them, {					\
		.loop = BENCH_##work, .cpus = nr_cpus, .live = nr_live, .pairs = nr_pairs, \
		.order = block_order, .size = 64, .octaves = 7,				\
	}										\
}

const struct bench_case bench_cases[] = {
	CASE("cache-hot", cache, kmem_cache, HOT, 1, 1, SZ_512K, 0),
	CASE("cache-batch", cache, kmem_cache, BATCH, 1, 1024, SZ_256K, 0),
	CASE("cache-shuffle", cache, kmem_cache, SHUFFLE, 1, 4096, SZ_256K, 0),
	CASE("cache-steady", cache, kmem_cache, STEADY, 1, 16384, SZ_256K, 0),
	CASE("cache-bulk", cache, kmem_cache, BULK, 1, 32, SZ_512K, 0),
	CASE("heap-hot", heap, kmalloc, HOT, 1, 1, SZ_256K, 0),
	CASE("heap-shuffle", heap, kmalloc, SHUFFLE, 1, 4096, SZ_128K, 0),
	CASE("heap-steady", heap, kmalloc, STEADY, 1, 16384, SZ_256K, 0),
	CASE("reserve-hot", reserve, mempool, HOT, 1, 1, SZ_256K, 0),
	CASE("page-hot", block, alloc_pages, HOT, 1, 1, SZ_256K, 0),
	CASE("page-shuffle", block, alloc_pages, SHUFFLE, 1, 1024, SZ_64K, 0),
	CASE("page-shuffle-gen", region, gen_pool, SHUFFLE, 1, 1024, SZ_64K, 0),
	CASE("16pages-hot", region, gen_pool, HOT, 1, 1, SZ_128K, 4),
	CASE("16pages-shuffle", block, alloc_pages, SHUFFLE, 1, 256, SZ_32K, 4),
	CASE("64pages-hot", region, gen_pool, HOT, 1, 1, SZ_32K, 6),
	CASE("64pages-shuffle", block, alloc_pages, SHUFFLE, 1, 64, SZ_16K, 6),
	CASE("2cpu-cache-hot", cache, kmem_cache, HOT, 2, 1, SZ_512K, 0),
	CASE("2cpu-cache-batch", cache, kmem_cache, BATCH, 2, 1024, SZ_256K, 0),
	CASE("2cpu-cache-shuffle", cache, kmem_cache, SHUFFLE, 2, 4096, SZ_128K, 0),
	CASE("2cpu-cache-handoff", cache, kmem_cache, HANDOFF, 2, 1, SZ_128K, 0),
	CASE("2cpu-heap-shuffle", heap, kmalloc, SHUFFLE, 2, 4096, SZ_64K, 0),
	CASE("2cpu-heap-steady", heap, kmalloc, STEADY, 2, 16384, SZ_128K, 0),
	CASE("2cpu-reserve-hot", reserve, mempool, HOT, 2, 1, SZ_64K, 0),
	CASE("2cpu-page-shuffle", block, alloc_pages, SHUFFLE, 2, 1024, SZ_32K, 0),

	/* Beyond the headline. */
	CASE("replay", heap, kmalloc, REPLAY, 1, 0, 0, 0),
	CASE("cache-zero", cache_zero, kmem_cache_zalloc, BATCH, 1, 1024, SZ_128K, 0),
	CASE("heap-zero", heap_zero, kzalloc, SHUFFLE, 1, 4096, SZ_64K, 0),
	CASE("heap-growing", growing, kmalloc, SHUFFLE, 1, 16384, SZ_64K, 0),
	CASE("limit-batch", limited, kmem_cache, BATCH, 1, 1024, SZ_128K, 0),
	CASE("2cpu-limit-batch", limited, kmem_cache, BATCH, 2, 1024, SZ_64K, 0),
	CASE("dma-hot", dma_cache, dma_pool, HOT, 1, 1, SZ_256K, 0),
	CASE("dma-shuffle", dma_cache, dma_pool, SHUFFLE, 1, 4096, SZ_128K, 0),
	CASE("2cpu-dma-hot", dma_cache, dma_pool, HOT, 2, 1, SZ_32K, 0),
	CASE("2cpu-dma-shuffle", dma_cache, dma_pool, SHUFFLE, 2, 4096, SZ_32K, 0),
	CASE("space-steady-gen", space, gen_ranges, STEADY, 1, 10000, 20000, 0),
#ifdef BENCH_HAS_DRM
	CASE("space-steady-drm", space, drm_buddy, STEADY, 1, 10000, SZ_32K, 0),
#endif
	CASE("cache-cycle", cache, kmem_cache, SHUFFLE, 1, 100000, 200000, 0),
#ifndef BENCH_LACKS_RCU
	CASE("cache-rcu", cache_rcu, kfree_rcu, HOT, 1, 1, SZ_1M, 0),
	CASE("2cpu-cache-rcu", cache_rcu, kfree_rcu, HOT, 2, 1, SZ_1M, 0),
#endif
#ifdef BENCH_HAS_DRM
	CASE("space-top-down", space_top_down, drm_top_down, BATCH, 1, 4000, 4000, 0),
	CASE("space-window", space_window, drm_window, BATCH, 1, 1000, 1000, 0),
	CASE("space-comb", space_comb, drm_comb, HOT, 1, 1, SZ_64K, 0),
#endif
	{}
};
