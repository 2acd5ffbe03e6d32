/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM buddy

#if !defined(BUDDY_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define BUDDY_TRACE_H

#include <linux/tracepoint.h>

#include "base/events.h"

DECLARE_EVENT_CLASS(buddy_event,
		    TP_PROTO(const char *pool, const struct buddy_event *event),
		    TP_ARGS(pool, event),
		    TP_STRUCT__entry(__array(char, pool, BUDDY_NAME_MAX)
				     __array(char, cache, BUDDY_NAME_MAX)
				     __field(int, arena)
				     __field(long, offset)
				     __field(size_t, size)),
		    TP_fast_assign(strscpy_pad(__entry->pool, pool, BUDDY_NAME_MAX);
				   strscpy_pad(__entry->cache, event->cache, BUDDY_NAME_MAX);
				   __entry->arena = event->arena;
				   __entry->offset = event->offset;
				   __entry->size = event->size;),
		    TP_printk("pool=%s arena=%d offset=%ld size=%zu cache=%s", __entry->pool,
			      __entry->arena, __entry->offset, __entry->size, __entry->cache));

/* Each event opens the one gate that the allocator tests, for as long as it is enabled. */
#define BUDDY_TRACEPOINT(name)								\
	DEFINE_EVENT_FN(buddy_event, name,						\
			TP_PROTO(const char *pool, const struct buddy_event *event),	\
			TP_ARGS(pool, event), buddy_watch, buddy_unwatch)

BUDDY_TRACEPOINT(buddy_alloc);
BUDDY_TRACEPOINT(buddy_free);
BUDDY_TRACEPOINT(buddy_resize);
BUDDY_TRACEPOINT(buddy_fail);
BUDDY_TRACEPOINT(buddy_split);
BUDDY_TRACEPOINT(buddy_merge);
BUDDY_TRACEPOINT(buddy_slab_create);
BUDDY_TRACEPOINT(buddy_slab_release);
BUDDY_TRACEPOINT(buddy_grow);
BUDDY_TRACEPOINT(buddy_shrink);

#endif /* BUDDY_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH base
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
