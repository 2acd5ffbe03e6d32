// SPDX-License-Identifier: GPL-2.0-only
#include <linux/kernel.h>

#include "bench/measure.h"

void bench_print(struct bench_text *text, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	text->length += vscnprintf(text->bytes + text->length, sizeof(text->bytes) - text->length,
				   format, args);
	va_end(args);
}
