/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Calls that take the arguments of the kernel's own, so that a port changes little but names.
 * <buddy.h> includes this. All of them make or use standalone caches.
 */
#ifndef _BUDDY_PORT_H
#define _BUDDY_PORT_H

#include <linux/mm.h>

/**
 * buddy_cache_create_slab() - make a cache, as kmem_cache_create() does
 * @name: Any name.
 * @size: Bytes in an object.
 * @align: A power of two, or 0.
 * @flags: SLAB_HWCACHE_ALIGN, SLAB_PANIC, SLAB_RECLAIM_ACCOUNT and SLAB_TYPESAFE_BY_RCU
 *	are honoured. SLUB's debugging flags give %BUDDY_DEBUG. SLAB_ACCOUNT and the
 *	flags for DMA zones are refused. The others have no meaning here.
 * @ctor: Called on each object when its slab is made, or NULL. Must not sleep.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_cache_create_slab(const char *name, size_t size, size_t align,
					    slab_flags_t flags, void (*ctor)(void *object));

/**
 * BUDDY_CACHE() - buddy_cache_create_slab() for a structure, as KMEM_CACHE() is
 * @type: The structure's tag.
 * @flags: See buddy_cache_create_slab().
 */
#define BUDDY_CACHE(type, flags) \
	buddy_cache_create_slab(#type, sizeof(struct type), __alignof__(struct type), flags, NULL)

/**
 * buddy_cache_create_kmalloc() - make a cache that waits, as mempool_create_kmalloc_pool() does
 * @name: Any name.
 * @size: Bytes in an object. It is rounded up and aligned as by kmalloc().
 * @reserve: Objects that are always there to be had.
 * @node: Where the reserve is to lie, or %NUMA_NO_NODE for the caller's node.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_cache_create_kmalloc(const char *name, size_t size, unsigned long reserve,
					       int node);

/**
 * buddy_cache_create_pages() - make a cache that waits, as mempool_create_page_pool() does
 * @name: Any name.
 * @order: Each object is 2^@order pages, aligned to that.
 * @reserve: Objects that are always there to be had.
 * @node: Where the reserve is to lie, or %NUMA_NO_NODE for the caller's node.
 *
 * The pages are not compound, so the caller may use their lru and private fields. A reference
 * keeps a page from the kernel but not from reuse, and put_page() does not free it.
 *
 * Context: May sleep.
 * Return: As buddy_cache_create().
 */
struct buddy_cache *buddy_cache_create_pages(const char *name, unsigned int order,
					     unsigned long reserve, int node);

/**
 * buddy_cache_alloc_page() - allocate from a cache of pages
 * @cache: From buddy_cache_create_pages().
 * @gfp: See buddy_alloc().
 *
 * Return: The first page, or NULL.
 */
static inline struct page *buddy_cache_alloc_page(struct buddy_cache *cache, gfp_t gfp)
{
	void *object = buddy_cache_alloc(cache, gfp);

	return object ? virt_to_page(object) : NULL;
}

/**
 * buddy_cache_free_page() - free to a cache of pages
 * @cache: The cache.
 * @page: From buddy_cache_alloc_page(), or NULL.
 */
static inline void buddy_cache_free_page(struct buddy_cache *cache, struct page *page)
{
	if (page)
		buddy_cache_free(cache, page_address(page));
}

/**
 * buddy_cache_init() - store a new cache, as mempool_init() sets up an embedded pool
 * @place: Receives the cache, or NULL.
 * @cache: A cache, or an ERR_PTR().
 *
 * Return: 0, or the error.
 */
static inline int buddy_cache_init(struct buddy_cache **place, struct buddy_cache *cache)
{
	*place = buddy_cache_or_null(cache);
	return PTR_ERR_OR_ZERO(cache);
}

/**
 * buddy_cache_exit() - destroy a stored cache, as mempool_exit() does
 * @place: Holds the cache or NULL, and is set to NULL.
 *
 * Context: May sleep.
 */
static inline void buddy_cache_exit(struct buddy_cache **place)
{
	buddy_cache_destroy(*place);
	*place = NULL;
}

/**
 * buddy_cache_free_rcu_head() - buddy_cache_free_rcu(), with the arguments of kfree_rcu()
 * @cache: The cache.
 * @object: The object.
 * @member: Its rcu_head. Only <buddy_fallback.h> needs one.
 */
#define buddy_cache_free_rcu_head(cache, object, member) do {		\
	typeof(object) object__ = (object);				\
									\
	(void)offsetof(typeof(*object__), member);			\
	buddy_cache_free_rcu(cache, object__);				\
} while (0)

/**
 * buddy_cache_size() - the size of a cache's objects, as kmem_cache_size() gives it
 * @cache: The cache.
 *
 * Return: The bytes in an object.
 */
static inline unsigned int buddy_cache_size(const struct buddy_cache *cache)
{
	return buddy_cache_head(cache)->size;
}

#endif /* _BUDDY_PORT_H */
