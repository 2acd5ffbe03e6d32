// SPDX-License-Identifier: GPL-2.0-only
/* Magazines going in and out of a depot, and its accounts. */
#include "object/depot.h"
#include "object/slab_layer.h"

int buddy_depots_init(struct buddy_objects *objects)
{
	int cpu;

	spin_lock_init(&objects->shared.lock);
	buddy_depot_unlock(&objects->shared, buddy_depot_lock(&objects->shared));
	INIT_LIST_HEAD(&objects->stocked);
	objects->depots = alloc_percpu(struct buddy_depot);
	if (!objects->depots)
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(objects->depots, cpu)->lock);
	return 0;
}

/* Wait for every refill and every flush that has begun: each holds a depot's lock to its end. */
void buddy_depots_wait(struct buddy_objects *objects)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct buddy_depot *depot = per_cpu_ptr(objects->depots, cpu);

		buddy_depot_unlock(depot, buddy_depot_lock(depot));
	}
	buddy_depot_unlock(&objects->shared, buddy_depot_lock(&objects->shared));
}

static void account(struct buddy_depot *depot, struct buddy_maglist *list, int change)
{
	lockdep_assert_held(&depot->lock);
	WRITE_ONCE(list->count, list->count + change);
	list->unused = min(list->unused, list->count);
	WRITE_ONCE(depot->bytes, depot->bytes + change * list->cache->stride);
	if (!list->count)
		list_del_init(&list->link);
}

static void mark_used(struct buddy_depot *depot, struct buddy_maglist *list)
{
	if (list->count && !list_is_last(&list->link, &depot->maglists))
		list_move_tail(&list->link, &depot->maglists);
}

/* Leave a magazine with @depot: in @list, or among the empty ones. */
void buddy_depot_put(struct buddy_depot *depot, struct buddy_maglist *list,
		     struct buddy_magazine *magazine)
{
	if (!magazine->count) {
		buddy_depot_put_empty(depot, magazine);
		return;
	}
	list_add(&magazine->link, &list->magazines);
	account(depot, list, magazine->count);
	mark_used(depot, list);
}

/* The newest magazine of @list, or NULL. */
struct buddy_magazine *buddy_depot_get(struct buddy_depot *depot, struct buddy_maglist *list)
{
	struct buddy_magazine *magazine;

	if (!list->count)
		return NULL;
	magazine = buddy_maglist_newest(list);
	list_del(&magazine->link);
	account(depot, list, -magazine->count);
	mark_used(depot, list);
	return magazine;
}

/* Give a batch of the oldest objects of @list, which has some, back to their slabs. Needs RCU. */
void buddy_depot_flush(struct buddy_depot *depot, struct buddy_maglist *list,
		       struct hlist_head *dead)
{
	struct buddy_magazine *oldest =
		list_last_entry(&list->magazines, struct buddy_magazine, link);
	int gone = buddy_slabs_flush(list->cache, oldest, oldest->count, BUDDY_RECLAIM_WORK, dead);

	list->unused -= min_t(unsigned int, list->unused, gone);
	WRITE_ONCE(list->limit, max((int)READ_ONCE(list->limit) - gone, 0));
	buddy_maglist_spill(list, gone);
	account(depot, list, -gone);
	if (oldest->count)
		return;
	list_del(&oldest->link);
	buddy_depot_put_empty(depot, oldest);
}

/* Let reclaim find a CPU's depot, if it holds anything. */
void buddy_depot_announce(struct buddy_objects *objects, struct buddy_depot *depot)
{
	unsigned long flags;

	if (likely(depot->listed) || (!depot->bytes && !depot->nr_empty))
		return;
	flags = buddy_shared_depot_lock(objects);
	list_add_tail(&depot->link, &objects->stocked);
	WRITE_ONCE(depot->listed, true);
	buddy_depot_unlock(&objects->shared, flags);
}

/* The shared depot gets a CPU's empty magazines. If that leaves its depot bare, it is unlisted. */
void buddy_depot_return_empty(struct buddy_objects *objects, struct buddy_depot *depot)
{
	unsigned long flags = buddy_shared_depot_lock(objects);

	list_splice_init(&depot->empty, &objects->shared.empty);
	WRITE_ONCE(objects->shared.nr_empty, objects->shared.nr_empty + depot->nr_empty);
	WRITE_ONCE(depot->nr_empty, 0);
	if (!depot->bytes) {
		list_del_init(&depot->link);
		WRITE_ONCE(depot->listed, false);
	}
	buddy_depot_unlock(&objects->shared, flags);
}
