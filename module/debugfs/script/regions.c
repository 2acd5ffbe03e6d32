// SPDX-License-Identifier: GPL-2.0-only
/* A script plays the driver that owns some memory and lends it to a pool. */
#include "base/shadow.h"
#include "debugfs/script/command.h"

#define MAX_REGION	SZ_4M

static int keep_run(const struct buddy_run *run, void *data)
{
	struct buddy_name *name = data;

	name->region.run = *run;
	/* The source hides its memory from KASAN's view, and a pool never shows a region. */
	buddy_shadow_show(run->start, run->size, run->size);
	return 0;
}

void buddy_region_drop(struct buddy_script *script, struct buddy_name *name, void *unused)
{
	buddy_page_source.release(NULL, &name->region.run);
	name->live = false;
}

static int add_region(struct buddy_script *script, struct buddy_name *name, size_t size,
		      size_t skew)
{
	struct buddy_demand demand = {
		.size = PAGE_ALIGN(size + skew),
		.grain = PAGE_SIZE,
		.align = PAGE_SIZE,
		.node = NUMA_NO_NODE,
		.contiguous = true,
		.gfp = GFP_KERNEL,
		.accept = keep_run,
		.data = name,
	};
	int err;

	if (!script->pool || !size || size > MAX_REGION || skew > MAX_REGION)
		return -EINVAL;
	err = buddy_page_source.acquire(&demand);
	if (err)
		return err;
	name->region.range = (struct buddy_range){ (void *)name->region.run.start + skew, size };
	name->live = true;
	err = buddy_pool_add_region(script->pool, &name->region.range, NULL, 0);
	if (err)
		buddy_region_drop(script, name, NULL);
	return err;
}

void buddy_do_region(struct buddy_script *script)
{
	const char *text = buddy_arg_name(script, "a name");
	size_t size = buddy_arg_size(script, "the size"), skew = buddy_opt_size(script, "skew", 0);
	struct buddy_name *name;

	name = buddy_script_pool(script) ? buddy_name_claim(script, BUDDY_NAME_REGION, text) : NULL;
	if (name)
		buddy_result_errno(script, add_region(script, name, size, skew));
}

void buddy_do_remove(struct buddy_script *script)
{
	struct buddy_name *name = buddy_name_known(script, BUDDY_NAME_REGION,
						   buddy_arg_word(script, "a region"));
	int err;

	if (!buddy_args_done(script))
		return;
	err = buddy_pool_remove_region(script->pool, &name->region.range);
	if (!err)
		buddy_region_drop(script, name, NULL);
	buddy_result_errno(script, err);
}

static void change_range(struct buddy_script *script,
			 int (*change)(struct buddy_pool *pool, const struct buddy_range *range))
{
	const struct buddy_name *name = buddy_name_known(script, BUDDY_NAME_REGION,
							 buddy_arg_word(script, "a region"));
	size_t offset = buddy_arg_size(script, "the offset");
	struct buddy_range range = { .size = buddy_arg_size(script, "the size") };

	if (!buddy_args_done(script))
		return;
	if (size_add(offset, range.size) > name->region.range.size) {
		buddy_result_errno(script, -EINVAL);
		return;
	}
	range.start = name->region.range.start + offset;
	buddy_result_errno(script, change(script->pool, &range));
}

void buddy_do_reserve(struct buddy_script *script)
{
	change_range(script, buddy_pool_reserve);
}

void buddy_do_unreserve(struct buddy_script *script)
{
	change_range(script, buddy_pool_unreserve);
}
