// SPDX-License-Identifier: GPL-2.0-only
/*
 * A CPU cache is Bonwick's pair of magazines, the loaded and the previous one. When neither
 * can serve a call, the CPU trades a whole magazine with its own depot or the shared one.
 *
 * A depot holds only what has proved to be used again. It counts the objects that it had no
 * room for. If it later runs empty, it raises its limit by that count. So one burst parks
 * nothing, a cycle is served from the CPU's depot from its third round on, and a CPU that only
 * frees passes its magazines to the shared depot, whose limit grows in the same way. In a
 * standalone cache the shared depot has no limit.
 *
 * No other CPU can reach these two magazines, so their capacity comes out of a budget. It
 * doubles at each trade. Once the budget is spent, the CPU's other caches are looked at in
 * turn: an idle one gives its capacity up, and one that has far more than the asker half of it.
 */
#include "object/cpu_cache.h"
#include "object/depot.h"
#include "object/slab_layer.h"

/* The most objects that a refill takes. */
#define MAX_REFILL		(32 * BUDDY_BATCH_SCALE)
/* Blocks come out of the trees and not out of a slab that is open anyway. */
#define MAX_REFILL_BYTES	SZ_128K

/* A free cannot wait, and a magazine is worth neither reclaim nor the emergency reserves. */
#define MAGAZINE_GFP		(__GFP_NOWARN | __GFP_NOMEMALLOC)

/* This CPU's cache, marked busy, if the cache is open. Preemption is off. */
static __always_inline struct buddy_cpu_cache *enter(const struct buddy_cache *cache,
						     enum buddy_busy why)
{
	struct buddy_cpu_cache *cpu = this_cpu_ptr(cache->cpus);

	if (!buddy_cpu_enter(&cpu->head, why))
		return NULL;
	/* A caller at the limit must see this allocation coming. Pairs with set_gates(). */
	if (cache->args.limit && why == BUDDY_ALLOCATING)
		smp_mb();	/* see above */
	if (likely(buddy_cache_is_open(cache)))
		return cpu;
	buddy_cpu_leave(&cpu->head);
	return NULL;
}

static __always_inline void leave(const struct buddy_cache *cache, struct buddy_cpu_cache *cpu)
{
	if (cache->args.limit)
		smp_wmb();	/* pairs with count_live(), which sees the mark or the count */
	buddy_cpu_leave(&cpu->head);
}

static unsigned int room_of(const struct buddy_cache *cache, const struct buddy_cpu_cache *cpu)
{
	return min(cpu->capacity, cache->objects->magazine_slots);
}

/* Below two magazines' worth, all of the capacity goes to the loaded one. */
static bool has_two(const struct buddy_cache *cache, const struct buddy_cpu_cache *cpu)
{
	return cpu->capacity > cache->objects->magazine_slots;
}

/* Take the loaded magazine from the fast path, and bring its count up to date. */
static __always_inline struct buddy_magazine *unload(struct buddy_cpu_cache *cpu)
{
	struct buddy_magazine *magazine = buddy_loaded_magazine(&cpu->head);

	if (magazine) {
		WRITE_ONCE(magazine->count, buddy_cpu_count(&cpu->head));
		WRITE_ONCE(magazine->loader, NULL);
	}
	return magazine;
}

/* Hand the fast path a magazine, or none. */
static __always_inline void load(const struct buddy_cache *cache, struct buddy_cpu_cache *cpu,
				 struct buddy_magazine *magazine)
{
	struct buddy_cpu_head *head = &cpu->head;

	WRITE_ONCE(head->loaded, (magazine ? magazine->count : 0) - head->frees + head->allocs);
	WRITE_ONCE(head->slots, magazine ? magazine->slots : NULL);
	head->room = magazine ? room_of(cache, cpu) : 0;
	if (magazine) {
		head->tag = magazine->tag;
		buddy_cpu_copy_top(head, magazine->count);
		WRITE_ONCE(magazine->loader, head);
	}
}

static __always_inline void swap_magazines(const struct buddy_cache *cache,
					   struct buddy_cpu_cache *cpu)
{
	struct buddy_magazine *previous = cpu->previous;

	WRITE_ONCE(cpu->previous, unload(cpu));
	load(cache, cpu, previous);
}

void *buddy_cpu_alloc_swapping(struct buddy_cache *cache, u32 slack)
{
	struct buddy_object object = {};
	struct buddy_cpu_cache *cpu;
	bool done = false;

	preempt_disable();
	cpu = enter(cache, BUDDY_ALLOCATING);
	if (cpu) {
		if (!buddy_cpu_count(&cpu->head) && cpu->previous && cpu->previous->count)
			swap_magazines(cache, cpu);
		done = buddy_cpu_pop(&cpu->head, cache, buddy_cache_is_named(cache), slack,
				     &object);
		leave(cache, cpu);
	}
	preempt_enable();
	return done ? (void *)object.addr : NULL;
}

bool buddy_cpu_free_swapping(struct buddy_cache *cache, const struct buddy_object *object)
{
	struct buddy_cpu_cache *cpu;
	bool done = false;

	preempt_disable();
	cpu = enter(cache, BUDDY_FREEING);
	if (cpu) {
		if (buddy_cpu_count(&cpu->head) >= cpu->head.room && cpu->previous &&
		    !cpu->previous->count)
			swap_magazines(cache, cpu);
		done = buddy_cpu_push(&cpu->head, buddy_cache_is_named(cache), object);
		leave(cache, cpu);
	}
	preempt_enable();
	return done;
}

static size_t pinned_by(const struct buddy_cpu_cache *cpu)
{
	return cpu->capacity * cpu->maglist.cache->slab_size;
}

static void set_capacity(struct buddy_depot *depot, struct buddy_cpu_cache *cpu,
			 unsigned int capacity)
{
	if (!cpu->capacity && capacity)
		list_add_tail(&cpu->link, &depot->cpu_caches);
	else if (cpu->capacity && !capacity)
		list_del(&cpu->link);
	depot->pinned -= pinned_by(cpu);
	cpu->capacity = capacity;
	depot->pinned += pinned_by(cpu);
}

/* Load @magazine, and leave with the depot whatever is beyond the capacity. */
static void settle(struct buddy_depot *depot, struct buddy_cpu_cache *cpu,
		   struct buddy_magazine *magazine)
{
	const struct buddy_cache *cache = cpu->maglist.cache;

	if (unlikely(cpu->previous && !has_two(cache, cpu))) {
		buddy_depot_put(depot, &cpu->maglist, cpu->previous);
		WRITE_ONCE(cpu->previous, NULL);
	}
	if (magazine && unlikely(!cpu->capacity || magazine->count > cpu->capacity)) {
		buddy_depot_put(depot, &cpu->maglist, magazine);
		magazine = NULL;
	}
	load(cache, cpu, magazine);
}

/* Move both magazines to the CPU's depot, which is locked. No call can be inside @cpu. */
void buddy_cpu_cache_evict(struct buddy_depot *depot, struct buddy_cpu_cache *cpu)
{
	set_capacity(depot, cpu, 0);
	settle(depot, cpu, unload(cpu));
}

/* Look at this CPU's next cache that has a capacity. One that pins more than @fair is halved. */
static void review_next(struct buddy_depot *depot, size_t fair)
{
	struct buddy_cpu_cache *cpu =
		list_first_entry_or_null(&depot->cpu_caches, struct buddy_cpu_cache, link);
	unsigned int calls;
	bool idle, entered;

	if (!cpu)
		return;
	list_move_tail(&cpu->link, &depot->cpu_caches);
	calls = READ_ONCE(cpu->head.allocs) + READ_ONCE(cpu->head.frees);
	idle = calls == cpu->seen;
	cpu->seen = calls;
	/* What leaves a CPU cache goes to the depot, where nothing with a destructor may be. */
	if ((!idle && pinned_by(cpu) <= fair) || cpu->maglist.cache->args.dtor)
		return;
	/* On PREEMPT_RT the depot's lock keeps the caller on its CPU, but lets other tasks in. */
	preempt_disable();
	entered = buddy_cpu_enter(&cpu->head, BUDDY_FREEING);
	preempt_enable();
	if (!entered)
		return;
	set_capacity(depot, cpu, idle ? 0 : cpu->capacity / 2);
	settle(depot, cpu, unload(cpu));
	buddy_cpu_leave(&cpu->head);
}

static void widen(struct buddy_depot *depot, struct buddy_cpu_cache *cpu)
{
	const struct buddy_cache *cache = cpu->maglist.cache;
	unsigned int slots = cache->objects->magazine_slots, wanted = max(2 * cpu->capacity, 1U);
	size_t budget, cost;

	if (likely(cpu->capacity == cache->max_capacity))
		return;
	wanted = min(cpu->capacity < slots ? min(wanted, slots) : wanted, cache->max_capacity);
	cost = (wanted - cpu->capacity) * cache->slab_size;
	budget = buddy_cpu_budget(cache->objects);
	if (depot->pinned + cost > budget && cost <= budget)
		review_next(depot, 2 * wanted * cache->slab_size);
	if (depot->pinned + cost <= budget)
		set_capacity(depot, cpu, wanted);
}

/* A CPU cache that is entered and unloaded, under the lock of its CPU's depot. */
struct trade {
	struct buddy_cache *cache;
	struct buddy_cpu_cache *cpu;
	struct buddy_depot *depot;
	struct buddy_magazine *loaded;
	unsigned long flags;
	bool starved;		/* it wanted an empty magazine, and the pool had none */
};

static __always_inline bool trade_begin(struct trade *trade, struct buddy_cache *cache,
					enum buddy_busy why)
{
	struct buddy_depot *depot = raw_cpu_ptr(cache->objects->depots);
	struct buddy_cpu_cache *cpu = NULL;
	unsigned long flags;

	if (!READ_ONCE(cache->open))
		return false;
	flags = buddy_depot_lock(depot);
	preempt_disable();
	/* The caller may have moved to another CPU. */
	if (likely(depot == this_cpu_ptr(cache->objects->depots)))
		cpu = enter(cache, why);
	preempt_enable();
	if (unlikely(!cpu)) {
		buddy_depot_unlock(depot, flags);
		return false;
	}
	if (unlikely(!cpu->maglist.cache))
		buddy_maglist_init(&cpu->maglist, cache);
	if (!cpu->head.slots)
		cpu->head.node = cache->objects->pages.nr_nodes > 1 ?
				 buddy_pages_home(&cache->objects->pages) : NUMA_NO_NODE;
	*trade = (struct trade){ cache, cpu, depot, unload(cpu), flags };
	widen(depot, cpu);
	return true;
}

static __always_inline void trade_end(struct trade *trade)
{
	settle(trade->depot, trade->cpu, trade->loaded);
	if (unlikely(trade->starved)) {
		/* So that the magazine of an idle cache can be taken back. */
		review_next(trade->depot, SIZE_MAX);
		WRITE_ONCE(trade->depot->starved, true);
	}
	buddy_depot_announce(trade->cache->objects, trade->depot);
	leave(trade->cache, trade->cpu);
	buddy_depot_unlock(trade->depot, trade->flags);
}

static struct buddy_maglist *shared_list(struct buddy_cache *cache)
{
	return &cache->nodes[buddy_pages_home(&cache->objects->pages)].maglist;
}

static bool pool_lacks_empty(struct buddy_objects *objects)
{
	return !READ_ONCE(raw_cpu_ptr(objects->depots)->nr_empty) &&
	       !READ_ONCE(objects->shared.nr_empty);
}

/* Before a trade that may need an empty magazine, since none can be allocated under its lock. */
static void provide_empty(struct buddy_objects *objects)
{
	if (unlikely(pool_lacks_empty(objects)) && objects->pages.max_size)
		buddy_magazine_add(objects, MAGAZINE_GFP);
}

static struct buddy_magazine *get_empty(struct trade *trade)
{
	struct buddy_objects *objects = trade->cache->objects;
	struct buddy_magazine *empty = buddy_depot_get_empty(trade->depot, trade->cache);
	unsigned long flags;

	if (!empty && READ_ONCE(objects->shared.nr_empty)) {
		flags = buddy_shared_depot_lock(objects);
		empty = buddy_depot_get_empty(&objects->shared, trade->cache);
		buddy_depot_unlock(&objects->shared, flags);
	}
	return empty;
}

/* Load @next. Returns the magazine that this puts out of the CPU cache, or NULL. */
static struct buddy_magazine *rotate(struct trade *trade, struct buddy_magazine *next)
{
	struct buddy_magazine *out = trade->loaded;

	if (out && has_two(trade->cache, trade->cpu)) {
		out = trade->cpu->previous;
		WRITE_ONCE(trade->cpu->previous, trade->loaded);
	}
	trade->loaded = next;
	return out;
}

/* The list lacked @count objects. Returns how many of them it had not turned away itself. */
static unsigned int learn(struct buddy_maglist *list, unsigned int count)
{
	unsigned int spilled = READ_ONCE(list->spilled), missed = min(count, spilled);

	if (!missed || list->cache->args.dtor)
		return count;
	WRITE_ONCE(list->spilled, spilled - missed);
	WRITE_ONCE(list->limit, min_t(unsigned int, READ_ONCE(list->limit) + missed, SZ_16M));
	return count - missed;
}

/* Trade an empty magazine for one of @list. */
static bool fetch(struct trade *trade, struct buddy_depot *depot, struct buddy_maglist *list)
{
	struct buddy_magazine *magazine = buddy_depot_get(depot, list), *empty;

	empty = magazine ? rotate(trade, magazine) : NULL;
	if (empty)
		buddy_depot_put_empty(depot, empty);
	return magazine;
}

static bool fetch_shared(struct trade *trade)
{
	struct buddy_objects *objects = trade->cache->objects;
	struct buddy_maglist *list = shared_list(trade->cache);
	unsigned long flags;
	bool done;

	if (!READ_ONCE(list->count))
		return false;
	flags = buddy_shared_depot_lock(objects);
	done = fetch(trade, &objects->shared, list);
	buddy_depot_unlock(&objects->shared, flags);
	if (done)
		learn(&trade->cpu->maglist, trade->loaded->count);
	return done;
}

static bool refill(struct trade *trade, bool refill_one)
{
	struct buddy_cache *cache = trade->cache;
	size_t wanted = refill_one ? 1 : min_t(size_t, room_of(cache, trade->cpu) / 2, MAX_REFILL);

	trade->loaded = trade->loaded ?: get_empty(trade);
	trade->starved = !trade->loaded;
	if (trade->starved)
		return false;
	if (cache->of_pages)
		wanted = min(wanted, MAX_REFILL_BYTES / cache->stride);
	buddy_slabs_fill(cache, trade->loaded, wanted ?: 1);
	learn(shared_list(cache), learn(&trade->cpu->maglist, trade->loaded->count));
	return trade->loaded->count;
}

/* Get a magazine with objects loaded. */
static bool find_objects(struct trade *trade, bool refill_one)
{
	struct buddy_magazine *previous = trade->cpu->previous;

	if (trade->loaded && trade->loaded->count)
		return true;
	if (previous && previous->count) {
		WRITE_ONCE(trade->cpu->previous, trade->loaded);
		trade->loaded = previous;
		return true;
	}
	return fetch(trade, trade->depot, &trade->cpu->maglist) || fetch_shared(trade) ||
	       refill(trade, refill_one);
}

static bool has_tag(struct buddy_cache *cache, const struct buddy_magazine *magazine,
		    unsigned long addr, struct buddy_object *object)
{
	object->state = NULL;
	return buddy_cache_find(cache, addr, object) && READ_ONCE(*object->state) == magazine->tag;
}

/* Take the top slot off a magazine. If it is stale, report that and return false. */
static bool pop(struct buddy_cache *cache, struct buddy_magazine *magazine,
		struct buddy_object *object)
{
	unsigned long addr = (unsigned long)magazine->slots[magazine->count - 1], flags;
	bool valid;

	WRITE_ONCE(magazine->count, magazine->count - 1);
	if (likely(has_tag(cache, magazine, addr, object)))
		return true;
	/* A slab whose release is being tried is out of the map for a moment, under this lock. */
	flags = buddy_cache_lock(cache);
	valid = has_tag(cache, magazine, addr, object);
	if (!valid)
		buddy_report_lost_free(cache, addr, object->state ? buddy_object_misuse(object) :
								    BUDDY_DOUBLE_FREE);
	buddy_cache_unlock(cache, flags);
	return valid;
}

/* With @refill_one, the call has spent its time on reclaim. */
void *buddy_cpu_alloc(struct buddy_cache *cache, u32 slack, bool refill_one)
{
	struct buddy_object object;
	struct trade trade;
	bool done = false;

	if (cache->max_capacity && !READ_ONCE(raw_cpu_ptr(cache->cpus)->head.slots))
		provide_empty(cache->objects);
	if (!trade_begin(&trade, cache, BUDDY_ALLOCATING))
		return NULL;
	while (!done && find_objects(&trade, refill_one))
		done = pop(cache, trade.loaded, &object);
	if (done) {
		buddy_object_set_live(&object, slack);
		WRITE_ONCE(trade.cpu->head.allocs, trade.cpu->head.allocs + 1);
		WRITE_ONCE(trade.cpu->head.slack, trade.cpu->head.slack + slack);
	}
	trade_end(&trade);
	return done ? (void *)object.addr : NULL;
}

/* The magazine that would have to leave the CPU cache for another to be loaded, or NULL. */
static const struct buddy_magazine *in_the_way(const struct trade *trade)
{
	return trade->loaded && has_two(trade->cache, trade->cpu) ? trade->cpu->previous :
								    trade->loaded;
}

static bool accepts(const struct buddy_maglist *list, unsigned int count)
{
	return READ_ONCE(list->count) + count <= READ_ONCE(list->limit);
}

/* The slabs of a standalone cache would stay until a trim anyway, and can serve nobody else. */
static bool parks_freely(const struct buddy_cache *cache)
{
	return buddy_cache_is_standalone(cache) && !cache->args.dtor && !cache->args.limit;
}

/* Trade a magazine with objects, if one is in the way, for an empty one. */
static bool deposit_own(struct trade *trade)
{
	struct buddy_magazine *empty = get_empty(trade), *out = empty ? rotate(trade, empty) : NULL;

	if (out)
		buddy_depot_put(trade->depot, &trade->cpu->maglist, out);
	return empty;
}

static bool deposit_shared(struct trade *trade)
{
	struct buddy_objects *objects = trade->cache->objects;
	unsigned long flags = buddy_shared_depot_lock(objects);
	struct buddy_magazine *empty = buddy_depot_get_empty(trade->depot, trade->cache) ?:
				       buddy_depot_get_empty(&objects->shared, trade->cache);

	if (empty) {
		buddy_maglist_spill(&trade->cpu->maglist, in_the_way(trade)->count);
		buddy_depot_put(&objects->shared, shared_list(trade->cache), rotate(trade, empty));
	}
	buddy_depot_unlock(&objects->shared, flags);
	return empty;
}

static bool deposit(struct trade *trade)
{
	const struct buddy_magazine *full = in_the_way(trade);

	if (!full)
		return deposit_own(trade);
	if (buddy_memory_is_low(trade->cache->objects))
		return false;
	if (accepts(&trade->cpu->maglist, full->count))
		return deposit_own(trade);
	return (parks_freely(trade->cache) || accepts(shared_list(trade->cache), full->count)) &&
	       deposit_shared(trade);
}

/*
 * A CPU cache that the budget keeps small would use up the pool's magazines on a few objects
 * each. So its frees fill one magazine beyond the capacity, which settle() keeps in the depot.
 */
static bool top_up(struct trade *trade)
{
	const struct buddy_objects *objects = trade->cache->objects;
	struct buddy_maglist *list = &trade->cpu->maglist;
	unsigned int slots = objects->magazine_slots;

	if (trade->cpu->capacity >= min(slots / 4, trade->cache->max_capacity) ||
	    !accepts(list, trade->loaded ? trade->loaded->count + 1 : 1) ||
	    buddy_memory_is_low(objects))
		return false;
	if (!trade->loaded)
		trade->loaded = list->count && buddy_maglist_newest(list)->count < slots ?
				buddy_depot_get(trade->depot, list) : get_empty(trade);
	return trade->loaded && trade->loaded->count < slots;
}

/* Get a magazine with a free slot loaded. */
static bool find_room(struct trade *trade, struct hlist_head *dead)
{
	struct buddy_magazine *previous = trade->cpu->previous, *loaded = trade->loaded;
	unsigned int room = room_of(trade->cache, trade->cpu), gone;

	if ((loaded && loaded->count < room) || top_up(trade))
		return true;
	if (!room) {
		buddy_maglist_spill(&trade->cpu->maglist, 1);
		return false;
	}
	if (previous && !previous->count) {
		WRITE_ONCE(trade->cpu->previous, loaded);
		trade->loaded = previous;
		return true;
	}
	if (deposit(trade))
		return true;
	trade->starved = !loaded;
	if (trade->starved)
		return false;
	gone = buddy_slabs_flush(trade->cache, loaded, DIV_ROUND_UP(loaded->count, 2),
				 BUDDY_SPILL_WORK, dead);
	buddy_maglist_spill(&trade->cpu->maglist, gone);
	buddy_maglist_spill(shared_list(trade->cache), gone);
	return true;
}

static bool is_local(const struct buddy_pages *pages, const struct buddy_object *object)
{
	const struct buddy_run *run = pages->nr_nodes > 1 ? buddy_object_run(object) : NULL;

	return !run || run->node == buddy_pages_home(pages);
}

/* Park an object, or return false and leave it to the slab layer. */
bool buddy_cpu_free(struct buddy_cache *cache, const struct buddy_object *object)
{
	struct trade trade;
	bool done = false;
	HLIST_HEAD(dead);

	if (!READ_ONCE(cache->open) || !is_local(&cache->objects->pages, object))
		return false;
	provide_empty(cache->objects);
	if (!trade_begin(&trade, cache, BUDDY_FREEING))
		return false;
	if (find_room(&trade, &dead)) {
		load(cache, trade.cpu, trade.loaded);
		trade.cpu->head.room = cache->objects->magazine_slots;
		done = buddy_cpu_push(&trade.cpu->head, buddy_cache_is_named(cache), object);
		unload(trade.cpu);
	}
	trade_end(&trade);
	if (!hlist_empty(&dead))
		buddy_slab_bury(cache, &dead);
	return done;
}
