# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# buddyctl's reports, usage and advice.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

ESCAPE=$(printf '\033')

populate() {
	hold 'pool size=256K percpu=off' 'block a 64K' 'cache 123 192' 'object b 123' 'alloc c 40000'
}

widest_line() {
	tr -d '\r' </tmp/out | awk 'length > most { most = length } END { print most }'
}

test_help() {
	expect 0 buddyctl --help
	for command in stats caches blocks map top leaks check run record replay size selftest stress; do
		has "  $command "
	done
	# shellcheck disable=SC2013
	for command in $(awk '/^  [a-z]/ { print $1 }' /tmp/out); do
		expect 0 buddyctl "$command" --help
		has "Usage: buddyctl $command"
	done
}

test_bad_usage() {
	expect 2 buddyctl
	while IFS='|' read -r words message; do
		# shellcheck disable=SC2086
		expect 2 buddyctl $words
		has "$message"
	done <<-END
		frobnicate|unknown command
		stats --frob|unknown option '--frob'
		stats a b|unexpected argument 'b'
		blocks ../..|no pool
		run|missing 'SCRIPT'
		run /none|No such file
		replay --pool-size|value is missing
		replay --pool-size 4X -|not a size
		replay --policy worst -|neither best nor first
		stress --threads 1000|256
	END
}

test_full_disk() {
	expect 2 sh -c 'buddyctl stats >/dev/full'
	has 'cannot write'
}

test_stats() {
	populate
	expect 0 buddyctl stats
	has 'POOL *TOTAL' 'default *16M' "$pool *256K"
	assert "$(awk '{ print length }' /tmp/out | uniq | wc -l)" = 1
	expect 0 buddyctl stats --json
	has '{"pools": ?{"pool": "default", "total": 16777216'
	expect 0 buddyctl stats --json "$pool"
	fields total=262144 live=3
	expect 0 buddyctl stats "$pool"
	has 'best fit' 'total *256K'
}

test_caches() {
	populate
	expect 0 buddyctl caches
	has "$pool *123 *named *192 *1 "
	expect 0 buddyctl caches --json "$pool"
	has '"cache": "123", "kind": "named", "size": 192'
	lacks default
}

test_blocks() {
	populate
	expect 0 buddyctl blocks "$pool"
	has '0 *0 *64K *used *64K *64K *block' 'blocks, 256K: '
	expect 0 buddyctl blocks --json
	has '"pool": "default"' '"totals": {*"total": 16777216'
}

test_check_selftest_and_stress() {
	populate
	expect 0 buddyctl check
	has '2 pools checked'
	expect 0 buddyctl check --json "$pool"
	has '"pools": 1, "ok": true'
	expect 0 buddyctl selftest
	has ' passed, 0 failed'
	expect 0 buddyctl stress --json --threads 3 --ops 1000 --seed 7 --irq --debug --size 1M --max 8M
	fields threads=3 seed=7 corrupt=0
	assert "$(field ops)" -ge 3000
}

test_leaks() {
	hold 'pool size=256K debug' 'alloc a 100' 'alloc b 100' 'alloc c 100' 'free c' 'block d 8K'
	expect 0 buddyctl leaks --json "$pool"
	has '"bytes": 8192, "count": 1, "stack": ?"*"bytes": 200, "count": 2'
	expect 0 buddyctl leaks
	has 'in 3 allocations from 2 call sites' "'default' is not debugged"
}

test_map() {
	hold "pool size=$((16 * PAGE)) percpu=off" "block a $((4 * PAGE))" "block b $PAGE"
	expect 0 buddyctl map "$pool"
	has '0:0 \[##############]\[##]\[..]\[......]\[..............................]' \
		". free $((11 * PAGE_KIB))K" "# block $((5 * PAGE_KIB))K" \
		"1 x ${PAGE_KIB}K   1 x $((2 * PAGE_KIB))K   1 x $((8 * PAGE_KIB))K"
	lacks "$ESCAPE"
	expect 0 buddyctl map --json "$pool"
	has '"use": "block", "slab": false, "bytes": '$((5 * PAGE)) '{"size": '$((8 * PAGE))', "count": 1}'
	expect 0 buddyctl map --svg "$pool"
	has "<svg *block: $((5 * PAGE_KIB))K*</svg>"
	expect 0 buddyctl map --svg /tmp/map.svg "$pool"
	cmp /tmp/map.svg - <<-END
		$(buddyctl map --svg "$pool")
	END
}

test_map_leaves_out_a_free_tail() {
	hold "pool size=$((4096 * PAGE)) percpu=off policy=first" "block a $PAGE"
	expect 0 buddyctl map "$pool"
	has "${PAGE_KIB}K a cell" '0:0 #...\[..]' \
		"and $(printf %.3g "$(((4096 - 64) * PAGE_KIB * 100 / 1024))e-2")M more, all free"
}

# Ranges and gaps take turns, far below the width of a pixel.
test_picture_of_many_blocks_is_small() {
	hold 'space s 256M' 'quiet on' "$(seq 30000 | sed 's/.*/range r& s 4K align=8K/')"
	expect 0 buddyctl map --svg s
	has '<svg *in 60,00? blocks*range: 117M*</svg>'
	assert "$(grep -c '#2f6fb5' /tmp/out)" -gt 10
	assert "$(wc -c </tmp/out)" -lt 20000
}

test_map_fits_the_terminal() {
	hold "pool size=$((4 * PAGE)) max=$((256 * PAGE))" "$(seq 40 | sed "s/.*/block b& $((4 * PAGE))/")"
	export TERM=xterm
	expect 0 on-terminal 80 '' buddyctl map "$pool"
	has "$ESCAPE"
	for columns in 80 140; do
		NO_COLOR=1 expect 0 on-terminal $columns '' buddyctl map "$pool"
		lacks "$ESCAPE"
		assert "$(widest_line)" -le $columns
		assert "$(widest_line)" -gt $((columns / 2))
		assert "$(wc -l </tmp/out)" -lt 24
	done
}

test_run_map() {
	script --map <<-END
		pool size=64K percpu=off
		block a 32K
		free a
	END
	has 'block a 32K*\[##############################]\[...*free a*\[......'
}

test_top() {
	populate
	TERM=xterm expect 0 on-terminal 80 q buddyctl top
	has 'buddyctl top' "$pool" 'BUSIEST CACHES'
	buddyctl stress --seconds 1000 --threads 1 &
	eventually stress_is_running
	expect 0 buddyctl top --json "$(cd $DEBUGFS/pools && echo stress-*)"
	kill $!
	wait
	assert "$(field allocs_per_second)" -gt 0
}

test_progress_on_a_terminal_only() {
	expect 0 on-terminal 80 '' buddyctl stress --threads 1 --seconds 1
	has 'stress: * allocations' 'Stress passed'
	expect 0 buddyctl stress --threads 1 --seconds 1
	assert -z "$err"
}

test_advice() {
	expect 2 su nobody -c '/usr/local/bin/buddyctl stats'
	has sudo
	umount /sys/kernel/debug
	buddyctl stats 2>/tmp/advice || true
	mount -t debugfs debugfs /sys/kernel/debug
	expect 0 grep 'mount -t debugfs' /tmp/advice
	unload
	expect 2 buddyctl stats
	has 'not loaded*insmod'
}
