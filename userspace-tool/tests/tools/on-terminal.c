// SPDX-License-Identifier: GPL-2.0-only
/*
 * on-terminal COLUMNS KEYS COMMAND...: runs COMMAND on a terminal of 24 lines,
 * types KEYS once it has printed something, and copies out all that it prints.
 */
#include <err.h>
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct winsize size = { .ws_row = 24 };
	int terminal, status;
	char text[4096];
	ssize_t got;
	pid_t child;

	if (argc < 4)
		errx(2, "usage: on-terminal COLUMNS KEYS COMMAND...");
	size.ws_col = atoi(argv[1]);
	child = forkpty(&terminal, NULL, NULL, &size);
	if (child < 0)
		err(2, "forkpty");
	if (!child) {
		execvp(argv[3], argv + 3);
		err(2, "%s", argv[3]);
	}

	while ((got = read(terminal, text, sizeof(text))) > 0) {
		fwrite(text, 1, got, stdout);
		dprintf(terminal, "%s", argv[2]);
		argv[2] = "";
	}
	waitpid(child, &status, 0);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
