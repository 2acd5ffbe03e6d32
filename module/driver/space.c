// SPDX-License-Identifier: GPL-2.0-only
#include <linux/log2.h>

#include "base/name.h"
#include "driver/space.h"
#include "pool/registry.h"

/* The tree counts in words, from an origin that is as aligned as its largest block. */
#define MAX_UNITS	(1ULL << (BITS_PER_LONG == 32 ? 30 : 36))

static LIST_HEAD(spaces);
static const struct buddy_space_watcher *watcher;

void buddy_spaces_watch(const struct buddy_space_watcher *new)
{
	watcher = new;
}

static bool is_a_power_of_2(u64 value)
{
	return value && !(value & (value - 1));
}

static u64 units_up(u64 value, unsigned int shift)
{
	return (value >> shift) + !!(value & ((1ULL << shift) - 1));
}

static const char *lay_out(struct buddy_space *space, u64 start, u64 size, u64 unit)
{
	u64 first, units, skipped;

	if (!is_a_power_of_2(unit))
		return "the unit must be a power of two";
	if (size && start + (size - 1) < start)
		return "it wraps around";
	space->shift = __builtin_ctzll(unit);
	first = units_up(start, space->shift);
	skipped = -start & (unit - 1);
	units = size > skipped ? (size - skipped) >> space->shift : 0;
	if (!units)
		return "it holds no whole unit";
	if (units > MAX_UNITS)
		return "it has too many units; choose a larger one";
	space->origin = first & ~(u64)(roundup_pow_of_two(units) - 1);
	first -= space->origin;
	space->table_bytes =
		buddy_ranges_plan(&space->ranges, (struct buddy_span){ first, first + units });
	return NULL;
}

static int enlist(struct buddy_space *space)
{
	const struct buddy_space *other;
	int err = 0;

	mutex_lock(&buddy_registry_lock);
	list_for_each_entry(other, &spaces, link)
		if (!strcmp(other->log.name, space->log.name))
			err = -EEXIST;
	if (!err)
		list_add_tail(&space->link, &spaces);
	if (!err && watcher)
		watcher->added(space);
	mutex_unlock(&buddy_registry_lock);
	return err;
}

static int set_up(struct buddy_space *space, const char *name, u64 start, u64 size, u64 unit,
		  const char **why)
{
	*why = buddy_name_check(name) ?: lay_out(space, start, size, unit);
	if (*why)
		return -EINVAL;
	*why = "the kernel cannot spare the memory for its tables";
	space->tables = buddy_table_alloc(space->table_bytes, NUMA_NO_NODE, GFP_KERNEL);
	if (!space->tables)
		return -ENOMEM;
	buddy_ranges_init(&space->ranges, space->tables);
	spin_lock_init(&space->lock);
	buddy_log_init(&space->log, name);
	*why = "the name is taken";
	return enlist(space);
}

static void delete(struct buddy_space *space)
{
	if (space)
		kvfree(space->tables);
	kfree(space);
}

struct buddy_space *buddy_space_create(const char *name, u64 start, u64 size, u64 unit)
{
	struct buddy_space *space = kzalloc(sizeof(*space), GFP_KERNEL);
	const char *why = "out of kernel memory";
	int err = space ? set_up(space, name, start, size, unit, &why) : -ENOMEM;

	if (!err)
		return space;
	pr_err("cannot create space %*pE: %s\n", buddy_name_shown(name), name, why);
	delete(space);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(buddy_space_create);

static void remove_space(struct buddy_space *space)
{
	mutex_lock(&buddy_registry_lock);
	if (watcher)
		watcher->removed(space);
	list_del(&space->link);
	mutex_unlock(&buddy_registry_lock);
	delete(space);
}

int buddy_space_destroy(struct buddy_space *space)
{
	if (IS_ERR_OR_NULL(space))
		return 0;
	if (space->live) {
		pr_err("cannot destroy space %s: %lu ranges are live\n", space->log.name,
		       space->live);
		return -EBUSY;
	}
	remove_space(space);
	return 0;
}
EXPORT_SYMBOL_GPL(buddy_space_destroy);

/* For unloading, when no user is left. */
void buddy_spaces_exit(void)
{
	struct buddy_space *space, *next;

	list_for_each_entry_safe(space, next, &spaces, link)
		remove_space(space);
}

/* The tree's number for @unit, or for the nearest edge of the space. */
static unsigned long clamped(const struct buddy_space *space, u64 unit)
{
	return clamp_t(u64, unit - min(unit, space->origin), space->ranges.tree.first,
		       space->ranges.tree.end);
}

static u64 number_of(const struct buddy_space *space, unsigned long index)
{
	return (space->origin + index) << space->shift;
}

/*
 * The origin is a multiple of any alignment up to the space's size. Only one unit can have a
 * larger one, so the window is narrowed to that unit. Returns false if it lies outside.
 */
static bool set_alignment(const struct buddy_space *space, struct buddy_wish *wish, u64 align)
{
	const struct buddy_tree *tree = &space->ranges.tree;
	u64 only = -space->origin & (align - 1);

	if (align <= roundup_pow_of_two(tree->end - tree->first)) {
		wish->align_order = __ffs(align);
		return true;
	}
	if (only < wish->window.start || only + wish->length > wish->window.end)
		return false;
	wish->window = (struct buddy_span){ only, only + wish->length };
	return true;
}

/* @wish is NULL if nothing could satisfy it. */
static int take(struct buddy_space *space, const struct buddy_wish *wish, bool anywhere, u64 *start)
{
	unsigned long index, flags;
	bool found;

	spin_lock_irqsave(&space->lock, flags);
	found = wish && ((anywhere && buddy_ranges_smallest(&space->ranges, wish, &index)) ||
			 buddy_runs_find(&space->ranges.runs, wish, &index));
	space->failures += !found;
	if (found) {
		buddy_ranges_take(&space->ranges,
				  (struct buddy_span){ index, index + wish->length });
		space->used += wish->length;
		space->peak = max(space->peak, space->used);
		space->live++;
		space->allocs++;
		*start = number_of(space, index);
	}
	spin_unlock_irqrestore(&space->lock, flags);
	return found ? 0 : -ENOSPC;
}

int buddy_space_alloc(struct buddy_space *space, u64 size, const struct buddy_space_args *args,
		      u64 *start)
{
	static const struct buddy_space_args defaults;
	const struct buddy_tree *tree = &space->ranges.tree;
	u64 length = units_up(size, space->shift), align;
	struct buddy_wish wish = { .length = length };
	bool anywhere, possible;

	args = args ?: &defaults;
	if (!size || (args->align && !is_a_power_of_2(args->align)) ||
	    (args->to && args->to <= args->from))
		return -EINVAL;
	align = args->align >> space->shift ?: 1;
	wish.window.start = clamped(space, units_up(args->from, space->shift));
	wish.window.end = args->to ? clamped(space, args->to >> space->shift) : tree->end;
	wish.top_down = args->top_down;
	anywhere = !args->from && !args->to && !args->top_down && align <= tree->end - tree->first;
	possible = length <= tree->end - tree->first && set_alignment(space, &wish, align);
	return take(space, possible ? &wish : NULL, anywhere, start);
}
EXPORT_SYMBOL_GPL(buddy_space_alloc);

static __cold int refuse_free(struct buddy_space *space, u64 start, bool was_free)
{
	atomic_long_inc(was_free ? &space->log.double_frees : &space->log.invalid_frees);
	if (__ratelimit(&space->log.limit))
		pr_err("space %s: %s free of %#llx\n", space->log.name,
		       was_free ? "double" : "invalid", (unsigned long long)start);
	return -EINVAL;
}

int buddy_space_free(struct buddy_space *space, u64 start)
{
	unsigned long index = clamped(space, start >> space->shift), flags;
	struct buddy_span range;
	bool was_free, is_range;

	if (index == space->ranges.tree.end || number_of(space, index) != start)
		return refuse_free(space, start, false);
	spin_lock_irqsave(&space->lock, flags);
	was_free = buddy_runs_at(&space->ranges.runs, index, &range);
	is_range = !was_free && range.start == index;
	if (is_range) {
		buddy_ranges_give(&space->ranges, range);
		space->used -= range.end - range.start;
		space->live--;
	}
	spin_unlock_irqrestore(&space->lock, flags);
	return is_range ? 0 : refuse_free(space, start, was_free);
}
EXPORT_SYMBOL_GPL(buddy_space_free);
