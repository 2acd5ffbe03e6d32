// SPDX-License-Identifier: GPL-2.0-only
/* Allocation on the slow path. All decisions about retrying, reclaim and growth are made here. */
#include <linux/io.h>
#include <linux/log2.h>
#include <linux/nodemask.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "object/cpu_cache.h"
#include "object/slab_layer.h"
#include "page/growth.h"
#include "pool/reaper.h"
#include "pool/reclaim.h"
#include "pool/request.h"
#include "pool/worker.h"

/* How often a caller waits for memory that other CPUs keep constructing and destructing. */
#define MAX_WAITS	4
/* How often an atomic caller adds an arena, only to see others use it up. */
#define MAX_GROWTHS	16
/* Room may also come about with no free that wakes a waiter. */
#define WAIT_PERIOD	(HZ / 4)

/* The cache for a heap or block request, or NULL if it takes an extent. */
static struct buddy_cache *class_of(const struct buddy_request *request)
{
	const struct buddy_pool_head *head = &request->pool->objects.head;
	size_t size = request->size;
	struct buddy_cache *cache;

	if (request->owner == BUDDY_OWNER_BLOCK) {
		cache = buddy_block_class(head, size);
		return cache && request->align <= cache->stride ? cache : NULL;
	}
	if (request->owner != BUDDY_OWNER_SPAN || request->align > PAGE_SIZE)
		return NULL;
	/* An object is aligned as its stride is. */
	do {
		cache = buddy_heap_class(head->heap, ALIGN(size, request->align));
		size = cache ? cache->head.size + 1 : 0;
	} while (cache && !IS_ALIGNED(cache->stride, request->align));
	return cache;
}

static struct buddy_need extent_need(const struct buddy_request *request,
				     const struct buddy_extent *extent)
{
	size_t natural = extent->owner == BUDDY_OWNER_SPAN ?
				 pages_of(request->pool)->geometry.grain :
				 extent->size;

	return (struct buddy_need){
		.size = extent->size,
		.align = max(request->align, natural),
		.may_sleep = gfpflags_allow_blocking(request->gfp),
	};
}

static struct buddy_extent extent_of(const struct buddy_request *request)
{
	const struct buddy_pool *pool = request->pool;

	/* With sub-page blocks, small heap memory that got no slab needs no whole page. */
	if (request->owner == BUDDY_OWNER_SPAN && request->size <= pool->objects.head.max_subpage)
		return buddy_extent_for(pages_of(pool), BUDDY_OWNER_BLOCK, request->size);
	return buddy_extent_for(pages_of(pool), request->owner, request->size);
}

static u32 slack_of(const struct buddy_request *request)
{
	return request->cache->head.size - request->size;
}

static bool may_sleep(const struct buddy_request *request)
{
	return gfpflags_allow_blocking(request->gfp);
}

static unsigned int node_of(const struct buddy_request *request)
{
	const struct buddy_pages *pages = pages_of(request->pool);

	return request->node == NUMA_NO_NODE ? buddy_pages_home(pages) :
					       buddy_pages_home_of(pages, request->node);
}

static void *try_node(const struct buddy_request *request, unsigned int node)
{
	struct buddy_extent extent;
	struct buddy_need need;

	if (request->cache)
		return buddy_slabs_alloc(request->cache, node, slack_of(request),
					 may_sleep(request));
	extent = extent_of(request);
	need = extent_need(request, &extent);
	need.node = node;
	return buddy_extent_alloc(pages_of(request->pool), &extent, &need);
}

/*
 * A page that the kernel has at hand comes before the reserve and other nodes, as with mempool
 * and SLUB. But a try that cannot sleep would take coherent memory from the atomic callers.
 */
static void *try_cheap_slab(const struct buddy_request *request, unsigned int node)
{
	const struct buddy_pages *pages = pages_of(request->pool);
	gfp_t gfp = buddy_cheap_gfp(request->gfp) | (pages->nr_nodes > 1 ? __GFP_THISNODE : 0);
	size_t preferred = request->cache->slab_size;

	if (pages->dev || buddy_cache_is_at_limit(request->cache))
		return NULL;
	/* A cache that stays small gets small slabs. */
	if (READ_ONCE(pages->total) < preferred)
		preferred = rounddown_pow_of_two(READ_ONCE(pages->total) | 1);
	return buddy_slabs_grow(request->cache, node, preferred, gfp);
}

/* Try what the pool has outside its magazines. */
static void *try_pool(const struct buddy_request *request)
{
	const struct buddy_pages *pages = pages_of(request->pool);
	unsigned int nodes = request->gfp & __GFP_THISNODE ? 1 : pages->nr_nodes;
	unsigned int first = node_of(request), i;
	struct buddy_cache *cache = request->cache;
	void *ptr = try_node(request, first);

	if (!ptr && pages->standalone)
		ptr = try_cheap_slab(request, first);
	for (i = 1; !ptr && !pages->standalone && i < nodes; i++)
		ptr = try_node(request, (first + i) % pages->nr_nodes);
	if (!ptr && cache && !cache->of_pages)
		ptr = buddy_slabs_alloc_any(cache, first, nodes, slack_of(request));
	return ptr;
}

static bool raises_peak(const struct buddy_request *request)
{
	return buddy_pages_would_peak(pages_of(request->pool),
				      request->cache ? request->cache->slab_size : request->size);
}

/*
 * Take stock back first if memory or magazines are short, or if the peak would rise
 * while much is parked. Returns whether the call has spent its time on that.
 */
static bool make_room(const struct buddy_request *request)
{
	struct buddy_objects *objects = &request->pool->objects;
	struct buddy_depot *depot = raw_cpu_ptr(objects->depots);
	const struct buddy_cache *cache = request->cache;

	if (objects->pages.standalone || (cache && buddy_cpu_finds_stock(cache)))
		return false;
	if (unlikely(READ_ONCE(depot->starved))) {
		WRITE_ONCE(depot->starved, false);
		return buddy_reclaim_step(objects);
	}
	if (buddy_memory_is_low(objects))
		return buddy_reclaim_step(objects);
	if (cache && buddy_cache_nr_free(cache) > cache->args.reserve)
		return false;
	while (raises_peak(request) && buddy_reclaim_excess(objects)) {
		if (!may_sleep(request))
			return true;
		cond_resched();
	}
	return false;
}

/* What is left to try for a request that the pool cannot serve as it stands. */
struct remedies {
	struct buddy_extent extent;	/* of a request with no cache */
	struct buddy_need need;
	unsigned long additions;	/* the pool's count before the last try */
	unsigned long steps;
	unsigned long growths;
	unsigned int waits;
	bool outsize;			/* it is worth an arena of its own */
	bool flushed;			/* the quarantine */
	bool drained;			/* and the CPU caches are still closed */
};

static void set_need(const struct buddy_request *request, struct remedies *left)
{
	const struct buddy_pages *pages = pages_of(request->pool);

	if (request->cache) {
		left->need = buddy_slab_need(request->cache, 0, true);
	} else {
		left->extent = extent_of(request);
		left->need = extent_need(request, &left->extent);
	}
	left->need.node = node_of(request);
	left->outsize = !request->cache && pages->max_size && left->need.size >= PAGE_SIZE &&
			buddy_need_block(&left->need) > pages->grow_size;
	if (pages->max_size && may_sleep(request))
		left->growths = ULONG_MAX;
	else if (pages->flags & BUDDY_GROW_ATOMIC)
		left->growths = MAX_GROWTHS;
}

/* Returns true if the pool is worth another try. New memory that is the caller's is in @ptr. */
static bool grow(const struct buddy_request *request, struct remedies *left, void **ptr)
{
	struct buddy_pages *pages = pages_of(request->pool);
	gfp_t gfp = request->gfp;

	if (!left->growths)
		return false;
	left->growths--;
	/* The page allocator insists on two pages at most, and a slab of a tree has one size. */
	if ((gfp & __GFP_NOFAIL) && request->cache && left->need.size > 2 * PAGE_SIZE)
		gfp &= ~__GFP_NOFAIL;
	if (pages->standalone)
		*ptr = buddy_slabs_grow(request->cache, left->need.node, 0, request->gfp);
	else if (!left->outsize && !buddy_pages_grow(pages, &left->need, left->additions, gfp))
		return true;
	else if (!request->cache)
		*ptr = buddy_extent_alloc_alone(pages, &left->extent, &left->need, request->gfp);
	return *ptr;
}

static bool drain(const struct buddy_request *request, struct remedies *left)
{
	struct buddy_pool *pool = request->pool;

	if (left->drained || !((request->cache && buddy_cache_parked(request->cache)) ||
			       buddy_drain_may_help(pool, &left->need)))
		return false;
	buddy_drain_begin_paced(pool);
	left->drained = true;
	return true;
}

/* Apply the cheapest remedy that is left. Returns false if there was none. */
static bool remedy(const struct buddy_request *request, struct remedies *left, void **ptr)
{
	struct buddy_pool *pool = request->pool;

	if (!left->flushed) {
		left->flushed = true;
		if (buddy_guard_flush(&pool->guard))
			return true;
	}
	if (left->steps && !(left->outsize && left->growths) &&
	    buddy_reclaim_step(&pool->objects)) {
		left->steps--;
		return true;
	}
	if (grow(request, left, ptr))
		return true;
	if (!may_sleep(request)) {
		buddy_worker_ask(pool, request->cache, buddy_need_block(&left->need));
		return false;
	}
	if (drain(request, left))
		return true;
	if (left->waits++ >= MAX_WAITS)
		return false;
	if (buddy_reap(pool))
		return true;
	/* A device may have no other memory than what is on its way back. */
	if (buddy_pages_retired(pages_of(pool))) {
		buddy_pages_release(pages_of(pool));
		return true;
	}
	/* Another caller may have just taken the last pages, for a slab that can serve both. */
	return buddy_transit_wait(&pool->objects);
}

static bool is_at_limit(const struct buddy_request *request)
{
	return request->cache && buddy_cache_is_at_limit(request->cache);
}

/* The allocation loop. With @spent, an atomic caller has no time for a step of reclaim. */
static noinline void *insist(struct buddy_request request, unsigned long additions, bool spent)
{
	struct buddy_pool *pool = request.pool;
	struct remedies left = {
		.additions = additions,
		.steps = may_sleep(&request) ? buddy_reclaim_steps(&pool->objects) : !spent,
	};
	void *ptr = NULL;

	set_need(&request, &left);
	if (may_sleep(&request) && is_at_limit(&request) && buddy_reap(pool))
		ptr = try_pool(&request);
	while (!ptr && !is_at_limit(&request)) {
		bool again = remedy(&request, &left, &ptr);

		/* While a sleeping caller looked for remedies, another may have freed something. */
		if (!ptr && (again || may_sleep(&request))) {
			left.additions = READ_ONCE(pages_of(pool)->additions);
			ptr = try_pool(&request);
		}
		if (may_sleep(&request))
			cond_resched();
		if (ptr || again)
			continue;
		/* The last resort of the heap is a plain block in place of a slab. */
		if (!request.cache || request.cache->kind != BUDDY_CACHE_HEAP)
			break;
		request.cache = NULL;
		set_need(&request, &left);
		ptr = try_pool(&request);
	}
	if (left.drained) {
		WRITE_ONCE(pool->drain_was_futile, !ptr);
		buddy_cpu_caches_open(&pool->objects);
	}
	return ptr;
}

static size_t largest_request(const struct buddy_pool *pool)
{
	return min(pages_of(pool)->max_block,
		   max(READ_ONCE(pages_of(pool)->total), pages_of(pool)->max_size));
}

static bool is_possible(const struct buddy_request *request)
{
	const struct buddy_pool *pool = request->pool;
	struct buddy_extent extent;

	if (request->cache)
		return true;
	if (pages_of(pool)->standalone ||
	    max(request->size, request->align) > pages_of(pool)->max_block)
		return false;
	extent = extent_of(request);
	return extent.size <= largest_request(pool);
}

/* Whether the memory of this CPU's node will do. */
static bool may_use_magazines(const struct buddy_request *request)
{
	const struct buddy_pages *pages = pages_of(request->pool);

	if (!request->cache || !request->cache->max_capacity)
		return false;
	/* The caller may yet move to another CPU. */
	return pages->nr_nodes == 1 ||
	       (!(request->gfp & __GFP_THISNODE) && node_of(request) == buddy_pages_home(pages));
}

/* Get the memory, with no red zones, zeroing or counting of failures. */
static void *serve(const struct buddy_request *request)
{
	const struct buddy_pages *pages = pages_of(request->pool);
	bool magazines = may_use_magazines(request), spent;
	unsigned long additions;
	void *ptr = NULL;

	if (!is_possible(request))
		return NULL;
	additions = READ_ONCE(pages->additions);
	spent = make_room(request);
	if (magazines)
		ptr = buddy_cpu_alloc(request->cache, slack_of(request), spent);
	ptr = ptr ?: try_pool(request) ?: insist(*request, additions, spent);
	if (pages->max_size && !pages->standalone && !may_sleep(request) &&
	    READ_ONCE(pages->free) < pages->grow_size / 4 &&
	    READ_ONCE(pages->total) < pages->max_size && !work_pending(&request->pool->worker))
		buddy_worker_ask(request->pool, NULL, 0);
	buddy_trim_later(request->pool);
	return ptr;
}

/* Say once of each flag that it has no effect here. */
static __cold void disown_flags(const struct buddy_request *request, gfp_t flags)
{
	struct buddy_cache *cache = request->cache;
	bool named = cache && buddy_cache_is_named(cache);
	atomic_t *told = named ? &cache->told : &request->pool->told;

	flags &= ~(__force gfp_t)atomic_read(told);
	if (flags)
		flags &= ~(__force gfp_t)atomic_fetch_or((__force int)flags, told);
	if (flags)
		pr_warn("%s %s: cannot honour %pGg\n", named ? "cache" : "pool",
			named ? cache->name : buddy_pool_name(request->pool), &flags);
}

/* A device's mask and node place its memory, as they do a dma_pool's. */
static gfp_t unhonoured_flags(const struct buddy_request *request)
{
	const struct buddy_pages *pages = pages_of(request->pool);
	gfp_t flags = request->gfp & BUDDY_GFP_PLACING;

	if (pages->dev)
		return flags & __GFP_ACCOUNT;
	return pages->nr_nodes == nr_node_ids ? flags & ~__GFP_THISNODE : flags;
}

static void *refuse(const struct buddy_request *request)
{
	if (request->gfp & __GFP_NOFAIL)
		disown_flags(request, __GFP_NOFAIL);
	atomic_long_inc(&pages_of(request->pool)->log.failures);
	if (buddy_watched())
		buddy_trace(pages_of(request->pool), BUDDY_EVENT_FAIL, NULL, 0,
			    request->size, request->cache ? request->cache->name : NULL);
	return NULL;
}

/* Make a debugged request the plain one that holds it. Returns the red zone in front. */
static size_t pad(struct buddy_request *request)
{
	if (request->owner != BUDDY_OWNER_SPAN)
		return request->cache ? request->cache->front : 0;
	request->align = buddy_guard_front(&request->pool->guard, request->size, request->align);
	request->size += request->align + BUDDY_RED_ZONE;
	request->cache = class_of(request);
	return request->align;
}

static void *serve_padded(const struct buddy_request *request)
{
	struct buddy_request padded = *request;
	size_t front = pad(&padded);
	void *granted = request->size <= BUDDY_GUARD_MAX_SIZE ? serve(&padded) : NULL;

	if (!granted)
		return NULL;
	return buddy_guard_arm(&request->pool->guard, granted, front, request->size, padded.size);
}

static void *attempt(const struct buddy_request *request)
{
	const struct buddy_cache *cache = request->cache;
	unsigned int flags = cache ? cache->args.flags : buddy_pool_flags(request->pool);

	if (likely(!(flags & BUDDY_FAULTS)))
		return serve(request);
	if (!(request->gfp & __GFP_NOFAIL) && !(cache && buddy_cache_owes(cache)) &&
	    buddy_fault_strikes(&request->pool->guard.faults, request->size))
		return NULL;
	return flags & BUDDY_DEBUG ? serve_padded(request) : serve(request);
}

/* As with mempool, a free is what a waiter counts on. So growth must give up soon. */
static void *attempt_waiting(struct buddy_request request)
{
	struct buddy_pool *pool = request.pool;
	void *object;

	request.gfp &= ~(__GFP_NOFAIL | __GFP_RETRY_MAYFAIL);
	request.gfp |= __GFP_NORETRY | __GFP_NOMEMALLOC;
	object = attempt(&request);
	if (object || !may_sleep(&request) || request.impatient)
		return object;
	/* The cache's lock orders this before the next attempt, or after a free that it missed. */
	atomic_inc(&pool->waiters);
	while (!object) {
		int frees = atomic_read(&pool->frees);

		object = attempt(&request);
		if (!object)
			wait_event_timeout(pool->waiting, atomic_read(&pool->frees) != frees,
					   WAIT_PERIOD);
	}
	atomic_dec(&pool->waiters);
	return object;
}

static void zero(const struct buddy_request *request, void *ptr)
{
	const struct buddy_cache *cache = request->cache;

	if (cache ? !buddy_wants_zero(&cache->head, request->gfp) :
		    !buddy_pages_want_zero(pages_of(request->pool), request->gfp))
		return;
	if (!BUDDY_HAS_SHADOW && cache && buddy_cache_is_named(cache) && !cache->front)
		buddy_clear(ptr, cache->head.usable);
	else
		buddy_fill(ptr, 0, buddy_granted_size(request->pool, ptr));
}

/* Everything that the fast path leaves out. */
void *buddy_request_run(const struct buddy_request *request)
{
	const struct buddy_cache *cache = request->cache;
	void *ptr;

	if (unlikely(request->gfp & BUDDY_GFP_PLACING))
		disown_flags(request, unhonoured_flags(request));
	ptr = cache && (cache->args.flags & BUDDY_WAIT) ? attempt_waiting(*request) :
							  attempt(request);
	if (unlikely(!ptr))
		return refuse(request);
	zero(request, ptr);
	buddy_show_allocation(request->pool, ptr, false);
	if (buddy_watched())
		buddy_trace_allocation(request->pool, BUDDY_EVENT_ALLOC, ptr);
	return ptr;
}

/* Allocate heap memory or a block, of any size and alignment. */
void *buddy_alloc_as(struct buddy_pool *pool, enum buddy_owner owner, size_t size, size_t align,
		     gfp_t gfp)
{
	struct buddy_request request = { pool, NULL, owner, size, align, gfp, NUMA_NO_NODE };

	if (!is_power_of_2(align) || size > BUDDY_MAX_SIZE || align > BUDDY_MAX_SIZE)
		return refuse(&request);
	if (!size)
		return ZERO_SIZE_PTR;
	request.cache = class_of(&request);
	return buddy_request_run(&request);
}

void *buddy_block_alloc_user(struct buddy_pool *pool, size_t size, gfp_t gfp)
{
	void *block;

	if (pages_of(pool)->source)
		return buddy_alloc_as(pool, BUDDY_OWNER_USER, size, 1, gfp | __GFP_ZERO);
	/* A region may be device memory, where memset() may fault. */
	block = buddy_alloc_as(pool, BUDDY_OWNER_USER, size, 1, gfp & ~__GFP_ZERO);
	if (!ZERO_OR_NULL_PTR(block))
		memset_io((void __iomem __force *)block, 0, buddy_granted_size(pool, block));
	return block;
}
EXPORT_SYMBOL_GPL(buddy_block_alloc_user);

size_t buddy_size_roundup(const struct buddy_pool *pool, size_t size)
{
	struct buddy_request request = { (struct buddy_pool *)pool, NULL, BUDDY_OWNER_SPAN, size,
					 1 };

	if (!size || size > BUDDY_MAX_SIZE)
		return 0;
	if (buddy_pool_flags(pool) & BUDDY_DEBUG) {
		pad(&request);
		return size <= BUDDY_GUARD_MAX_SIZE && is_possible(&request) ? size : 0;
	}
	request.cache = class_of(&request);
	if (!is_possible(&request))
		return 0;
	return request.cache ? request.cache->head.usable : extent_of(&request).size;
}
EXPORT_SYMBOL_GPL(buddy_size_roundup);

static bool has_faults(const struct buddy_pool *pool)
{
	const struct buddy_cache *cache;
	unsigned int flags = buddy_pool_flags(pool);

	rcu_read_lock();
	buddy_for_each_cache(cache, &pool->objects)
		flags |= cache->args.flags;
	rcu_read_unlock();
	return flags & BUDDY_FAULTS;
}

int buddy_pool_fail(struct buddy_pool *pool, unsigned int nth, unsigned int percent)
{
	if (nth > INT_MAX || percent > 100 || !has_faults(pool))
		return -EINVAL;
	atomic_set(&pool->guard.faults.nth, nth);
	WRITE_ONCE(pool->guard.faults.percent, percent);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_pool_fail);
