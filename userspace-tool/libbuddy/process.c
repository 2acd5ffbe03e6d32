// SPDX-License-Identifier: GPL-2.0-only
/* The default pool: made by the first call, set up from the environment, reported on at exit. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "debugfs/reports.h"
#include "pool/pool.h"
#include "detour.h"
#include "process.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
struct buddy_pool *process_pool;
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

static rlim_t address_space_limit(void)
{
	struct rlimit space = {}, data = {};

	getrlimit(RLIMIT_AS, &space);
	getrlimit(RLIMIT_DATA, &data);
	return min(space.rlim_cur, data.rlim_cur);
}

bool address_space_is_limited(void)
{
	return address_space_limit() != RLIM_INFINITY;
}

/* What the address map is sized for. It serves more, with longer chains. */
static unsigned long expected_pages(void)
{
	u64 memory = (u64)max(sysconf(_SC_PHYS_PAGES), 0L) * getpagesize();

	return min_t(u64, memory, address_space_limit()) >> PAGE_SHIFT;
}

static void make_pool(void)
{
	struct buddy_pool_args args = { .max_size = BUDDY_MAX_SIZE };
	bool limited = address_space_is_limited();
	struct buddy_pool *pool;
	int saved = errno;

	/* Best fit scatters small things over all arenas, so more pages stay resident. */
	if (!read_choice("BUDDY_POLICY", "first", "best"))
		args.policy = BUDDY_FIRST_FIT;
	args.flags = (read_choice("BUDDY_DEBUG", "0", "1") ? BUDDY_DEBUG : 0) |
		     (read_choice("BUDDY_WIPE", "0", "1") ? BUDDY_WIPE : 0);
	wants_stats = read_choice("BUDDY_STATS", "0", "1");
	wants_blocks = read_choice("BUDDY_BLOCKS", "0", "1");
	args.grow_size = limited ? SMALL_ARENA_BYTES : ARENA_BYTES;
	if (buddy_objects_start(expected_pages()))
		abort();
	pool = buddy_pool_create("default", args.grow_size, &args);
	if (IS_ERR(pool))
		abort();
	smp_store_release(&process_pool, pool);	/* before any thread has a pass */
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
	struct seq_file file = { report_fd, process_pool };

	if (buddy_pool_flags(process_pool) & BUDDY_DEBUG)
		buddy_pool_check(process_pool);
	if (wants_stats) {
		buddy_stats_show(&file, NULL);
		buddy_caches_show(&file, NULL);
	}
	if (wants_blocks)
		buddy_blocks_show(&file, NULL);
}
