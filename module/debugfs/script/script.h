/* SPDX-License-Identifier: GPL-2.0-only */
/* The script interpreter: bytes in, result lines out. It knows nothing of files. */
#ifndef BUDDY_SCRIPT_H
#define BUDDY_SCRIPT_H

#include <linux/types.h>

struct buddy_script;

struct buddy_text {
	char *bytes;		/* for kvfree() */
	size_t length;
	size_t room;
};

struct buddy_script *buddy_script_create(void);
void buddy_script_feed(struct buddy_script *script, const char *bytes, size_t length);
void buddy_script_end_line(struct buddy_script *script);
int buddy_script_verdict(struct buddy_script *script);
struct buddy_text *buddy_script_output(struct buddy_script *script);
int buddy_script_destroy(struct buddy_script *script, struct buddy_text *output);

#endif /* BUDDY_SCRIPT_H */
