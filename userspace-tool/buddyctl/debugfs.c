// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "debugfs.h"
#include "fields.h"

#define USUAL_MOUNT "/sys/kernel/debug"

char *find_mount(const char *type)
{
	FILE *mounts = setmntent("/proc/mounts", "re");
	const struct mntent *entry;
	char *dir = NULL;

	if (!mounts)
		return NULL;
	while (!dir && (entry = getmntent(mounts)))
		if (!strcmp(entry->mnt_type, type))
			dir = must(strdup(entry->mnt_dir));
	endmntent(mounts);
	return dir;
}

char *read_all(int fd)
{
	size_t length = 0, room = 4096;
	char *text = must(malloc(room));
	ssize_t got;

	while ((got = read(fd, text + length, room - length - 1))) {
		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0) {
			free(text);
			return NULL;
		}
		length += got;
		if (length > room / 2) {
			room *= 2;
			text = must(realloc(text, room));
		}
	}
	text[length] = '\0';
	return text;
}

bool kernel_locked_down(void)
{
	FILE *file = fopen("/sys/kernel/security/lockdown", "re");
	char modes[64];
	bool locked;

	if (!file)
		return false;
	locked = fgets(modes, sizeof(modes), file) && !strstr(modes, "[none]");
	fclose(file);
	return locked;
}

/* Names the first thing that the user has to put right. */
static _Noreturn void advise(const char *name, int error)
{
	if (!access("/sys/module", F_OK) && access("/sys/module/buddy", F_OK))
		die("the buddy module is not loaded; run 'modprobe buddy' or 'insmod buddy.ko'%s",
		    kernel_locked_down() ? " (signed, as the kernel is locked down)" : "");
	if (!find_mount("debugfs"))
		die("debugfs is not mounted; run 'mount -t debugfs none " USUAL_MOUNT "'");
	if (geteuid())
		die("only root may use the module's files; run this with sudo");
	if (error == EPERM)
		die("the kernel is locked down, which closes debugfs; %s",
		    "boot without Secure Boot and without lockdown=");
	if (error == ENOENT)
		die("the module has no debugfs file '%s'; was it configured out?", name);
	die("cannot use the module's file '%s': %s", name, strerror(error));
}

static int try_open(const char *name, int flags)
{
	char *mount = find_mount("debugfs"), path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/buddy/%s", mount ?: USUAL_MOUNT, name);
	free(mount);
	return open(path, flags | O_CLOEXEC);
}

int debugfs_open(const char *name, int flags)
{
	int fd = try_open(name, flags);

	if (fd < 0)
		advise(name, errno);
	return fd;
}

/* debugfs answers EIO for a file that was removed while it was open. */
static char *read_file(const char *name, bool may_vanish)
{
	int fd = try_open(name, O_RDONLY);
	char *text = fd < 0 ? NULL : read_all(fd);

	if (!text && !(may_vanish && (errno == ENOENT || errno == EIO)))
		advise(name, errno);
	if (fd >= 0)
		close(fd);
	return text;
}

json_t *read_pools(void)
{
	char *text = read_file("stats", false);
	json_t *pools = parse_table(text, NULL);

	free(text);
	return pools;
}

void require_pool(const char *pool)
{
	json_t *pools = read_pools(), *row;
	bool found = false;
	size_t i;

	json_array_foreach(pools, i, row)
		found |= !strcmp(get_string(row, "pool"), pool);
	json_decref(pools);
	if (!found)
		die("there is no pool '%s'; 'buddyctl stats' lists the pools", pool);
}

char *read_pool_file(const char *pool, const char *name)
{
	char path[NAME_MAX];

	snprintf(path, sizeof(path), "pools/%s/%s", pool, name);
	return read_file(path, true);
}

json_t *read_pool_stats(const char *pool)
{
	char *text = read_pool_file(pool, "stats");
	json_t *stats = text ? parse_settings(text) : NULL;

	free(text);
	return stats;
}

json_t *read_pool_caches(const char *pool)
{
	char *text = read_pool_file(pool, "caches");
	json_t *caches = text ? parse_table(text, NULL) : NULL;

	free(text);
	return caches;
}

json_t *read_pool_blocks(const char *pool)
{
	char *text = read_pool_file(pool, "blocks");
	json_t *blocks, *totals = NULL;

	if (!text)
		return NULL;
	blocks = parse_table(text, &totals);
	free(text);
	return must(json_pack("{s:s, s:o, s:o?}", "pool", pool, "blocks", blocks,
			      "totals", totals));
}

char *read_space_file(const char *space, const char *name)
{
	char path[NAME_MAX];

	snprintf(path, sizeof(path), "spaces/%s/%s", space, name);
	return strchr(space, '/') ? NULL : read_file(path, true);
}

json_t *gather(const char *pool, json_t *(*read_rows)(const char *pool))
{
	json_t *all = must(json_array()), *pools = read_pools(), *entry, *row;
	size_t i, j;

	if (pool)
		require_pool(pool);
	json_array_foreach(pools, i, entry) {
		const char *name = get_string(entry, "pool");
		json_t *rows = !pool || !strcmp(name, pool) ? read_rows(name) : NULL;

		json_array_foreach(rows, j, row) {
			json_t *named = must(json_pack("{ss}", "pool", name));

			json_object_update(named, row);
			json_array_append_new(all, named);
		}
		json_decref(rows);
	}
	json_decref(pools);
	return all;
}

void *unless_gone(void *report, const char *pool)
{
	if (!report)
		die("the pool '%s' has just been destroyed", pool);
	return report;
}
