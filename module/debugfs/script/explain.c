// SPDX-License-Identifier: GPL-2.0-only
/* "explain on": note the events of a command while locks are held, and word them afterwards. */
#include <linux/string.h>

#include "debugfs/script/command.h"

#define MAX_EVENTS	512

struct buddy_explanation {
	unsigned long count;	/* also of those that did not fit */
	struct {
		struct buddy_event event;
		char cache[BUDDY_NAME_MAX];
	} notes[MAX_EVENTS];
};

static void take_note(const struct buddy_event *event, void *data)
{
	struct buddy_explanation *explanation = data;
	unsigned long i = explanation->count++;

	if (i >= MAX_EVENTS)
		return;
	explanation->notes[i].event = *event;
	strscpy(explanation->notes[i].cache, event->cache, BUDDY_NAME_MAX);
}

/* A size as a script would write it. */
static const char *size_text(char text[24], size_t size)
{
	static const char *const units[] = { "", "K", "M", "G" };
	unsigned int unit = 0;

	for (; size && !(size % SZ_1K) && unit < ARRAY_SIZE(units) - 1; unit++)
		size /= SZ_1K;
	snprintf(text, 24, "%zu%s", size, unit ? units[unit] : "B");
	return text;
}

/* Returns whether the event is one that gets a line. */
static bool tell(struct buddy_script *script, const struct buddy_event *e, const char *cache)
{
	char whole[24], half[24], block[80];

	size_text(half, e->size / 2);
	snprintf(block, sizeof(block), "%s at %d:%ld", size_text(whole, e->size), e->arena,
		 e->offset);
	switch (e->type) {
	case BUDDY_EVENT_SPLIT:
		buddy_detail(script, "split %s: put back the %s half at %ld", block, half,
			     e->other);
		return true;
	case BUDDY_EVENT_MERGE:
		buddy_detail(script,
			     "merge %s at %d:%ld with its buddy at %ld, which is free: now %s",
			     half, e->arena,
			     e->other == e->offset ? e->offset + (long)e->size / 2 : e->offset,
			     e->other, block);
		return true;
	case BUDDY_EVENT_BUDDY_USED:
		buddy_detail(script, "no merge for %s: its buddy at %ld is in use", block,
			     e->other);
		return true;
	case BUDDY_EVENT_BUDDY_SPLIT:
		buddy_detail(script,
			     "no merge for %s: its buddy at %ld is split, and partly in use", block,
			     e->other);
		return true;
	case BUDDY_EVENT_NO_BUDDY:
		buddy_detail(script, "no merge for %s: its buddy would lie outside the arena",
			     block);
		return true;
	case BUDDY_EVENT_AT_LIMIT:
		buddy_detail(script, "no merge for %s: that is the pool's largest block", block);
		return true;
	case BUDDY_EVENT_SLAB_CREATE:
		buddy_detail(script, "new slab of %s for %s", block, cache);
		return true;
	case BUDDY_EVENT_SLAB_RELEASE:
		buddy_detail(script, "release the empty slab of %s from %s", block, cache);
		return true;
	case BUDDY_EVENT_GROW:
		buddy_detail(script, "add arena %d of %s", e->arena, whole);
		return true;
	case BUDDY_EVENT_SHRINK:
		buddy_detail(script, "release arena %d of %s", e->arena, whole);
		return true;
	case BUDDY_EVENT_FAIL:
		buddy_detail(script, "nothing can serve %s", whole);
		return true;
	default:
		return false;
	}
}

static void tell_plain(struct buddy_script *script, const struct buddy_event *e, const char *cache)
{
	bool cached = strcmp(cache, "-");

	if (e->type == BUDDY_EVENT_ALLOC && cached)
		buddy_detail(script, "no split: taken from %s", cache);
	else if (e->type == BUDDY_EVENT_ALLOC)
		buddy_detail(script, "no split: a free block of that size was there");
	else if (e->type == BUDDY_EVENT_FREE)
		buddy_detail(script, "no merge: kept by %s", cached ? cache : "the quarantine");
	else
		buddy_detail(script, "resized in place");
}

bool buddy_explain_begin(struct buddy_script *script)
{
	if (!script->explanation)
		return false;
	script->explanation->count = 0;
	return !buddy_observe_begin(take_note, script->explanation);
}

void buddy_explain_end(struct buddy_script *script)
{
	const struct buddy_explanation *explanation = script->explanation;
	unsigned long count = min_t(unsigned long, explanation->count, MAX_EVENTS), i;
	bool told = false;

	buddy_observe_end();
	for (i = 0; i < count; i++)
		told |= tell(script, &explanation->notes[i].event, explanation->notes[i].cache);
	if (count && !told)
		tell_plain(script, &explanation->notes[0].event, explanation->notes[0].cache);
	if (explanation->count > count)
		buddy_detail(script, "and %lu more steps", explanation->count - count);
}

void buddy_explain_stop(struct buddy_script *script)
{
	if (script->explanation)
		buddy_unwatch();
	kvfree(script->explanation);
	script->explanation = NULL;
}

void buddy_do_explain(struct buddy_script *script)
{
	bool on = buddy_to_choice(script, "explain", buddy_arg_word(script, "on or off"), "off",
				  "on");

	if (!buddy_args_done(script))
		return;
	buddy_explain_stop(script);
	if (!on)
		return;
	script->explanation = kvzalloc(sizeof(*script->explanation), GFP_KERNEL);
	buddy_result_errno(script, script->explanation ? buddy_watch() : -ENOMEM);
}
