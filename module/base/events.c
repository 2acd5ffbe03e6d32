// SPDX-License-Identifier: GPL-2.0-only
#include <linux/export.h>
#include <linux/mutex.h>
#include <linux/sched.h>

#include "base/events.h"

#define CREATE_TRACE_POINTS
#include "base/trace.h"

DEFINE_STATIC_KEY_FALSE(buddy_watchers);
EXPORT_SYMBOL_GPL(buddy_watchers);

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

void buddy_emit(const char *pool, const struct buddy_event *event)
{
	if (READ_ONCE(observer.task) == current && in_task())
		observer.tell(event, observer.data);

	switch (event->type) {
	case BUDDY_EVENT_ALLOC:
		trace_buddy_alloc(pool, event);
		break;
	case BUDDY_EVENT_FREE:
		trace_buddy_free(pool, event);
		break;
	case BUDDY_EVENT_RESIZE:
		trace_buddy_resize(pool, event);
		break;
	case BUDDY_EVENT_FAIL:
		trace_buddy_fail(pool, event);
		break;
	case BUDDY_EVENT_SPLIT:
		trace_buddy_split(pool, event);
		break;
	case BUDDY_EVENT_MERGE:
		trace_buddy_merge(pool, event);
		break;
	case BUDDY_EVENT_SLAB_CREATE:
		trace_buddy_slab_create(pool, event);
		break;
	case BUDDY_EVENT_SLAB_RELEASE:
		trace_buddy_slab_release(pool, event);
		break;
	case BUDDY_EVENT_GROW:
		trace_buddy_grow(pool, event);
		break;
	case BUDDY_EVENT_SHRINK:
		trace_buddy_shrink(pool, event);
		break;
	default:
		break;
	}
}
