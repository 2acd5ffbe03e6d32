// SPDX-License-Identifier: GPL-2.0-only
/*
 * The input chooses a pool, and then calls, right and wrong. The model is a
 * table of what must be live, which the pool's answers and figures must match.
 */
#include "require.h"

#define SLOTS		32
#define CACHES		4
#define STRIPS		4
#define STRIP_BYTES	SZ_128K

struct entry {
	u8 *ptr;
	size_t requested;
	size_t usable;
	struct buddy_cache *cache;
	u8 filler;
};

static struct model {
	const u8 *input, *end;
	struct buddy_pool *pool;
	struct buddy_pool_args args;
	struct entry entries[SLOTS];
	struct buddy_cache *caches[CACHES];
	struct buddy_cache_args cache_args[CACHES];
	size_t cache_sizes[CACHES];
	unsigned long bad_frees;
} model;

static u8 strips[STRIPS][STRIP_BYTES] __attribute((__aligned__(STRIP_BYTES)));

static unsigned int pick(unsigned int choices)
{
	return model.input < model.end ? *model.input++ % choices : 0;
}

/* From 1 byte to 256 KiB, often beside a power of two. */
static size_t pick_size(void)
{
	size_t size = (size_t)(1 + pick(256)) << pick(11);

	return size + pick(3) - 1 ?: 1;
}

static gfp_t pick_gfp(void)
{
	return pick(4);
}

static bool is_filled(const u8 *ptr, u8 byte, size_t from, size_t to)
{
	return from >= to || !memchr_inv(ptr + from, byte, to - from);
}

static void require_untouched(const u8 *start, size_t size)
{
	for (struct entry *other = model.entries; other < model.entries + SLOTS; other++)
		REQUIRE(!other->ptr || other->ptr >= start + size ||
			other->ptr + other->usable <= start);
}

static void adopt(struct entry *entry, u8 *ptr, size_t requested, size_t align, size_t zeroed_from)
{
	size_t usable = buddy_usable_size(model.pool, ptr);

	entry->ptr = NULL;
	if (!ptr)
		return;
	REQUIRE(usable >= requested && IS_ALIGNED((uintptr_t)ptr, align));
	REQUIRE(!model.args.max_block || requested <= model.args.max_block);
	REQUIRE(is_filled(ptr, 0, zeroed_from, usable));
	require_untouched(ptr, usable);
	*entry = (struct entry){ ptr, requested, usable, entry->cache, entry->filler + 37 };
	memset(ptr, entry->filler, usable);
}

static void release(struct entry *entry)
{
	REQUIRE(!entry->ptr || is_filled(entry->ptr, entry->filler, 0, entry->usable));
	if (entry->cache && pick(2))
		buddy_cache_free(entry->cache, entry->ptr);
	else
		buddy_free(model.pool, entry->ptr);
	entry->ptr = NULL;
	entry->cache = NULL;
}

static size_t zeroed_from(gfp_t gfp, size_t kept)
{
	return gfp & __GFP_ZERO ? kept : SIZE_MAX;
}

static void do_block(struct entry *entry)
{
	size_t size = pick_size(), whole = roundup_pow_of_two(size);
	gfp_t gfp = pick_gfp();
	struct buddy_pool_stats stats;

	release(entry);
	adopt(entry, buddy_block_alloc(model.pool, size, gfp), size, whole, zeroed_from(gfp, 0));
	if (entry->ptr || !(gfp & GFP_KERNEL))
		return;
	/* No false refusal: there is no such block, even with all idle memory given back. */
	buddy_pool_shrink(model.pool);
	buddy_pool_get_stats(model.pool, &stats);
	REQUIRE(stats.largest_free < whole);
}

static void do_alloc(struct entry *entry)
{
	size_t size = pick_size(), align = BIT(pick(18));
	gfp_t gfp = pick_gfp();

	release(entry);
	adopt(entry, align == 1 ? buddy_alloc(model.pool, size, gfp) :
				  buddy_alloc_aligned(model.pool, size, align, gfp),
	      size, max(align, 16UL), zeroed_from(gfp, 0));
}

static void do_realloc(struct entry *entry)
{
	size_t size = pick_size(), align = BIT(pick(14));
	size_t kept = entry->ptr ? min(entry->requested, size) : 0;
	gfp_t gfp = pick_gfp();
	u8 *ptr = buddy_realloc_aligned(model.pool, entry->ptr, size, align, gfp);

	if (entry->ptr && entry->cache) {
		REQUIRE(!ptr);
		model.bad_frees++;
	} else if (ptr) {
		REQUIRE(is_filled(ptr, entry->filler, 0, kept));
		entry->cache = NULL;
		adopt(entry, ptr, size, align, zeroed_from(gfp, kept));
	}
}

static unsigned long count_objects(const struct buddy_cache *cache)
{
	unsigned long count = 0;

	for (struct entry *entry = model.entries; entry < model.entries + SLOTS; entry++)
		count += entry->ptr && entry->cache == cache;
	return count;
}

static void do_object(struct entry *entry)
{
	unsigned int i = pick(CACHES);
	const struct buddy_cache_args *args = &model.cache_args[i];
	size_t size = model.cache_sizes[i];
	gfp_t gfp = pick_gfp();
	unsigned long live;
	u8 *ptr;

	if (!model.caches[i])
		return;
	release(entry);
	live = count_objects(model.caches[i]);
	ptr = buddy_cache_alloc(model.caches[i], gfp);
	REQUIRE(ptr ? !args->limit || live < args->limit : live >= args->reserve);
	REQUIRE(!ptr || !args->boundary ||
		(uintptr_t)ptr % args->boundary + size <= args->boundary);
	entry->cache = ptr ? model.caches[i] : NULL;
	adopt(entry, ptr, size, args->align ?: 8, zeroed_from(gfp, 0));
}

static bool move(void *from, void *to, void *unused)
{
	for (struct entry *entry = model.entries; entry < model.entries + SLOTS; entry++) {
		if (entry->ptr != from || !pick(8))
			continue;
		require_untouched(to, entry->usable);
		entry->ptr = memcpy(to, from, entry->usable);
		return true;
	}
	return false;
}

static void do_cache(struct entry *unused)
{
	unsigned int i = pick(CACHES);
	struct buddy_cache_args *args = &model.cache_args[i];
	struct buddy_cache *cache = model.caches[i];

	if (cache && pick(2)) {
		REQUIRE(buddy_cache_compact(cache) >= 0);
	} else if (cache) {
		REQUIRE(buddy_cache_destroy(cache) == (count_objects(cache) ? -EBUSY : 0));
		model.caches[i] = count_objects(cache) ? cache : NULL;
	} else {
		*args = (struct buddy_cache_args){ .flags = pick(16), .move = move };
		args->align = BIT(pick(15)) / 2;
		args->boundary = pick(4) ? 0 : BIT(pick(18));
		args->limit = pick(4) ? 0 : pick(8);
		args->reserve = pick(4) ? 0 : pick(8);
		model.cache_sizes[i] = pick_size();
		cache = buddy_cache_create(model.pool, "cache", model.cache_sizes[i], args);
		model.caches[i] = IS_ERR(cache) ? NULL : cache;
	}
}

static void do_misuse(struct entry *entry)
{
	struct buddy_cache *cache = model.caches[pick(CACHES)];
	u8 *ptr = entry->ptr + (pick(2) ? pick_size() : -pick_size());

	if (!entry->ptr)
		return;
	if (cache && cache != entry->cache && pick(2)) {
		buddy_cache_free(cache, entry->ptr);
		model.bad_frees++;
		return;
	}
	if (pick(2)) {
		ptr = entry->ptr;
		release(entry);
	}
	for (struct entry *other = model.entries; other < model.entries + SLOTS; other++)
		if (other->ptr == ptr)
			return;
	REQUIRE(!buddy_usable_size(model.pool, ptr));
	buddy_free(model.pool, ptr);
	model.bad_frees++;
}

static void do_region(struct entry *unused)
{
	unsigned int i = pick(STRIPS), call = pick(4);
	struct buddy_range strip = { strips[i] + i * 3000, STRIP_BYTES - i * 9000 };
	struct buddy_range part = { strip.start + pick(64) * SZ_1K, pick_size() };

	if (call == 0)
		buddy_pool_add_region(model.pool, &strip, &part, pick(2));
	else if (call == 1 && !buddy_pool_remove_region(model.pool, &strip))
		require_untouched(strip.start, strip.size);
	else if (call == 2 && !buddy_pool_reserve(model.pool, &part))
		require_untouched(part.start, part.size);
	else if (call == 3)
		buddy_pool_unreserve(model.pool, &part);
}

static void do_upkeep(struct entry *unused)
{
	if (pick(2))
		buddy_pool_shrink(model.pool);
	REQUIRE(!buddy_pool_set_policy(model.pool, pick(2)));
	REQUIRE(!buddy_pool_check(model.pool));
}

static void compare_figures(void)
{
	struct buddy_pool_stats stats;
	size_t requested = 0, live = 0;

	for (struct entry *entry = model.entries; entry < model.entries + SLOTS; entry++) {
		live += !!entry->ptr;
		requested += entry->ptr ? entry->requested : 0;
	}
	buddy_pool_get_stats(model.pool, &stats);
	REQUIRE(stats.live == live);
	REQUIRE(stats.requested == requested);
	REQUIRE(stats.total == stats.used + stats.idle + stats.free && stats.idle <= stats.total);
	REQUIRE(stats.double_frees + stats.invalid_frees == model.bad_frees);
	REQUIRE(!stats.corruptions);
}

static struct buddy_pool *make_pool(void)
{
	struct buddy_pool_args *args = &model.args;
	size_t size = (1 + pick(256)) * PAGE_SIZE;

	args->flags = pick(16);
	args->min_block = pick(2) ? 16 << pick(12) : 0;
	args->max_block = pick(4) ? 0 : 16 << pick(16);
	if (!pick(4)) {
		args->flags |= pick(2) ? BUDDY_REGIONS : BUDDY_SELF_HOSTED;
		size = 0;
	} else if (pick(2)) {
		args->max_size = size * (1 + pick(16));
		args->grow_size = pick(64) * PAGE_SIZE;
	}
	return buddy_pool_create("fuzz", size, args);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static void (*const calls[])(struct entry *entry) = {
		release, do_block, do_alloc, do_realloc, do_object, do_cache, do_misuse, do_region,
		do_upkeep,
	};

	shim_log_fd = getenv("FUZZ_LOG") ? STDERR_FILENO : -1;
	model = (struct model){ .input = data, .end = data + size };
	model.pool = make_pool();
	while (!IS_ERR(model.pool) && model.input < model.end) {
		struct entry *entry = &model.entries[pick(SLOTS)];

		calls[pick(ARRAY_SIZE(calls))](entry);
		compare_figures();
	}
	REQUIRE(IS_ERR(model.pool) || !buddy_pool_check(model.pool));
	for (struct entry *entry = model.entries; entry < model.entries + SLOTS; entry++)
		if (entry->ptr)
			release(entry);
	for (unsigned int i = 0; i < CACHES; i++)
		REQUIRE(!buddy_cache_destroy(model.caches[i]));
	REQUIRE(!buddy_pool_destroy(model.pool));
	REQUIRE(!memory_held);
	return 0;
}
