// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control.h"
#include "debugfs.h"
#include "fields.h"

void control_open(struct control *control)
{
	*control = (struct control){ .fd = debugfs_open("control", O_RDWR) };
}

void control_close(struct control *control)
{
	close(control->fd);
}

/* Returns 0 or an errno. An interrupted write cannot be resumed, so Ctrl-Z waits for its end. */
static int write_all(int fd, const char *text, size_t length)
{
	sigset_t stop, before;
	int error = 0;

	sigemptyset(&stop);
	sigaddset(&stop, SIGTSTP);
	pthread_sigmask(SIG_BLOCK, &stop, &before);
	while (length) {
		ssize_t written = write(fd, text, length);

		if (written <= 0) {
			error = written ? errno : EIO;
			break;
		}
		text += written;
		length -= written;
	}
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return error;
}

/* @first is the kernel's number for the first line of the write. */
static bool complain(struct control *control, const char *line, unsigned long first)
{
	enum status status = STATUS_FAILED;
	unsigned long number;
	int cause = 0;

	if (sscanf(line, "error: line %lu: %n", &number, &cause) == 1)
		status = STATUS_ERROR;
	else if (sscanf(line, "failed: line %lu: %n", &number, &cause) != 1)
		return false;

	if (control->origins && number >= first && number <= control->lines)
		say_at(control->file, control->origins[number - first], "%s", line + cause);
	else
		say("%s", line + cause);
	if (status > control->status)
		control->status = status;
	return true;
}

static void add_text(json_t *result, const char *line)
{
	if (!json_object_get(result, "text"))
		json_object_set_new(result, "text", json_array());
	json_array_append_new(json_object_get(result, "text"), json_string(line));
}

json_t *control_write(struct control *control, const char *text, size_t length)
{
	const unsigned long first = control->lines + 1;
	const int error = write_all(control->fd, text, length);
	char *reply = read_all(control->fd), *rest = reply, *line;
	json_t *results = must(json_array()), *result = NULL;
	bool explained = false;

	if (!reply)
		die("cannot read the module's results: %s", strerror(errno));
	for (size_t i = 0; i < length; i++)
		control->lines += text[i] == '\n';

	while ((line = strsep(&rest, "\n"))) {
		if (!strncmp(line, "line=", strlen("line="))) {
			result = parse_pairs(line);
			json_array_append_new(results, result);
		} else if (result && !strncmp(line, "  ", 2)) {
			add_text(result, line + 2);
		} else {
			explained |= complain(control, line, first);
		}
	}
	free(reply);

	if (error && !(explained && (error == EIO || control->status == STATUS_ERROR)))
		die("the module stopped the script: %s", strerror(error));
	return results;
}

json_t *control_ask(struct control *control, const char *format, ...)
{
	const unsigned long *origins = control->origins;
	json_t *results, *result;
	char line[512];
	va_list args;
	size_t length;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	length = strlen(line);
	line[length++] = '\n';

	control->origins = NULL;
	results = control_write(control, line, length);
	control->origins = origins;
	if (control->status == STATUS_ERROR)
		exit(STATUS_ERROR);

	result = json_incref(json_array_get(results, 0));
	json_decref(results);
	json_object_del(result, "line");
	json_object_del(result, "op");
	return result;
}
