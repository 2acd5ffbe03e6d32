// SPDX-License-Identifier: GPL-2.0-only
/* A script's caches: making them, bulk calls, and compaction. */
#include <linux/bsearch.h>
#include <linux/sort.h>
#include <linux/string.h>

#include "base/name.h"
#include "debugfs/script/command.h"
#include "object/cache.h"
#include "pool/caches.h"

#define MAX_BULK	SZ_64K

struct mover_entry {
	const void *origin;
	struct buddy_name *name;
};

/* A cache's objects by address, so that the move callback can find an object's name. */
struct buddy_mover {
	const struct buddy_name *source;
	unsigned long moved;
	size_t count;
	struct mover_entry entries[];
};

static void construct(void *object, void *data)
{
	const struct buddy_name *name = data;

	memset(object, BUDDY_CONSTRUCTED, name->cache.size);
}

static int by_origin(const void *left, const void *right)
{
	const struct mover_entry *a = left, *b = right;

	return (a->origin > b->origin) - (a->origin < b->origin);
}

static bool move(void *from, void *to, void *data)
{
	const struct buddy_name *source = data;
	struct buddy_mover *mover = source->cache.mover;
	const struct mover_entry key = { from };
	struct mover_entry *entry =
		bsearch(&key, mover->entries, mover->count, sizeof(key), by_origin);

	if (!entry || entry->name->memory.ptr != from)
		return false;
	memcpy(to, from, entry->name->memory.size);
	if (source->cache.constructed)
		construct(from, data);
	entry->name->memory.ptr = to;
	mover->moved++;
	return true;
}

void buddy_do_cache(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	size_t size = buddy_arg_size(script, "the size");
	struct buddy_cache_args args = {};
	struct buddy_cache *cache;
	struct buddy_pool *pool;
	struct buddy_name *name;

	args.flags = buddy_opt_flags(script);
	args.flags |= buddy_opt_switch(script, "typesafe", false) ? BUDDY_TYPESAFE_BY_RCU : 0;
	args.align = buddy_opt_size(script, "align", 0);
	args.boundary = buddy_opt_size(script, "boundary", 0);
	args.limit = buddy_opt_size(script, "limit", 0);
	args.reserve = buddy_opt_size(script, "reserve", 0);
	args.ctor = buddy_opt_switch(script, "ctor", false) ? construct : NULL;
	args.move = buddy_opt_switch(script, "movable", false) ? move : NULL;
	pool = buddy_script_pool(script);
	name = pool ? buddy_name_claim(script, BUDDY_NAME_CACHE, text) : NULL;
	if (!name)
		return;

	args.data = name;
	name->cache.size = size;
	name->cache.constructed = args.ctor;
	cache = buddy_cache_create(pool, text, size, &args);
	if (IS_ERR(cache)) {
		buddy_result_errno(script, PTR_ERR(cache));
		return;
	}
	name->cache.cache = cache;
	name->live = true;
	buddy_result(script, "stride", cache->stride);
	buddy_result(script, "slab_size", cache->slab_size);
	buddy_result(script, "per_slab", cache->per_slab);
}

void buddy_cache_drop(struct buddy_script *script, struct buddy_name *name, void *unused)
{
	buddy_cache_abandon(name->cache.cache);
	name->live = false;
}

static struct buddy_name *arg_cache(struct buddy_script *script)
{
	return buddy_name_known(script, BUDDY_NAME_CACHE, buddy_arg_word(script, "a cache"));
}

void buddy_do_destroy(struct buddy_script *script)
{
	struct buddy_name *name = arg_cache(script);
	int err;

	if (!buddy_args_done(script))
		return;
	err = buddy_cache_destroy(name->cache.cache);
	name->live = err;
	buddy_result_errno(script, err);
}

struct bulk {
	struct buddy_name *source;
	size_t count;
	gfp_t gfp;
	struct buddy_name **names;
	void **objects;
};

static struct buddy_name *bulk_name(struct buddy_script *script, const struct bulk *bulk,
				    const char *stem, size_t i, bool freeing)
{
	char text[2 * BUDDY_NAME_MAX];
	struct buddy_name *name;

	snprintf(text, sizeof(text), "%s.%zu", stem, i);
	if (buddy_name_check(text)) {
		buddy_reject(script, "'%s': %s", text, buddy_name_check(text));
		return NULL;
	}
	if (!freeing)
		return buddy_name_claim(script, BUDDY_NAME_MEMORY, text);
	name = buddy_name_known(script, BUDDY_NAME_MEMORY, text);
	if (name && (!name->live || name->memory.source != bulk->source))
		buddy_reject(script, "'%s' is no live object of %s", text, bulk->source->text);
	return name;
}

static void run_bulk(struct buddy_script *script, bool freeing,
		     void (*act)(struct buddy_script *script, const struct bulk *bulk))
{
	const char *stem = buddy_arg_name(script, "a name");
	struct bulk bulk = { .source = arg_cache(script) };
	size_t i;

	bulk.count = buddy_arg_size(script, "the count");
	bulk.gfp = freeing ? 0 : buddy_opt_gfp(script);
	if (!bulk.count || bulk.count > MAX_BULK)
		buddy_reject(script, "the count must be from 1 to %d", MAX_BULK);
	if (!buddy_args_done(script))
		return;

	bulk.names = kvcalloc(bulk.count, sizeof(*bulk.names), GFP_KERNEL);
	bulk.objects = kvcalloc(bulk.count, sizeof(*bulk.objects), GFP_KERNEL);
	if (!bulk.names || !bulk.objects)
		buddy_reject(script, "the kernel has no memory for the list of objects");
	for (i = 0; i < bulk.count && !script->rejected; i++)
		bulk.names[i] = bulk_name(script, &bulk, stem, i, freeing);
	if (!script->rejected)
		act(script, &bulk);
	kvfree(bulk.names);
	kvfree(bulk.objects);
}

static void alloc_bulk(struct buddy_script *script, const struct bulk *bulk)
{
	struct buddy_cache *cache = bulk->source->cache.cache;
	size_t count = buddy_cache_alloc_bulk(cache, bulk->gfp, bulk->count, bulk->objects), i;

	for (i = 0; i < bulk->count; i++) {
		script->summary.ops++;
		bulk->names[i]->memory.source = bulk->source;
		buddy_memory_adopt(script, bulk->names[i], count ? bulk->objects[i] : NULL,
				   cache->head.size, bulk->gfp & __GFP_ZERO ? 0 : SIZE_MAX);
	}
	script->summary.failed += bulk->count - count;
	buddy_result(script, "count", count);
	buddy_result_errno(script, count ? 0 : -ENOMEM);
}

static void free_bulk(struct buddy_script *script, const struct bulk *bulk)
{
	size_t i;

	for (i = 0; i < bulk->count; i++) {
		buddy_memory_retire(script, bulk->names[i]);
		bulk->objects[i] = bulk->names[i]->memory.ptr;
	}
	script->summary.ops += bulk->count;
	buddy_cache_free_bulk(bulk->source->cache.cache, bulk->count, bulk->objects);
}

void buddy_do_bulk(struct buddy_script *script)
{
	run_bulk(script, false, alloc_bulk);
}

void buddy_do_free_bulk(struct buddy_script *script)
{
	run_bulk(script, true, free_bulk);
}

static void list_object(struct buddy_script *script, struct buddy_name *name, void *data)
{
	struct buddy_mover *mover = data;

	if (name->memory.source == mover->source)
		mover->entries[mover->count++] = (struct mover_entry){ name->memory.ptr, name };
}

static void compact(struct buddy_script *script, struct buddy_name *source,
		    struct buddy_mover *mover)
{
	struct buddy_cache_stats stats;
	long released;
	size_t i;

	mover->source = source;
	buddy_names_visit(script, BUDDY_NAME_MEMORY, list_object, mover);
	sort(mover->entries, mover->count, sizeof(mover->entries[0]), by_origin, NULL);
	source->cache.mover = mover;
	released = buddy_cache_compact(source->cache.cache);
	source->cache.mover = NULL;
	if (released < 0) {
		buddy_result_errno(script, released);
		return;
	}
	for (i = 0; i < mover->count; i++) {
		const struct buddy_name *name = mover->entries[i].name;

		buddy_memory_verify(script, name, name->memory.ptr, name->memory.size);
	}
	buddy_cache_get_stats(source->cache.cache, &stats);
	buddy_result(script, "moved", mover->moved);
	buddy_result(script, "released", released);
	buddy_result(script, "slabs", stats.slabs);
}

void buddy_do_compact(struct buddy_script *script)
{
	struct buddy_name *source = arg_cache(script);
	struct buddy_mover *mover;

	if (!buddy_args_done(script))
		return;
	mover = kvzalloc(struct_size(mover, entries, script->names.count), GFP_KERNEL);
	if (mover)
		compact(script, source, mover);
	else
		buddy_result_errno(script, -ENOMEM);
	kvfree(mover);
}
