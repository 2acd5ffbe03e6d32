// SPDX-License-Identifier: GPL-2.0-only
#include "bench_cases.h"

#define PAGE		BENCH_PAGE_SIZE
#define HOT		100000
#define CHURN		4000
#define CHURN_16	1024

#define KMEM_CACHE	{ "kmem_cache", { .subject = "kmem_cache" } }
#define MEMPOOL		{ "mempool", { .subject = "mempool" } }
#define DMA_POOL	{ "dma_pool", { .subject = "dma_pool" } }
#define KMALLOC		{ "kmalloc", { .subject = "kmalloc" } }
#define KMALLOC_200	{ "kmalloc", { .subject = "kmalloc_200" } }
#define ALLOC_PAGES	{ "alloc_pages", { .subject = "alloc_pages" } }
#define GEN_POOL	{ "gen_pool", { .subject = "gen_pool" } }
#define DRM_BUDDY	{ "drm_buddy", { .subject = "drm_buddy" } }
/* Its hot pair splits and merges the whole tree, and would take minutes. */
#define DRM_BUDDY_HOT	{ "drm_buddy", { .subject = "drm_buddy", .count = HOT / 50 } }

#define POOL_640	{ "640 MiB pool", { .pool_mib = 640 } }
#define LIVE_400K	{ "400,000 live", { .count = 400000 } }
#define ARENAS_100	{ "100 arenas", { .arenas = 100 } }
#define CPUS_2		{ "2 CPUs", { .threads = 2 } }
#define CPUS_8		{ "8 CPUs", { .threads = 8 } }

const struct bench_case bench_cases[] = {
	{ "hot", "64 B cache", { "hot", "cache", 64, HOT }, { KMEM_CACHE, MEMPOOL, DMA_POOL } },
	{ "hot", "200 B heap", { "hot", "heap", 200, HOT }, { KMALLOC_200 } },
	{ "hot", "1 page", { "hot", "block", PAGE, HOT },
	  { ALLOC_PAGES, GEN_POOL, DRM_BUDDY_HOT } },
	{ "hot",
	  "16 pages",
	  { "hot", "block", 16 * PAGE, HOT },
	  { ALLOC_PAGES, GEN_POOL, DRM_BUDDY_HOT } },
	{ "hot", "64 pages", { "hot", "block", 64 * PAGE, HOT / 10 }, { ALLOC_PAGES, GEN_POOL } },

	{ "churn",
	  "64 B cache",
	  { "churn", "cache", 64, CHURN },
	  { KMEM_CACHE, MEMPOOL, DMA_POOL } },
	{ "churn", "200 B heap", { "churn", "heap", 200, CHURN }, { KMALLOC_200 } },
	{ "churn",
	  "1 page",
	  { "churn", "block", PAGE, CHURN },
	  { ALLOC_PAGES, GEN_POOL, DRM_BUDDY } },
	{ "churn",
	  "16 pages",
	  { "churn", "block", 16 * PAGE, CHURN_16 },
	  { ALLOC_PAGES, GEN_POOL, DRM_BUDDY } },

	{ "bulk", "64 B cache", { "bulk", "cache", 64, HOT }, { KMEM_CACHE } },
	{ "mixed", "16 B to 4 KiB", { "mixed", "heap", 0, CHURN }, { KMALLOC, GEN_POOL } },
	{ "fragmented", "64 B cache", { "fragmented", "cache", 64, CHURN }, { KMEM_CACHE } },
	{ "fragmented",
	  "1 page",
	  { "fragmented", "block", PAGE, CHURN },
	  { ALLOC_PAGES, GEN_POOL } },
	{ "replay", "recording", { "replay", "heap", 0, 1 }, { KMALLOC } },
	{ "remote", "64 B cache", { "remote", "cache", 64, CHURN }, { KMEM_CACHE } },
	{ "remote", "1 page", { "remote", "block", PAGE, CHURN }, { ALLOC_PAGES } },

	{ "latency", "64 B cache", { "latency", "cache", 64, 200000 }, { KMEM_CACHE } },
	{ "latency", "200 B heap", { "latency", "heap", 200, 200000 }, { KMALLOC_200 } },
	{ "latency", "1 page", { "latency", "block", PAGE, 32000 }, { ALLOC_PAGES, GEN_POOL } },
	{ "latency",
	  "16 pages",
	  { "latency", "block", 16 * PAGE, 2000 },
	  { ALLOC_PAGES, GEN_POOL } },
	{ "latency", "256 pages", { "latency", "block", 256 * PAGE, 112 }, { ALLOC_PAGES } },
	{ "latency", "16 B to 4 KiB", { "latency", "heap", 0, 50000 }, { KMALLOC } },
	{ "latency", "64 B reserve", { "latency", "reserve", 64, 50000 }, { MEMPOOL } },
	{ "latency", "64 B limit", { "latency", "limited", 64, 50000 }, { KMEM_CACHE } },

	{ "growth", "64 B cache", { "churn", "cache", 64, 40000, 64 }, { POOL_640, LIVE_400K } },
	{ "growth", "1 page", { "churn", "block", PAGE, CHURN, 64 }, { POOL_640 } },
	{ "growth", "200 B heap", { "churn", "heap", 200, 40000, 200 }, { LIVE_400K } },
	{ "growth", "2 KiB cache", { "churn", "cache", 2048, 190000, 400 }, { ARENAS_100 } },
	{ "growth", "1 page", { "churn", "block", PAGE, 95000, 400 }, { ARENAS_100 } },

	{ "cpus", "64 B cache, hot", { "parallel-hot", "cache", 64, 5 * HOT }, { CPUS_2, CPUS_8 } },
	{ "cpus",
	  "64 B cache, churn",
	  { "parallel-churn", "cache", 64, CHURN },
	  { CPUS_2, CPUS_8 } },
	{ "cpus",
	  "1 page, churn",
	  { "parallel-churn", "block", PAGE, CHURN / 2 },
	  { CPUS_2, CPUS_8 } },
	{ "cpus", "heap, churn", { "parallel-churn", "heap", 0, CHURN }, { CPUS_2, CPUS_8 } },
	{ "cpus", "heap, mixed", { "mixed", "heap", 0, CHURN }, { CPUS_2, CPUS_8 } },
	{}
};
