// SPDX-License-Identifier: GPL-2.0-only
/* glibc's own allocator is locked last of all in a fork, so it is safe to wait for. */
#include <malloc.h>
#include <unistd.h>

#include "pool/pool.h"
#include "detour.h"
#include "process.h"

/* Just below the memory. */
struct header {
	void *start;
	size_t size;
	uintptr_t seal;
} __attribute((__aligned__(16)));

struct late_free {
	struct late_free *next;
	void *ptr;
};

static struct late_free *late_frees;
static pthread_mutex_t catch_up_lock = PTHREAD_MUTEX_INITIALIZER;
static bool catching_up;
static size_t live_bytes;
static uintptr_t first_break = ULONG_MAX;

static uintptr_t seal_of(const void *ptr)
{
	return ~((uintptr_t)ptr ^ (uintptr_t)&live_bytes);
}

void detour_prepare(void)
{
	/* Or glibc would reserve 64 MiB of address space for each thread that it serves. */
	mallopt(M_ARENA_MAX, 1);
	first_break = (uintptr_t)sbrk(0);
	/* Its heap starts now, since a limit may leave no room for one by the time of a fork. */
	__libc_free(__libc_malloc(1));
}

void *detour_alloc(size_t size, size_t align)
{
	size_t front = ALIGN(sizeof(struct header), align);
	const struct buddy_pool *pool = READ_ONCE(process_pool);
	size_t wanted = size_add(READ_ONCE(live_bytes), size);
	void *start = NULL;

	if (!pool || size_add(wanted, READ_ONCE(pages_of(pool)->total) -
				      READ_ONCE(pages_of(pool)->free)) <= pages_of(pool)->max_size)
		start = __libc_memalign(max_t(size_t, align, 16), size_add(front, size));
	if (!start)
		return NULL;
	((struct header *)(start + front))[-1] =
		(struct header){ start, size, seal_of(start + front) };
	__atomic_add_fetch(&live_bytes, size, __ATOMIC_RELAXED);
	return start + front;
}

/* A bad pointer may have nothing below it. Within glibc's heap, no system call has to tell. */
static bool read_header(struct header *copy, const void *header)
{
	if ((uintptr_t)header < first_break || header > sbrk(0) - sizeof(*copy))
		return !shim_peek(copy, header, sizeof(*copy));
	memcpy(copy, header, sizeof(*copy));
	return true;
}

static struct header *header_of(const void *ptr)
{
	struct header *header = (struct header *)ptr - 1, copy;
	int saved = errno;
	bool ours;

	if (likely(!READ_ONCE(live_bytes)))
		return NULL;
	ours = !detour_peek_size(ptr) && read_header(&copy, header) && copy.seal == seal_of(ptr);
	errno = saved;
	return ours ? header : NULL;
}

size_t detour_size(const void *ptr)
{
	const struct header *header = header_of(ptr);

	return header ? header->size : 0;
}

bool detour_free(void *ptr)
{
	struct header *header = header_of(ptr);

	if (!header)
		return false;
	WRITE_ONCE(header->seal, 0);
	__atomic_sub_fetch(&live_bytes, header->size, __ATOMIC_RELAXED);
	__libc_free(header->start);
	return true;
}

/*
 * What describes a live allocation does not change, so this needs no lock. The thread may
 * have no CPU, and cannot get one during a fork.
 */
size_t detour_peek_size(const void *ptr)
{
	const struct buddy_pool *pool = process_pool;
	unsigned long addr = (unsigned long)ptr;
	const struct buddy_track *track;
	const struct buddy_cache *cache;
	const struct buddy_arena *arena;
	size_t size = 0;

	shim_pin();
	arena = pool ? buddy_pages_find(pages_of(pool), addr) : NULL;
	if (arena) {
		track = buddy_track_at(arena, &pages_of(pool)->geometry, addr);
		cache = buddy_cache_at(arena, addr);
		if (buddy_track_is_of(track, addr) && track->front_shift)
			size = track->size;
		else
			size = cache ? cache->stride : buddy_arena_page(arena, addr)->size;
	}
	shim_unpin();
	return size;
}

bool detour_free_later(void *ptr)
{
	struct late_free *first, *late = __libc_malloc(sizeof(*late));

	if (!late)
		return false;
	late->ptr = ptr;
	do {
		first = READ_ONCE(late_frees);
		late->next = first;
	} while (cmpxchg(&late_frees, first, late) != first);
	return true;
}

void detour_catch_up(struct buddy_pool *pool)
{
	struct late_free *late, *next;

	/* Pairs with the xchg() below: a list that is gone may not have reached the pool yet. */
	if (likely(!smp_load_acquire(&late_frees) && !smp_load_acquire(&catching_up)))
		return;
	pthread_mutex_lock(&catch_up_lock);
	WRITE_ONCE(catching_up, true);
	for (late = xchg(&late_frees, NULL); late; late = next) {
		next = late->next;
		buddy_free(pool, late->ptr);
		__libc_free(late);
	}
	smp_store_release(&catching_up, false);	/* after the frees */
	pthread_mutex_unlock(&catch_up_lock);
}
