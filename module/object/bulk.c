// SPDX-License-Identifier: GPL-2.0-only
/* The checks of the fast path, with all that the objects share kept out of the loop. */
#include "object/bulk.h"

/* The leaf that the last object lay in. The objects of one call often share theirs. */
struct cursor {
	unsigned long key;
	const struct buddy_map_leaf *leaf;
	const struct buddy_map_entry *entries;
};

static __always_inline bool seek(struct cursor *cursor, const struct buddy_cache *cache,
				 unsigned int shift, struct buddy_object *object)
{
	if (unlikely(buddy_map_key(object->addr) != cursor->key)) {
		cursor->key = buddy_map_key(object->addr);
		cursor->leaf = buddy_map_guess(&cache->head.map, object->addr);
		if (unlikely(!cursor->leaf))
			return false;
		cursor->entries = buddy_leaf_entry(cursor->leaf, 0);
	}
	object->leaf = cursor->leaf;
	return buddy_entry_state(cursor->entries + buddy_leaf_index(object->addr), cache, shift,
				 object->addr, &object->state);
}

static __always_inline size_t pop_many(const struct buddy_cache *cache, struct buddy_cpu_head *cpu,
				       size_t count, void **objects, size_t clear)
{
	void *const *slot = cpu->slots;
	unsigned int shift = cache->head.shift;
	struct cursor cursor = { ULONG_MAX };
	u16 tag = cpu->tag;
	size_t done;

	if (!slot)
		return 0;
	slot += buddy_cpu_count(cpu);
	count = min_t(size_t, count, buddy_cpu_count(cpu));
	for (done = 0; done < count; done++) {
		struct buddy_object object = { (unsigned long)*--slot };

		if (unlikely(!seek(&cursor, cache, shift, &object) ||
			     READ_ONCE(*object.state) != tag))
			break;
		buddy_state_set_live(object.state, object.addr, true, 0);
		objects[done] = (void *)object.addr;
		if (clear)
			buddy_clear_small(objects[done], clear);
	}
	WRITE_ONCE(cpu->allocs, cpu->allocs + done);
	buddy_cpu_copy_top(cpu, buddy_cpu_count(cpu));
	return done;
}

static size_t push_many(const struct buddy_cache *cache, struct buddy_cpu_head *cpu, size_t count,
			void *const *objects)
{
	void **slots = cpu->slots;
	unsigned int shift = cache->head.shift;
	struct cursor cursor = { ULONG_MAX };
	u16 tag = cpu->tag;
	size_t done;
	u32 slack;

	if (!slots)
		return 0;
	slots += buddy_cpu_count(cpu);
	count = min_t(size_t, count, cpu->room - buddy_cpu_count(cpu));
	for (done = 0; done < count; done++) {
		struct buddy_object object = { (unsigned long)objects[done] };

		if (unlikely(!seek(&cursor, cache, shift, &object) ||
			     !buddy_cpu_is_near(cpu, &object) ||
			     !buddy_state_is_live(object.state, object.addr, true, &slack)))
			break;
		WRITE_ONCE(*object.state, tag);
		WRITE_ONCE(slots[done], (void *)object.addr);
	}
	WRITE_ONCE(cpu->frees, cpu->frees + done);
	buddy_cpu_copy_top(cpu, buddy_cpu_count(cpu));
	return done;
}

/* With @clear, the objects are small and are zeroed here, where the stores overlap the lookups. */
size_t buddy_bulk_alloc(const struct buddy_cache *cache, size_t count, void **objects, bool clear)
{
	struct buddy_cpu_head *cpu;
	size_t done = 0;

	preempt_disable();
	cpu = buddy_cpu_through(cache->head.alloc_gate);
	if (buddy_cpu_enter(cpu, BUDDY_ALLOCATING)) {
		done = clear ? pop_many(cache, cpu, count, objects, cache->head.usable) :
			       pop_many(cache, cpu, count, objects, 0);
		buddy_cpu_leave(cpu);
	}
	preempt_enable();
	return done;
}

size_t buddy_bulk_free(const struct buddy_cache *cache, size_t count, void *const *objects)
{
	struct buddy_cpu_head *cpu;
	size_t done = 0;

	preempt_disable();
	cpu = buddy_cpu_through(cache->head.free_gate);
	if (buddy_cpu_enter(cpu, BUDDY_FREEING)) {
		done = push_many(cache, cpu, count, objects);
		buddy_cpu_leave(cpu);
	}
	preempt_enable();
	return done;
}
