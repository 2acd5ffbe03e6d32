/* SPDX-License-Identifier: GPL-2.0-only */
/* Strings, the log and report files. None of it calls malloc(). */
#ifndef BUDDY_SHIM_TEXT_H
#define BUDDY_SHIM_TEXT_H

#include <ctype.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

void *memchr_inv(const void *memory, int value, size_t size);
void strscpy(char *to, const char *from, size_t room);
__printf(3, 0) int vscnprintf(char *text, size_t room, const char *format, va_list args);
__printf(3, 4) int scnprintf(char *text, size_t room, const char *format, ...);

static inline int hex_to_bin(unsigned char digit)
{
	return isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;
}

/* Where the log goes: standard error, or nowhere if negative. */
extern int shim_log_fd;

__printf(1, 2) void pr_err(const char *format, ...);

#define pr_warn			pr_err
#define WARN_ON_ONCE(condition)	(unlikely(condition) && (abort(), true))

#define DEFAULT_RATELIMIT_INTERVAL	5
#define DEFAULT_RATELIMIT_BURST		10

struct ratelimit_state {
	time_t interval;
	time_t period;
	int burst;
	int printed;
};

void ratelimit_state_init(struct ratelimit_state *state, int interval, int burst);
bool __ratelimit(struct ratelimit_state *state);

/* A report goes straight to a file descriptor. */
struct seq_file {
	int fd;
	void *private;
};

__printf(2, 3) void seq_printf(struct seq_file *file, const char *format, ...);

#define seq_puts(file, text)	seq_printf(file, "%s", text)
#define seq_putc(file, letter)	seq_printf(file, "%c", letter)
#define seq_has_overflowed(...)	false

#define match_wildcard(glob, text)	(!fnmatch(glob, text, 0))

#endif /* BUDDY_SHIM_TEXT_H */
