// SPDX-License-Identifier: GPL-2.0-only
/* Random use of a pool. Each allocation describes itself, so any caller can verify and free it. */
#include <linux/sizes.h>

#include "debugfs/pattern.h"
#include "debugfs/trigger/stress.h"
#include "pool/caches.h"
#include "pool/pool.h"

#define MOVABLE_SIZE	96
#define CONSTRUCTED	0xc7

enum { FROM_HEAP = STRESS_CACHES, FROM_MOVABLE };

static const size_t cache_sizes[STRESS_CACHES] = { 24, 200, 3000 };

struct label {
	u32 size;
	u16 source;	/* a cache's index, or one of the above */
	u16 tag;	/* seeds the pattern; a movable object's place in the table */
};

static u32 below(struct stress_actor *actor, u32 limit)
{
	return prandom_u32_state(&actor->random) % limit;
}

static u64 seed_of(const struct label *label)
{
	return (u64)label->tag << 32;
}

static void *stamp(struct label *label, size_t size, unsigned int source, unsigned int tag)
{
	if (label) {
		*label = (struct label){ size, source, tag };
		buddy_pattern_fill(label + 1, size - sizeof(*label), seed_of(label));
	}
	return label;
}

static bool expect(struct stress_world *world, bool holds)
{
	if (!holds)
		atomic_long_inc(&world->corrupt);
	return holds;
}

static bool verify(struct stress_world *world, const struct label *label, size_t size)
{
	bool fits = size >= sizeof(*label) && size <= buddy_usable_size(world->pool, label);
	size_t body = size - sizeof(*label);

	return expect(world, fits && buddy_pattern_holds(label + 1, body, seed_of(label)));
}

/* The first cache has a constructor, and its objects go back as they came. */
static void construct(void *object, void *unused)
{
	memset(object, CONSTRUCTED, cache_sizes[0]);
}

static void destruct(void *object, void *world)
{
	expect(world, !memchr_inv(object, CONSTRUCTED, cache_sizes[0]));
}

static void drop(struct stress_world *world, struct label *label)
{
	unsigned int source;
	bool by_rcu;

	if (!label || !verify(world, label, label->size))
		return;
	source = label->source;
	/* Seldom, or the pool would be full of what waits. */
	by_rcu = label->tag % 256 == 255;
	if (!source)
		construct(label, NULL);
	if (by_rcu)
		buddy_free_rcu(world->pool, label);
	else if (source < STRESS_CACHES)
		buddy_cache_free(world->caches[source], label);
	else
		buddy_free(world->pool, label);
}

/* Small sizes are the likeliest, and an interrupt has no time for large ones. */
static size_t some_size(struct stress_actor *actor)
{
	u32 limit = below(actor, 8) ? SZ_512 : SZ_8K;

	if (!actor->in_interrupt && !below(actor, 128))
		limit = SZ_256K;
	return sizeof(struct label) + below(actor, limit);
}

static gfp_t some_gfp(struct stress_actor *actor)
{
	return actor->in_interrupt || !below(actor, 4) ? GFP_ATOMIC : GFP_KERNEL;
}

static void *make(struct stress_actor *actor)
{
	struct stress_world *world = actor->world;
	unsigned int source = below(actor, 2 * STRESS_CACHES + 2), tag = below(actor, U16_MAX);
	size_t size = some_size(actor), align = 1;
	gfp_t gfp = some_gfp(actor);
	void *ptr;

	if (source < STRESS_CACHES) {
		ptr = buddy_cache_alloc(world->caches[source], gfp);
		if (ptr && !source)
			destruct(ptr, world);
		return stamp(ptr, cache_sizes[source], source, tag);
	}
	if (source == FROM_HEAP) {
		align = roundup_pow_of_two(size);
		ptr = buddy_block_alloc(world->pool, size, gfp);
	} else if (source == FROM_HEAP + 1) {
		align = BIT(below(actor, 14));
		ptr = buddy_alloc_aligned(world->pool, size, align, gfp | __GFP_ZERO);
		expect(world, !ptr || !memchr_inv(ptr, 0, size));
	} else {
		ptr = buddy_alloc(world->pool, size, gfp);
	}
	expect(world, IS_ALIGNED((unsigned long)ptr, align));
	return stamp(ptr, size, FROM_HEAP, tag);
}

static void *resize(struct stress_actor *actor, struct label *old)
{
	size_t size = some_size(actor);
	struct label *new = buddy_realloc(actor->world->pool, old, size, some_gfp(actor));

	if (!new) {
		actor->refused++;
		return old;
	}
	verify(actor->world, new, min_t(size_t, new->size, size));
	return stamp(new, size, FROM_HEAP, new->tag + 1);
}

/* Put a new object, or none, at a place in the table that compaction keeps up to date. */
static void replace_movable(struct stress_actor *actor)
{
	struct stress_world *world = actor->world;
	unsigned int place = below(actor, STRESS_MOVABLES);
	void *object = below(actor, 2) ? buddy_cache_alloc(world->movable, some_gfp(actor)) : NULL;
	unsigned long flags;

	spin_lock_irqsave(&world->movables_lock, flags);
	stamp(object, MOVABLE_SIZE, FROM_MOVABLE, place);
	swap(object, world->movables[place]);
	spin_unlock_irqrestore(&world->movables_lock, flags);
	drop(world, object);
}

static bool move(void *from, void *to, void *data)
{
	const struct label *label = from;
	struct stress_world *world = data;
	unsigned long flags;
	unsigned int place;
	bool known;

	spin_lock_irqsave(&world->movables_lock, flags);
	place = READ_ONCE(label->tag) % STRESS_MOVABLES;
	known = world->movables[place] == from;
	if (known)
		world->movables[place] = memcpy(to, from, MOVABLE_SIZE);
	spin_unlock_irqrestore(&world->movables_lock, flags);
	return known;
}

void buddy_stress_step(struct stress_actor *actor)
{
	void **slot = &actor->slots[below(actor, STRESS_SLOTS)];
	struct stress_world *world = actor->world;
	unsigned int choice = below(actor, 16);
	struct label *label = *slot;

	actor->ops++;
	if (!choice) {
		replace_movable(actor);
	} else if (!label) {
		*slot = make(actor);
		actor->refused += !*slot;
	} else if (choice < 4 && !actor->in_interrupt) {
		*slot = xchg(&world->mailbox[below(actor, STRESS_SLOTS)], label);
	} else if (choice < 7 && label->source == FROM_HEAP) {
		*slot = resize(actor, label);
	} else {
		drop(world, label);
		*slot = NULL;
	}
}

static void drop_all(struct stress_world *world, void **slots, unsigned int count)
{
	while (count--)
		drop(world, slots[count]);
}

void buddy_stress_leave(struct stress_actor *actor)
{
	drop_all(actor->world, actor->slots, STRESS_SLOTS);
}

/* After an error, buddy_stress_clear() still undoes what was done. */
int buddy_stress_make_caches(struct stress_world *world)
{
	const struct buddy_cache_args constructed = { .ctor = construct,
						      .dtor = destruct,
						      .data = world };
	const struct buddy_cache_args movable = { .move = move, .data = world };
	char name[BUDDY_NAME_MAX];
	unsigned int i;

	spin_lock_init(&world->movables_lock);
	for (i = 0; i < STRESS_CACHES; i++) {
		snprintf(name, sizeof(name), "stress-%zu", cache_sizes[i]);
		world->caches[i] = buddy_cache_create(world->pool, name, cache_sizes[i],
						      i ? NULL : &constructed);
		if (IS_ERR(world->caches[i]))
			return PTR_ERR(world->caches[i]);
	}
	world->movable = buddy_cache_create(world->pool, "stress-movable", MOVABLE_SIZE, &movable);
	return PTR_ERR_OR_ZERO(world->movable);
}

static void drop_cache(struct buddy_cache *cache)
{
	if (!IS_ERR_OR_NULL(cache))
		buddy_cache_abandon(cache);
}

void buddy_stress_clear(struct stress_world *world)
{
	unsigned int i;

	drop_all(world, world->mailbox, STRESS_SLOTS);
	drop_all(world, world->movables, STRESS_MOVABLES);
	for (i = 0; i < STRESS_CACHES; i++)
		drop_cache(world->caches[i]);
	drop_cache(world->movable);
}
