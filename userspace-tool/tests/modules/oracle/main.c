// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writing "TEST [CONDITION]" to the parameter "run" runs a test. The write fails
 * if the test does, and the figures are in the log.
 */
#include "oracle.h"

#include <linux/dma-mapping.h>

unsigned int seed = 1, seconds;
module_param(seed, uint, 0600);
MODULE_PARM_DESC(seed, "Seed of the load");
module_param(seconds, uint, 0600);
MODULE_PARM_DESC(seconds, "Length of the soak");

enum condition chosen;
struct device *dma_device;
static bool failed;

static const char *const conditions[NR_CONDITIONS] = {
	[PLENTY] = "plenty",
	[SWAPPING] = "swapping",
	[BEHIND_SHRINKER] = "behind_shrinker",
	[FRAGMENTED] = "fragmented",
	[SINGLE_PAGES] = "single_pages",
	[EXHAUSTED] = "exhausted",
	[STARVED] = "starved",
	[HOTPLUG] = "hotplug",
};

#define TEST(name) { #name, test_##name }

static const struct {
	const char *name;
	void (*run)(void);
} tests[] = {
	TEST(load), TEST(soak),
	TEST(fill), TEST(waiter), TEST(atomic_budget), TEST(reservation), TEST(shrink_race),
	TEST(gfp_flags), TEST(unhonoured_flags), TEST(local_node), TEST(given_node),
	TEST(survivors), TEST(many_caches), TEST(rest),
	TEST(fill_time), TEST(scaling), TEST(bursts), TEST(grace_periods), TEST(spaces),
};

bool expect(bool ok, const char *format, ...)
{
	va_list args;
	struct va_format message = { .fmt = format, .va = &args };

	va_start(args, format);
	pr_info("%s%pV\n", ok ? "" : "FAILED: ", &message);
	va_end(args);
	if (!ok)
		WRITE_ONCE(failed, true);
	return ok;
}

static int run(const char *text, const struct kernel_param *param)
{
	char name[32], condition[32] = "plenty";
	int index;

	if (!dma_device || sscanf(text, "%31s %31s", name, condition) < 1)
		return -EINVAL;
	index = match_string(conditions, NR_CONDITIONS, condition);
	if (index < 0)
		return index;
	chosen = index;
	for (int i = 0; i < ARRAY_SIZE(tests); i++) {
		if (strcmp(name, tests[i].name))
			continue;
		failed = false;
		tests[i].run();
		set_cpus_allowed_ptr(current, cpu_possible_mask);
		return failed ? -EDOM : 0;
	}
	return -EINVAL;
}

static const struct kernel_param_ops run_ops = { .set = run };
module_param_cb(run, &run_ops, NULL, 0200);

static int __init oracle_init(void)
{
	struct device *device = root_device_register("oracle");
	int err;

	if (IS_ERR(device))
		return PTR_ERR(device);
	err = IS_ENABLED(CONFIG_HAS_DMA) ? dma_coerce_mask_and_coherent(device, U64_MAX) : 0;
	err = err ?: machine_init();
	if (err)
		root_device_unregister(device);
	else
		dma_device = device;
	return err;
}

static void __exit oracle_exit(void)
{
	machine_exit();
	root_device_unregister(dma_device);
}

module_init(oracle_init);
module_exit(oracle_exit);
MODULE_DESCRIPTION("Tests of buddy against the kernel's own allocators");
MODULE_LICENSE("GPL");
