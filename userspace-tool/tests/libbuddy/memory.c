// SPDX-License-Identifier: GPL-2.0-only
/*
 * In place of the library's metadata.c and process.c. Metadata comes from the
 * real malloc(), so that a sanitizer watches it. The allocator's calls to
 * mmap() and munmap() are renamed to the two here.
 */
#include <malloc.h>
#include <sys/mman.h>

#include "object/objects.h"
#include "../../libbuddy/process.h"

pthread_mutex_t shim_metadata_lock = PTHREAD_MUTEX_INITIALIZER;	/* only fork() takes it */

unsigned long fail_nth;
size_t memory_limit = 4UL * SZ_1G;
size_t memory_held;
bool memory_was_refused;

struct buddy_pool *process_pool;

struct buddy_pool *buddy_pool_default(void)
{
	return process_pool;
}

/* So that no mapping is kept as a spare, which would count as held. */
bool memory_is_limited(void)
{
	return true;
}

static bool is_granted(size_t size)
{
	if ((!fail_nth || --fail_nth) && size_add(READ_ONCE(memory_held), size) <= memory_limit)
		return true;
	WRITE_ONCE(memory_was_refused, true);
	return false;
}

static void hold(ssize_t size)
{
	__atomic_add_fetch(&memory_held, size, __ATOMIC_RELAXED);
}

void *shim_zalloc(size_t size)
{
	void *memory;

	if (!is_granted(size) || posix_memalign(&memory, 64, size))
		return NULL;
	hold(malloc_usable_size(memory));
	return memset(memory, 0, size);
}

void kfree(const void *ptr)
{
	hold(-malloc_usable_size((void *)ptr));
	free((void *)ptr);
}

void *rationed_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	void *memory = MAP_FAILED;

	if (is_granted(size))
		memory = mmap(address, size, protection, flags, fd, offset);
	if (memory != MAP_FAILED)
		hold(size);
	return memory;
}

int rationed_munmap(void *memory, size_t size)
{
	hold(-size);
	return munmap(memory, size);
}

/* What this takes is never given back, so it does not count as held. */
static void __attribute((constructor)) start(void)
{
	if (buddy_objects_start(memory_limit >> PAGE_SHIFT))
		abort();
	memory_held = 0;
}

void *alloc_pages_exact(size_t size, gfp_t gfp)
{
	void *memory;

	return posix_memalign(&memory, roundup_pow_of_two(size), size) ? NULL : memory;
}
