// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kmem events, as tracefs, trace-cmd, perf or the kernel's log have them:
 *
 *	Web Content-812 [001] ..... 9.27: kmalloc: call_site=f+0x1 ptr=1c0ffee0 bytes_req=24 ...
 *
 * An event is found by its name and its fields by theirs. Whatever else there is differs
 * between tools, options and kernels, and is passed over.
 */
#include <ctype.h>
#include <string.h>

#include "trace_format.h"

/* Together they keep a block's size within 64 bits. */
#define ORDER_LIMIT	32
#define PAGE_SIZE_LIMIT	(1024 * 1024)
#define ZERO_SIZE_PTR	16

enum role {
	ALLOCATES,
	FREES,
	FREES_AGAIN,	/* most kernels also report this free under the plain name */
	ASIDE,		/* a step of an allocation that has an event of its own */
};

static const struct kmem_event {
	const char *name;
	enum role role;
	enum trace_kind kind;
} kmem_events[] = {
	{ "kfree", FREES, TRACE_HEAP },
	{ "kmem_cache_alloc", ALLOCATES, TRACE_OBJECT },
	{ "kmem_cache_free", FREES, TRACE_OBJECT },
	{ "kmalloc", ALLOCATES, TRACE_HEAP },
	{ "mm_page_alloc", ALLOCATES, TRACE_BLOCK },
	{ "mm_page_free", FREES, TRACE_BLOCK },
	{ "mm_page_free_batched", FREES_AGAIN, TRACE_BLOCK },
	{ "mm_page_alloc_zone_locked", ASIDE, TRACE_BLOCK },
	{ "mm_page_alloc_extfrag", ASIDE, TRACE_BLOCK },
	/* Of older kernels. */
	{ "kmalloc_node", ALLOCATES, TRACE_HEAP },
	{ "kmem_cache_alloc_node", ALLOCATES, TRACE_OBJECT },
	{ "mm_page_free_direct", FREES, TRACE_BLOCK },
	{ "mm_pagevec_free", FREES_AGAIN, TRACE_BLOCK },
};

/* What follows an event's name. */
struct fields {
	const struct trace *trace;
	char *const *words;
	const char *first;	/* in the name's own word, as perf trace has it; or "" */
};

static bool starts_with(const char *word, const char *prefix)
{
	return !strncasecmp(word, prefix, strlen(prefix));
}

static size_t name_length(const char *word)
{
	size_t length = 0;

	while (isalnum((unsigned char)word[length]) || word[length] == '_')
		length++;
	return length;
}

/* The name in "NAME:", "SYSTEM:NAME:" or "SYSTEM:NAME(FIELD:", or NULL. */
static const char *event_name(const char *word, size_t *length)
{
	const char *after = word + name_length(word);
	const bool has_system =
		(*after == ':' || *after == '/') && isalpha((unsigned char)after[1]);

	word = has_system ? after + 1 : word;
	*length = name_length(word);
	return *length && (!strcmp(word + *length, ":") || (has_system && word[*length] == '(')) ?
	       word : NULL;
}

static const struct kmem_event *lookup_event(const char *name, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(kmem_events); i++)
		if (!strncasecmp(name, kmem_events[i].name, length) && !kmem_events[i].name[length])
			return &kmem_events[i];
	return NULL;
}

/* The value of "NAME=VALUE" or "NAME: VALUE,", and whether it ends the line; or NULL. */
static const char *find_field(const struct fields *fields, const char *name, bool *last)
{
	const size_t length = strlen(name);
	char *const *next = fields->words;

	for (const char *word = fields->first; word; word = *next++) {
		if (!starts_with(word, name) || (word[length] != '=' && word[length] != ':'))
			continue;
		word += length + 1;
		/* Older kernels also pad "(null)" to the width of a pointer. */
		if (!*word && *next)
			word = *next++;
		*last = !*next;
		return word;
	}
	return NULL;
}

static bool has_field(const struct fields *fields, const char *name)
{
	return find_field(fields, name, &(bool){ false });
}

/* perf trace leaves out each field that is 0. In a line that is cut, the field may be lost. */
static bool is_left_out(const struct fields *fields, const char *name)
{
	const struct trace *trace = fields->trace;

	return *fields->first && !has_field(fields, name) &&
	       (!trace->lines.unterminated || strchr(trace->words[trace->nr_words - 1], ')'));
}

/* Without the punctuation that some forms put round it. */
static void copy_value(char value[32], const char *text)
{
	text += starts_with(text, "(0x");
	snprintf(value, 32, "%.*s", (int)(*text == '(' ? strcspn(text, ",") : strcspn(text, ",)")),
		 text);
}

/* Unless it @may_be_last, a field that ends the file may have lost digits. */
static bool read_number(const struct fields *fields, const char *name, bool may_be_last,
			uint64_t *number)
{
	char value[32];
	bool last;
	const char *text = find_field(fields, name, &last);

	*number = 0;
	if (!text)
		return is_left_out(fields, name);
	if (last && !may_be_last && fields->trace->lines.unterminated && !strchr(text, ')'))
		return false;
	copy_value(value, text);
	return trace_number(value, 10, number);
}

static bool read_pointer(const struct fields *fields, uint64_t *address)
{
	char value[32];
	bool last;
	const char *text = find_field(fields, "ptr", &last);
	size_t digits;

	*address = 0;
	if (!text)
		return is_left_out(fields, "ptr");
	copy_value(value, text);
	digits = strlen(value) - (starts_with(value, "0x") ? 2 : 0);
	return trace_pointer(value, address) &&
	       (!last || !fields->trace->lines.unterminated || !*address || digits == 8 ||
		digits == 16);
}

static int pass_over(struct trace *trace, const char *name, size_t length)
{
	if (trace->lines.unterminated)
		return trace_cut(trace);
	if (!trace->notes.unknown_events++)
		trace_warn(trace, "this %.*s event is not understood",
			   length > 40 ? 40 : (int)length, name);
	return 0;
}

static int parse_page_free(struct trace *trace, const struct kmem_event *event, uint64_t frame,
			   const uint64_t *order)
{
	const bool is_live = live_find(&trace->live, TRACE_BLOCK, frame);

	trace->ftrace.has_frees[true] = true;
	trace->notes.null_frees += !frame;
	/* This event gives order 0 for a block of any size. */
	if (event->role == FREES_AGAIN) {
		trace->ftrace.freed_early = is_live ? frame : 0;
		return is_live ? trace_free(trace, TRACE_BLOCK, frame) : 0;
	}
	if (!frame || (!is_live && frame == trace->ftrace.freed_early))
		return 0;
	return order ? trace_free_pages(trace, frame, *order) :
		       trace_free(trace, TRACE_BLOCK, frame);
}

static int parse_pages(struct trace *trace, const struct kmem_event *event,
		       const struct fields *fields)
{
	const bool frees = event->role != ALLOCATES;
	uint64_t frame, order;
	const bool has_order = read_number(fields, "order", frees, &order);

	if (!read_number(fields, "pfn", false, &frame) || (!frees && !has_order))
		return pass_over(trace, event->name, strlen(event->name));
	if (has_order && order > ORDER_LIMIT)
		return trace_fail(trace, "order= is above %d", ORDER_LIMIT);
	/* A failed allocation is frame 0 as the kernel prints it, and -1 as it is kept. */
	if (frame == UINT64_MAX || frame == UINT32_MAX)
		frame = 0;
	if (frees)
		return parse_page_free(trace, event, frame, has_order ? &order : NULL);
	trace->notes.null_allocs += !frame;
	trace->ftrace.allocs[true] += !!frame;
	return frame ? trace_alloc_pages(trace, frame, order) : 0;
}

static int apply_to_object(struct trace *trace, const struct kmem_event *event, uint64_t address,
			   uint64_t size)
{
	if (event->role == ALLOCATES) {
		trace->notes.null_allocs += !address;
		/* Every such call returns the same constant, which may be shown hashed. */
		if (event->kind == TRACE_HEAP && !size)
			trace->ftrace.zero_size_ptr = address;
		if (!address || (event->kind == TRACE_HEAP && !size))
			return 0;
		trace->ftrace.allocs[false]++;
		return trace_alloc(trace, event->kind, address, size);
	}
	trace->ftrace.has_frees[false] = true;
	if (live_find(&trace->live, event->kind, address) ||
	    (address && address != ZERO_SIZE_PTR && address != trace->ftrace.zero_size_ptr))
		return trace_free(trace, event->kind, address);
	trace->notes.null_frees++;
	return 0;
}

static int parse_object(struct trace *trace, const struct kmem_event *event,
			const struct fields *fields)
{
	const char *pointer = find_field(fields, "ptr", &(bool){ false });
	uint64_t address, size = 0;

	if (pointer && strcasestr(pointer, "ptrval"))
		return trace_fail(trace, "the kernel hid its pointers (ptrval); %s",
				  "use 'buddyctl record', or turn the trace option hash-ptr off");
	if (!read_pointer(fields, &address) ||
	    (event->role == ALLOCATES && !read_number(fields, "bytes_req", false, &size)))
		return pass_over(trace, event->name, strlen(event->name));
	return apply_to_object(trace, event, address, size);
}

/* A line's event: one that we know, or else one that looks like an allocation. */
struct sighting {
	const struct kmem_event *event;
	const char *name;
	size_t length;
	struct fields fields;
};

static bool is_strange_allocation(const struct sighting *seen)
{
	return memmem(seen->name, seen->length, "alloc", strlen("alloc")) &&
	       (has_field(&seen->fields, "ptr") || has_field(&seen->fields, "pfn") ||
		has_field(&seen->fields, "page") || has_field(&seen->fields, "bytes_req"));
}

/* The last such name counts, because a task may be named like an event. */
static bool find_event(const struct trace *trace, struct sighting *found)
{
	bool any = false;

	for (char *const *word = trace->words; *word; word++) {
		struct sighting seen = { .fields = { trace, word + 1, "" } };

		seen.name = event_name(*word, &seen.length);
		if (!seen.name)
			continue;
		/* What follows is some program's own text. */
		if (starts_with(seen.name, "tracing_mark_write:") ||
		    starts_with(seen.name, "print:"))
			return false;
		if (seen.name[seen.length] == '(')
			seen.fields.first = seen.name + seen.length + 1;
		seen.event = lookup_event(seen.name, seen.length);
		if (seen.event || (!any && is_strange_allocation(&seen))) {
			*found = seen;
			any = true;
		}
		if (word[1] && strchr(word[1], '='))
			break;
	}
	return any;
}

static bool is_page_size(const struct trace *trace)
{
	return trace->nr_words == 3 && !strcmp(trace->words[0], "#") &&
	       !strcasecmp(trace->words[1], TRACE_PAGE_SIZE_KEY);
}

static int read_page_size(struct trace *trace)
{
	uint64_t size;

	if (!trace_number(trace->words[2], 10, &size) || size < TRACE_USUAL_PAGE_SIZE ||
	    size > PAGE_SIZE_LIMIT || size & (size - 1))
		return trace_fail(trace, "'%.40s' is not a page size in bytes", trace->words[2]);
	trace->ftrace.page_size = size;
	return 0;
}

/* One that has reached its fields is no event of ours, however it went on. */
static bool may_have_been_an_event(const struct trace *trace)
{
	for (char *const *word = trace->words; *word; word++)
		if (strchr(*word, '='))
			return false;
	return trace->words[0][0] != '#';
}

/* A task's name may start with '#' too, but then its number and more come before the event. */
static bool is_commented_out(const struct trace *trace)
{
	return !strcmp(trace->words[0], "#");
}

static int ftrace_parse_line(struct trace *trace)
{
	struct sighting seen;
	uint64_t lost;

	if (is_page_size(trace))
		return read_page_size(trace);
	if (is_commented_out(trace) || !find_event(trace, &seen)) {
		if (trace_tells_of_loss(trace, &lost))
			trace->notes.lost_events += lost;
		else if (trace_tells_of_overwriting(trace))
			trace->notes.lost_events = trace->notes.lost_events ?: 1;
		else if (trace->lines.unterminated && may_have_been_an_event(trace))
			return trace_cut(trace);
		return 0;
	}
	if (!seen.event)
		return pass_over(trace, seen.name, seen.length);
	if (seen.event->role == ASIDE)
		return 0;
	return (seen.event->kind == TRACE_BLOCK ? parse_pages : parse_object)(trace, seen.event,
									      &seen.fields);
}

static bool ftrace_recognise(const struct trace *trace)
{
	struct sighting seen;
	uint64_t lost;

	return (!is_commented_out(trace) && find_event(trace, &seen)) || is_page_size(trace) ||
	       trace_tells_of_loss(trace, &lost) || trace_tells_of_overwriting(trace);
}

static int ftrace_finish(struct trace *trace)
{
	for (int pages = 0; pages < 2; pages++)
		if (!trace->ftrace.has_frees[pages])
			trace->notes.never_freed += trace->ftrace.allocs[pages];
	return 0;
}

const struct trace_format ftrace_format = {
	.name = "ftrace",
	.recognise = ftrace_recognise,
	.parse_line = ftrace_parse_line,
	.finish = ftrace_finish,
};
