// SPDX-License-Identifier: GPL-2.0-only
/* Preloaded, makes glibc record any program's allocations in $MALLOC_TRACE. */
#include <mcheck.h>

static void __attribute((constructor)) start_recording(void)
{
	mtrace();
}
