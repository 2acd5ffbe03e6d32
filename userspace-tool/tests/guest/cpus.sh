# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# CPU hotplug and NUMA.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

CPU1=/sys/devices/system/cpu/cpu1/online

need_hotplug() {
	[ -e $CPU1 ] || skip 'no CPU can go offline'
	trap 'echo 1 >$CPU1' EXIT
}

need_nodes() {
	[ -d /sys/devices/system/node/node1 ] || skip 'one NUMA node'
}

# on_cpu CPU LINE...: as send.
on_cpu() {
	local cpu=$1
	shift
	printf '%s\n' "$@" >/tmp/lines
	taskset -c "$cpu" cat /tmp/lines >&7 || fail "$(cat <&7)"
	out=$(cat <&7)
}

in_magazines() {
	awk 'NR > 1 { sum += $9 } END { print sum }' "$DEBUGFS/pools/$pool/caches"
}

magazines_are_empty() {
	[ "$(in_magazines)" = 0 ]
}

test_offline_cpu_keeps_nothing() {
	need_hotplug
	hold 'pool size=4M' 'cache c 64'
	on_cpu 1 'object a c' 'alloc b 200' 'block d 4K' 'free a' 'free b' 'free d'
	assert "$(in_magazines)" -ge 3
	echo 0 >$CPU1
	eventually magazines_are_empty
	echo 1 >$CPU1
	on_cpu 1 'object a c => size=64' check
}

test_hotplug_under_stress() {
	need_hotplug
	buddyctl stress --json --seconds 4 --irq --size 2M --max 16M >/tmp/stress &
	eventually stress_is_running
	for state in 0 1 0 1 0 1; do
		echo $state >$CPU1
	done
	wait $!
	expect 0 cat /tmp/stress
	has '"corrupt": 0' '"ok": true'
}

test_other_cpus_give_back_before_a_refusal() {
	[ "$(nproc)" -gt 1 ] || skip 'one CPU'
	hold 'pool size=256K'
	on_cpu 1 'alloc a 200' 'block b 4K' 'free a' 'free b'
	on_cpu 0 'block all 256K => offset=0'
}

test_local_node_then_fallback() {
	need_nodes
	hold 'pool size=2M node=all percpu=off'
	assert "$(pool_stat "$pool" node1_total)" = 1048576
	on_cpu 0 'block a 4K => node=0' 'free a'
	on_cpu 3 'block b 1M => node=1' 'block c 4K => node=0' 'free b' 'block d 4K => node=1'
}

test_bound_to_a_node() {
	need_nodes
	hold 'pool size=64K max=128K node=1'
	on_cpu 0 'block a 64K => node=1' 'block b 64K => node=1' 'block c 4K => error=no-memory'
	expect 0 buddyctl stress --numa --ops 1000
}
