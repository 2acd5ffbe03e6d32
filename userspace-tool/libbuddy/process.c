// SPDX-License-Identifier: GPL-2.0-only
/* The default pool: made by the first call, set up from the environment, reported on at exit. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/size.h"
#include "debugfs/reports.h"
#include "pool/walk.h"
#include "detour.h"
#include "gate.h"
#include "process.h"

/* The address map has 8 bytes for each MiB of this, which mlockall() would count. */
#define MAX_EXPECTED	(64ULL * SZ_1G)
/* After so many, a program that reuses large buffers is better off with a large arena. */
#define MAX_UNMAPPINGS	4

static pthread_once_t once = PTHREAD_ONCE_INIT;
struct buddy_pool *process_pool;
static size_t cap = BUDDY_MAX_SIZE;
static size_t largest_arena;
static bool wants_stats, wants_blocks;

/* A misspelt value is reported, and the default is used: the program must still run. */
static bool read_choice(const char *name, const char *no, const char *yes)
{
	const char *value = secure_getenv(name);

	if (!value || !*value || !strcasecmp(value, no))
		return false;
	if (strcasecmp(value, yes))
		pr_err("%s is '%s' or '%s', not '%.40s'; using '%s'\n", name, no, yes, value, no);
	return !strcasecmp(value, yes);
}

static void read_cap(void)
{
	const char *value = secure_getenv("BUDDY_MAX"), *why;
	size_t size = 0;

	if (!value || !*value)
		return;
	why = buddy_parse_size(value, &size) ?: (size < PAGE_SIZE ? "is less than a page" : NULL);
	if (why)
		pr_err("BUDDY_MAX: '%.40s' %s; the heap has no cap\n", value, why);
	else
		cap = min(ALIGN_DOWN(size, PAGE_SIZE), cap);
}

static rlim_t address_space_limit(void)
{
	struct rlimit space = {}, data = {};

	getrlimit(RLIMIT_AS, &space);
	getrlimit(RLIMIT_DATA, &data);
	return min(space.rlim_cur, data.rlim_cur);
}

bool memory_is_limited(void)
{
	return cap != BUDDY_MAX_SIZE || address_space_limit() != RLIM_INFINITY;
}

void widen_arenas(struct buddy_pool *pool, bool unmapped)
{
	struct buddy_pages *pages = pages_of(pool);
	static atomic_t unmappings;

	if (likely(READ_ONCE(pages->grow_size) == largest_arena))
		return;
	if (unmapped)
		atomic_inc(&unmappings);
	if (READ_ONCE(pages->additions) >= LOCKABLE_BYTES / FIRST_ARENA_BYTES ||
	    atomic_read(&unmappings) >= MAX_UNMAPPINGS)
		WRITE_ONCE(pages->grow_size, largest_arena);
}

/* What the address map is sized for. It serves more, with longer chains. */
static unsigned long expected_pages(void)
{
	u64 memory = (u64)max(sysconf(_SC_PHYS_PAGES), 0L) * getpagesize();

	return min3(memory, (u64)address_space_limit(), (u64)MAX_EXPECTED) >> PAGE_SHIFT;
}

static void make_pool(void)
{
	struct buddy_pool_args args = {};
	struct buddy_pool *pool;
	int saved = errno;
	size_t first;

	/* Best fit scatters small things over all arenas, so more pages stay resident. */
	if (!read_choice("BUDDY_POLICY", "first", "best"))
		args.policy = BUDDY_FIRST_FIT;
	args.flags = (read_choice("BUDDY_DEBUG", "0", "1") ? BUDDY_DEBUG : 0) |
		     (read_choice("BUDDY_WIPE", "0", "1") ? BUDDY_WIPE : 0);
	wants_stats = read_choice("BUDDY_STATS", "0", "1");
	wants_blocks = read_choice("BUDDY_BLOCKS", "0", "1");
	read_cap();
	largest_arena = memory_is_limited() ? SMALL_ARENA_BYTES : ARENA_BYTES;
	/* Empty arenas count towards a cap, and the first can never go. */
	largest_arena = min(largest_arena, rounddown_pow_of_two(max(cap / 16, PAGE_SIZE)));
	args.max_size = cap;
	/* The size of the slabs is chosen for this. */
	args.grow_size = largest_arena;
	first = min_t(size_t, FIRST_ARENA_BYTES, largest_arena);
	pool = buddy_objects_start(expected_pages()) ? ERR_PTR(-ENOMEM) :
						       buddy_pool_create("default", first, &args);
	if (!IS_ERR(pool)) {
		pages_of(pool)->grow_size = first;
		smp_store_release(&process_pool, pool);	/* before any thread has a pass */
	}
	errno = saved;
}

struct buddy_pool *buddy_pool_default(void)
{
	/* Attaching may call calloc(), which must not come back here from inside the once. */
	shim_current();
	pthread_once(&once, make_pool);
	return process_pool;
}

/* Many programs close standard error as they exit, before the report is made. */
static int report_fd = -1;

static void __attribute((constructor)) start(void)
{
	buddy_pool_default();
	detour_prepare();
	watch_forks();
	shim_prepare_fences();
	if (wants_stats || wants_blocks)
		report_fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 100);
}

static void __attribute((destructor)) report(void)
{
	struct buddy_listing blocks = { &buddy_pool_lister, process_pool };
	struct seq_file file = { report_fd, process_pool };
	bool debugged = process_pool && (buddy_pool_flags(process_pool) & BUDDY_DEBUG);

	if ((!debugged && report_fd < 0) || !gate_enter())
		return;
	if (debugged)
		buddy_pool_check(process_pool);
	if (wants_stats) {
		buddy_stats_show(&file, NULL);
		buddy_caches_show(&file, NULL);
	}
	while (wants_blocks && buddy_listing_next(&blocks))
		seq_printf(&file, "%s\n", blocks.line);
	gate_leave();
}
