# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Each of the kernel's allocations fails in turn; unload/kmemleak then looks for leaks.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

set_other_cpus() {
	for online in /sys/devices/system/cpu/cpu[1-9]*/online; do
		[ ! -e "$online" ] || echo "$1" >"$online"
	done
}

# in_turn ARGUMENT...: as fail-nth.
in_turn() {
	[ -e /proc/self/fail-nth ] || skip 'no fault injection in this kernel'
	for kind in failslab fail_page_alloc; do
		echo N >/sys/kernel/debug/$kind/ignore-gfp-wait
		echo 0 >/sys/kernel/debug/$kind/verbose
	done
	echo 0 >/sys/kernel/debug/fail_page_alloc/min-order
	# Each turn waits for RCU, which is slow across emulated CPUs.
	trap 'set_other_cpus 1' EXIT
	set_other_cpus 0
	expect 0 fail-nth "$@"
	assert "$(field refused)" -gt 0
}

test_pool_creation() {
	in_turn script '' "pool size=$((17 * PAGE)) node=all$NL"
	only_default_pool
}

test_cache_creation() {
	in_turn script 'pool size=64K' "cache c 64 debug reserve=8$NL"
	in_turn script 'pool size=64K' "cache c 64$NL"
	only_default_pool
}

test_growth() {
	in_turn script "pool size=$((4 * PAGE)) max=$((256 * PAGE))${NL}block a $((4 * PAGE))" \
		"alloc b 100${NL}block c $((64 * PAGE))$NL"
	only_default_pool
}

test_region() {
	in_turn script 'pool regions' "region r 64K$NL"
	only_default_pool
}

# Most of these allocations are those of test_pool_creation, and a load is slow under KASAN.
test_load() {
	[ ! -e /proc/self/fail-nth ] || unload
	in_turn load buddy.ko pool_size=64K "$LOAD_STRIDE"
}
