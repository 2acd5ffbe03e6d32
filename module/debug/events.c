// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>

#include "debug/events.h"
#include "object/request.h"

#define CREATE_TRACE_POINTS
#include "debug/trace.h"

DEFINE_STATIC_KEY_FALSE(buddy_watchers);

/* One observer at a time. Only its own task looks past the first field. */
static DEFINE_MUTEX(observer_lock);
static struct {
	struct task_struct *task;
	buddy_observer_fn tell;
	void *data;
} observer;

int buddy_watch(void)
{
	static_branch_inc(&buddy_watchers);
	return 0;
}

void buddy_unwatch(void)
{
	static_branch_dec(&buddy_watchers);
}

/* The caller has called buddy_watch(). Returns 0, or -EINTR. */
int buddy_observe_begin(buddy_observer_fn tell, void *data)
{
	if (mutex_lock_killable(&observer_lock))
		return -EINTR;
	observer.tell = tell;
	observer.data = data;
	WRITE_ONCE(observer.task, current);
	return 0;
}

void buddy_observe_end(void)
{
	WRITE_ONCE(observer.task, NULL);
	mutex_unlock(&observer_lock);
}

static void emit(const struct buddy_pool *pool, const struct buddy_event *event)
{
	if (READ_ONCE(observer.task) == current && in_task())
		observer.tell(event, observer.data);

	switch (event->type) {
	case BUDDY_EVENT_ALLOC:
		trace_buddy_alloc(pool->name, event);
		break;
	case BUDDY_EVENT_FREE:
		trace_buddy_free(pool->name, event);
		break;
	case BUDDY_EVENT_RESIZE:
		trace_buddy_resize(pool->name, event);
		break;
	case BUDDY_EVENT_FAIL:
		trace_buddy_fail(pool->name, event);
		break;
	case BUDDY_EVENT_SPLIT:
		trace_buddy_split(pool->name, event);
		break;
	case BUDDY_EVENT_MERGE:
		trace_buddy_merge(pool->name, event);
		break;
	case BUDDY_EVENT_SLAB_CREATE:
		trace_buddy_slab_create(pool->name, event);
		break;
	case BUDDY_EVENT_SLAB_RELEASE:
		trace_buddy_slab_release(pool->name, event);
		break;
	case BUDDY_EVENT_GROW:
		trace_buddy_grow(pool->name, event);
		break;
	case BUDDY_EVENT_SHRINK:
		trace_buddy_shrink(pool->name, event);
		break;
	default:
		break;
	}
}

void buddy_note(const struct buddy_pool *pool, enum buddy_event_type type,
		const struct buddy_arena *arena, unsigned long addr, size_t size,
		const struct buddy_cache *cache)
{
	struct buddy_event event = {
		.type = type,
		.arena = arena ? (int)arena->number : -1,
		.offset = arena ? addr - arena->run.start : 0,
		.size = size,
		.cache = cache ? cache->name : "-",
	};

	emit(pool, &event);
}

/* Says nothing unless @ptr is live. */
void buddy_note_allocation(struct buddy_pool *pool, enum buddy_event_type type, const void *ptr)
{
	struct buddy_allocation found;

	rcu_read_lock();
	if (!buddy_inspect(pool, ptr, &found))
		buddy_note(pool, type, found.arena, (unsigned long)ptr, found.size, found.cache);
	rcu_read_unlock();
}

/* An event for the block of @order around @index, and the one of @other_order around @other. */
static void note_blocks(const struct buddy_pool *pool, const struct buddy_arena *arena,
			enum buddy_event_type type, unsigned long index, unsigned int order,
			unsigned long other, unsigned int other_order)
{
	unsigned int shift = pool->geometry.unit_shift;
	struct buddy_event event = {
		.type = type,
		.arena = arena->number,
		.offset = (ALIGN_DOWN(index, BIT(order)) << shift) - arena->run.start,
		.other = (ALIGN_DOWN(other, BIT(other_order)) << shift) - arena->run.start,
		.size = BIT(order + shift),
		.cache = "-",
	};

	emit(pool, &event);
}

void buddy_note_split(const struct buddy_pool *pool, const struct buddy_arena *arena,
		      unsigned long index, unsigned int from, unsigned int to)
{
	for (; from > to; from--)
		note_blocks(pool, arena, BUDDY_EVENT_SPLIT, index, from, index ^ BIT(from - 1),
			    from - 1);
}

static enum buddy_event_type why_no_merge(const struct buddy_tree *tree, unsigned long buddy,
					  unsigned int order)
{
	unsigned int smaller;

	if (buddy < tree->first || buddy + BIT(order) > tree->end)
		return BUDDY_EVENT_NO_BUDDY;
	if (order == tree->top)
		return BUDDY_EVENT_AT_LIMIT;
	for (smaller = 0; smaller < order; smaller++)
		if (buddy_tree_next(tree, buddy, smaller) < buddy + BIT(order))
			return BUDDY_EVENT_BUDDY_SPLIT;
	return BUDDY_EVENT_BUDDY_USED;
}

void buddy_note_merge(const struct buddy_pool *pool, const struct buddy_arena *arena,
		      unsigned long index, unsigned int from, unsigned int to)
{
	unsigned long buddy = ALIGN_DOWN(index, BIT(to)) ^ BIT(to);

	for (; from < to; from++)
		note_blocks(pool, arena, BUDDY_EVENT_MERGE, index, from + 1, index ^ BIT(from),
			    from);
	note_blocks(pool, arena, why_no_merge(&arena->tree, buddy, to), index, to, buddy, to);
}
