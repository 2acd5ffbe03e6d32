// SPDX-License-Identifier: GPL-2.0-only
/* The checks of the fast path, with all that the objects share kept out of the loop. */
#include "object/bulk.h"

/* The page that the last object lay in. The objects of one call often share theirs. */
struct cursor {
	unsigned long page;
	u16 *states;
};

/* No page has this address. */
#define NO_PAGE		1UL

/* With @cpu, the page must also be on that CPU's node. */
static __always_inline bool seek(struct cursor *cursor, const struct buddy_cache *cache,
				 const struct buddy_cpu_head *cpu, unsigned long addr)
{
	struct buddy_object first = {};

	if (likely((addr & PAGE_MASK) == cursor->page))
		return true;
	if (unlikely(!buddy_object_find(cache, addr & PAGE_MASK, &first) ||
		     (cpu && !buddy_cpu_is_near(cpu, &first))))
		return false;
	*cursor = (struct cursor){ first.addr, first.state };
	return true;
}

static size_t pop_many(const struct buddy_cache *cache, struct buddy_cpu_head *cpu, size_t count,
		       void **objects)
{
	void *const *slot = cpu->slots + buddy_cpu_count(cpu);
	unsigned int shift = cache->head.shift;
	struct cursor cursor = { NO_PAGE };
	u16 tag = cpu->tag, *state;
	size_t done;

	count = min_t(size_t, count, buddy_cpu_count(cpu));
	for (done = 0; done < count; done++) {
		unsigned long addr = (unsigned long)*--slot;

		if (!seek(&cursor, cache, NULL, addr))
			break;
		state = cursor.states + buddy_state_index(addr, shift);
		if (unlikely(READ_ONCE(*state) != tag))
			break;
		buddy_state_set_live(state, addr, true, 0);
		objects[done] = (void *)addr;
	}
	WRITE_ONCE(cpu->allocs, cpu->allocs + done);
	return done;
}

static size_t push_many(const struct buddy_cache *cache, struct buddy_cpu_head *cpu, size_t count,
			void *const *objects)
{
	void **slots = cpu->slots + buddy_cpu_count(cpu);
	unsigned int shift = cache->head.shift;
	struct cursor cursor = { NO_PAGE };
	u16 tag = cpu->tag, *state;
	size_t done;
	u32 slack;

	count = min_t(size_t, count, cpu->room - buddy_cpu_count(cpu));
	for (done = 0; done < count; done++) {
		unsigned long addr = (unsigned long)objects[done];

		if (!seek(&cursor, cache, cpu, addr))
			break;
		state = cursor.states + buddy_state_index(addr, shift);
		if (unlikely(!buddy_state_is_live(state, addr, true, &slack)))
			break;
		WRITE_ONCE(*state, tag);
		WRITE_ONCE(slots[done], (void *)addr);
	}
	WRITE_ONCE(cpu->frees, cpu->frees + done);
	return done;
}

size_t buddy_bulk_alloc(const struct buddy_cache *cache, size_t count, void **objects)
{
	struct buddy_cpu_head *cpu;
	size_t done = 0;

	preempt_disable();
	cpu = buddy_cpu_through(cache->head.alloc_gate);
	if (buddy_cpu_count(cpu) && buddy_cpu_enter(cpu, BUDDY_ALLOCATING)) {
		done = pop_many(cache, cpu, count, objects);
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
	if (cpu->room && buddy_cpu_enter(cpu, BUDDY_FREEING)) {
		done = push_many(cache, cpu, count, objects);
		buddy_cpu_leave(cpu);
	}
	preempt_enable();
	return done;
}
