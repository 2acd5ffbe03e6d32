// SPDX-License-Identifier: GPL-2.0-only
/* What a script writes into its allocations, what it expects back, and its accounts of them. */
#include <linux/sched.h>

#include "debugfs/pattern.h"
#include "debugfs/script/command.h"

/* Between two chances to reschedule. */
#define CHUNK	((size_t)SZ_64K)

static void corrupt(struct buddy_script *script, const struct buddy_name *name, const char *how)
{
	script->summary.corrupt++;
	buddy_fail(script, "'%s' %s", name->text, how);
}

static bool is_all(const void *ptr, size_t from, size_t to, u8 value)
{
	for (; from < to; from += CHUNK) {
		if (memchr_inv(ptr + from, value, min(to - from, CHUNK)))
			return false;
		cond_resched();
	}
	return true;
}

static bool is_constructed(const struct buddy_name *name)
{
	return name->memory.source && name->memory.source->cache.constructed;
}

/*
 * Make @name the owner of what an allocation returned, and fill all that is
 * usable. From byte @zeroed_from on it must be zero; SIZE_MAX if none need be.
 */
void buddy_memory_adopt(struct buddy_script *script, struct buddy_name *name, void *ptr,
			size_t requested, size_t zeroed_from)
{
	struct buddy_summary *summary = &script->summary;
	size_t size, at;

	name->memory.ptr = ptr;
	name->live = !ZERO_OR_NULL_PTR(ptr);
	if (!name->live)
		return;
	size = buddy_usable_size(script->pool ?: buddy_pool_default(), ptr);
	name->memory.requested = requested;
	name->memory.size = size;
	name->memory.seed = (u64)summary->ops << 32;

	if (size < requested)
		corrupt(script, name, "is smaller than was asked");
	if (!is_all(ptr, zeroed_from, size, 0))
		corrupt(script, name, "was not zeroed");
	if (zeroed_from && is_constructed(name) && !is_all(ptr, 0, requested, BUDDY_CONSTRUCTED))
		corrupt(script, name, "did not arrive constructed");
	for (at = 0; at < size; at += CHUNK) {
		buddy_pattern_fill(ptr + at, min(size - at, CHUNK), name->memory.seed + at);
		cond_resched();
	}

	summary->requested += requested;
	summary->granted += size;
	if (summary->requested > summary->peak_requested) {
		summary->peak_requested = summary->requested;
		summary->peak_granted = summary->granted;
	}
}

/* The first @size bytes at @ptr must be those of @name. */
void buddy_memory_verify(struct buddy_script *script, const struct buddy_name *name,
			 const void *ptr, size_t size)
{
	size_t at;

	for (at = 0; at < size; at += CHUNK) {
		if (!buddy_pattern_holds(ptr + at, min(size - at, CHUNK), name->memory.seed + at)) {
			corrupt(script, name, "has lost its pattern");
			return;
		}
		cond_resched();
	}
}

/* Take a live name off the accounts. It keeps its address. */
void buddy_memory_forget(struct buddy_script *script, struct buddy_name *name)
{
	script->summary.requested -= name->memory.requested;
	script->summary.granted -= name->memory.size;
	name->live = false;
}

/* Get a live name ready to be freed. */
void buddy_memory_retire(struct buddy_script *script, struct buddy_name *name)
{
	buddy_memory_verify(script, name, name->memory.ptr, name->memory.size);
	if (is_constructed(name))
		memset(name->memory.ptr, BUDDY_CONSTRUCTED, name->memory.requested);
	buddy_memory_forget(script, name);
}
