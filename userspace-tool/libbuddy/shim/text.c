// SPDX-License-Identifier: GPL-2.0-only
#include <sys/syscall.h>
#include <unistd.h>

#define LINE_BYTES	512

int shim_log_fd = STDERR_FILENO;

void *memchr_inv(const void *memory, int value, size_t size)
{
	const u8 *byte = memory;

	/* Equal to itself one byte on, it is all one value. */
	if (!size || (*byte == (u8)value && !memcmp(byte, byte + 1, size - 1)))
		return NULL;
	while (*byte == (u8)value)
		byte++;
	return (void *)byte;
}

void strscpy(char *to, const char *from, size_t room)
{
	while (--room && *from)
		*to++ = *from++;
	*to = '\0';
}

int vscnprintf(char *text, size_t room, const char *format, va_list args)
{
	return min_t(size_t, vsnprintf(text, room, format, args), room - 1);
}

int scnprintf(char *text, size_t room, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = vscnprintf(text, room, format, args);
	va_end(args);
	return length;
}

/* free() must leave errno alone, also when it complains. write() is a cancellation point. */
static void put(int fd, const char *text, size_t length)
{
	int saved = errno;
	ssize_t done;

	while (length && (done = syscall(SYS_write, fd, text, length)) > 0) {
		text += done;
		length -= done;
	}
	errno = saved;
}

void pr_err(const char *format, ...)
{
	char plain[LINE_BYTES], line[LINE_BYTES], *escaped;
	va_list args;
	int length, i;

	/* The kernel's "%*pE" takes the arguments of "%.*s", and escapes what it prints. */
	scnprintf(plain, sizeof(plain), "buddy: %s", format);
	escaped = strstr(plain, "%*pE");
	if (escaped)
		memcpy(escaped, "%.*s", 4);
	va_start(args, format);
	length = vscnprintf(line, sizeof(line), plain, args);
	va_end(args);
	for (i = 0; i < length - 1; i++)
		line[i] = line[i] >= ' ' && line[i] <= '~' ? line[i] : '?';
	put(shim_log_fd, line, length);
}

void seq_printf(struct seq_file *file, const char *format, ...)
{
	char line[LINE_BYTES];
	va_list args;

	va_start(args, format);
	put(file->fd, line, vscnprintf(line, sizeof(line), format, args));
	va_end(args);
}

void ratelimit_state_init(struct ratelimit_state *state, int interval, int burst)
{
	*state = (struct ratelimit_state){ .interval = interval, .burst = burst };
}

bool __ratelimit(struct ratelimit_state *state)
{
	time_t period = time(NULL) / state->interval;

	if (xchg(&state->period, period) != period)
		WRITE_ONCE(state->printed, 0);
	return __atomic_fetch_add(&state->printed, 1, __ATOMIC_RELAXED) < state->burst;
}
