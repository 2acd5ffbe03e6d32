// SPDX-License-Identifier: GPL-2.0-only
/* The least that a user of buddy does: a pool, a cache, and one allocation of each kind. */
#include <linux/module.h>
#include <linux/sizes.h>

#include <buddy.h>

struct request {
	u64 id;
	char payload[120];
};

static struct buddy_pool *pool;
static struct buddy_cache *requests;

static int use_memory(void)
{
	struct request *request = buddy_cache_zalloc(requests, GFP_ATOMIC);
	void *ring = buddy_block_alloc(pool, SZ_64K, GFP_KERNEL);
	char *text = buddy_alloc(pool, 100, GFP_KERNEL);
	int err = request && ring && text ? 0 : -ENOMEM;
	struct buddy_pool_stats stats;

	buddy_pool_get_stats(pool, &stats);
	pr_info("buddy_client: %lu allocations use %zu of %zu bytes\n", stats.live, stats.used,
		stats.total);

	buddy_free(pool, text);
	buddy_free(pool, ring);
	buddy_cache_free(requests, request);
	return err;
}

static void destroy_memory(void)
{
	buddy_cache_destroy(requests);
	buddy_pool_destroy(pool);
}

static int __init client_init(void)
{
	int err;

	pool = buddy_pool_create("client", SZ_1M, NULL);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	requests = buddy_cache_create(pool, "request", sizeof(struct request), NULL);
	err = IS_ERR(requests) ? PTR_ERR(requests) : use_memory();
	if (err)
		destroy_memory();
	return err;
}

static void __exit client_exit(void)
{
	destroy_memory();
}

module_init(client_init);
module_exit(client_exit);

MODULE_DESCRIPTION("A minimal user of the buddy allocator");
MODULE_LICENSE("GPL");
