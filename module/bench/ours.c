// SPDX-License-Identifier: GPL-2.0-only
/* This allocator as three subjects, through its public API and with default settings. */
#include "bench/bench.h"

/* One page in each added arena keeps it from going back. They form a list. */
static void pin_arenas(struct bench_context *context)
{
	struct buddy_pool_stats stats;
	unsigned long arenas = 1;
	void **page, *others = NULL;

	while ((page = buddy_block_alloc(context->pool, PAGE_SIZE, GFP_KERNEL))) {
		void **list;

		buddy_pool_get_stats(context->pool, &stats);
		list = stats.arenas > arenas ? &context->extra : &others;
		arenas = stats.arenas;
		*page = *list;
		*list = page;
	}
	while ((page = others)) {
		others = *page;
		buddy_free(context->pool, page);
	}
}

static int pool_open(struct bench_context *context, const struct bench_setup *setup)
{
	struct buddy_pool_args args = { .max_size = setup->arenas > 1 ? setup->pool_size : 0 };

	context->pool = buddy_pool_create("bench", setup->pool_size / setup->arenas, &args);
	if (IS_ERR(context->pool))
		return PTR_ERR(context->pool);
	if (setup->arenas > 1)
		pin_arenas(context);
	return 0;
}

static void pool_close(struct bench_context *context)
{
	void **page;

	while ((page = context->extra)) {
		context->extra = *page;
		buddy_free(context->pool, page);
	}
	buddy_pool_destroy(context->pool);
}

static int cache_open(struct bench_context *context, const struct bench_setup *setup)
{
	int err = pool_open(context, setup);

	if (err)
		return err;
	context->allocator = buddy_cache_create(context->pool, "bench", setup->size, NULL);
	if (IS_ERR(context->allocator))
		pool_close(context);
	return PTR_ERR_OR_ZERO(context->allocator);
}

static void cache_close(struct bench_context *context)
{
	buddy_cache_destroy(context->allocator);
	pool_close(context);
}

static void *cache_alloc(const struct bench_context *context, size_t size)
{
	return buddy_cache_alloc(context->allocator, context->gfp);
}

static void cache_free(const struct bench_context *context, void *handle, size_t size)
{
	buddy_cache_free(context->allocator, handle);
}

static size_t cache_alloc_bulk(const struct bench_context *context, size_t count, void **handles)
{
	return buddy_cache_alloc_bulk(context->allocator, context->gfp, count, handles);
}

static void cache_free_bulk(const struct bench_context *context, size_t count, void **handles)
{
	buddy_cache_free_bulk(context->allocator, count, handles);
}

static void *heap_alloc(const struct bench_context *context, size_t size)
{
	return buddy_alloc(context->pool, size, context->gfp);
}

static void *block_alloc(const struct bench_context *context, size_t size)
{
	return buddy_block_alloc(context->pool, size, context->gfp);
}

static void pool_free(const struct bench_context *context, void *handle, size_t size)
{
	buddy_free(context->pool, handle);
}

static const struct bench_subject cache = {
	.name = "cache",
	.open = cache_open,
	.close = cache_close,
	.alloc = cache_alloc,
	.free = cache_free,
	.alloc_bulk = cache_alloc_bulk,
	.free_bulk = cache_free_bulk,
};

static const struct bench_subject heap = {
	"heap", pool_open, pool_close, heap_alloc, pool_free,
};

static const struct bench_subject block = {
	"block", pool_open, pool_close, block_alloc, pool_free,
};

const struct bench_subject *const buddy_bench_ours[] = { &cache, &heap, &block, NULL };
