// SPDX-License-Identifier: GPL-2.0-only
/* The pool that the module makes for itself. */
#include "pool/registry.h"

static struct buddy_pool *default_pool;

struct buddy_pool *buddy_pool_default(void)
{
	return default_pool;
}
EXPORT_SYMBOL_GPL(buddy_pool_default);

int buddy_default_create(size_t size)
{
	struct buddy_pool *pool = buddy_pool_create("default", size, NULL);

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	pool->permanent = true;
	default_pool = pool;
	return 0;
}

/* From now on it can be destroyed like any other. */
void buddy_default_disown(void)
{
	if (default_pool)
		default_pool->permanent = false;
	default_pool = NULL;
}
