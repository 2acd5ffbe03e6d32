# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# The report files.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

TOTAL=$((64 * PAGE))
BLOCK=$((4 * PAGE))

populate() {
	hold "pool size=$TOTAL percpu=off" "block a $BLOCK" 'cache conn 192' 'object b conn' 'alloc c 100'
}

test_stats_add_up() {
	populate
	expect 0 awk -v pool="$pool" '$1 == pool { print $2, $3 + $4 + $5 }' $DEBUGFS/stats
	assert "$out" = "$TOTAL $TOTAL"
	assert "$(pool_stat "$pool" requested)" = $((BLOCK + 192 + 100))
	assert "$(pool_stat "$pool" live)" = 3
	assert "$(pool_stat "$pool" node0_total)$(pool_stat "$pool" node1_total)" = $TOTAL
}

test_buddyinfo() {
	hold "pool size=$((16 * PAGE)) percpu=off" "block a $PAGE"
	expect 0 awk -v pool="$pool" '$4 == pool { print $1, $3, $5, $6, $7, $8, $9 }' $DEBUGFS/buddyinfo
	assert "$out" = 'Node zone 1 1 1 1 0'
}

test_slabinfo() {
	populate
	expect 0 awk -v name="$pool/conn" 'NR == 1; $1 == name { print $2, $4, NF }' $DEBUGFS/slabinfo
	assert "$out" = "slabinfo - version: 2.1${NL}1 192 16"
}

test_blocks_tile_the_pool() {
	populate
	expect 0 awk '$1 == "0" { if ($2 != end) exit 1; end += $3 } END { print end }' \
		"$DEBUGFS/pools/$pool/blocks"
	assert "$out" = $TOTAL
	expect 0 cat "$DEBUGFS/pools/$pool/blocks"
	has "used *$BLOCK *$BLOCK *block" 'slab *192 * conn' "total=$TOTAL"
}

test_blocks_read_in_any_pieces() {
	hold "pool size=$((512 * PAGE)) percpu=off" 'quiet on' "$(seq 300 | sed "s/.*/block b& $PAGE/")"
	file=$DEBUGFS/pools/$pool/blocks
	cat "$file" >/tmp/whole
	assert "$(grep -c ' block$' /tmp/whole)" = 300
	dd if="$file" bs=7 2>/dev/null | cmp - /tmp/whole
	assert "$(dd if="$file" bs=9000 skip=1 2>/dev/null)" = "$(tail -c +9001 /tmp/whole)"
}

# No figure here has nine digits, and a 32-bit or UML address is above 0x60000000.
test_no_kernel_address() {
	hold 'pool size=256K max_block=256K debug' 'alloc a 100' 'block b 4K'
	expect 1 grep -rE '[0-9a-f]{9}|[6-9a-f][0-9a-f]{7}' $DEBUGFS/stats $DEBUGFS/*info \
		"$DEBUGFS/pools/$pool/stats" "$DEBUGFS/pools/$pool/caches" \
		"$DEBUGFS/pools/$pool/blocks" "$DEBUGFS/pools/$pool/owners"
}

test_fail_nth_file() {
	hold 'pool size=64K faults'
	echo 2 >"$DEBUGFS/pools/$pool/fail_nth"
	send 'alloc a 16 => size=16' 'alloc b 16 => error=no-memory' 'alloc c 16 => size=16'
	echo 100 >"$DEBUGFS/pools/$pool/fail_percent"
	send 'alloc d 16 => error=no-memory'
}

test_open_across_pool_destroy() {
	for name in stats caches blocks owners fail_nth fail_percent; do
		hold 'pool size=64K debug' 'alloc a 100'
		exec 5<"$DEBUGFS/pools/$pool/$name"
		release
		only_default_pool
		expect 1 cat <&5
		has 'Input/output error'
	done
}

test_readers_race_with_destroy() {
	touch /tmp/racing
	while [ -e /tmp/racing ]; do
		cat $DEBUGFS/stats $DEBUGFS/*info $DEBUGFS/pools/*/* >/dev/null 2>&1 || true
	done &
	for _ in $(seq 40); do
		printf 'pool size=64K debug\ncache c 64\nobject a c\ncheck\n'
	done >/tmp/script
	expect 0 buddyctl run /tmp/script
	rm /tmp/racing
	wait
	only_default_pool
}

test_tracepoints() {
	[ -d $TRACEFS/events ] || skip 'no tracing in this kernel'
	echo >$TRACEFS/trace
	echo 1 >$TRACEFS/events/buddy/enable
	script <<-END
		pool size=$((16 * PAGE)) max=$((32 * PAGE))
		block a $((16 * PAGE))
		cache c 64
		object b c
		block huge $((256 * PAGE)) => error=no-memory
		realloc a $((8 * PAGE))
		free a
		free b
		shrink
	END
	echo 0 >$TRACEFS/events/buddy/enable
	expect 0 cat $TRACEFS/trace
	for event in alloc free resize fail split merge slab_create slab_release grow shrink; do
		has "buddy_$event: pool="
	done
	has "buddy_alloc: pool=* arena=0 offset=0 size=$((16 * PAGE))"

	echo >$TRACEFS/trace
	echo 'alloc a 100' >$CONTROL
	expect 1 grep buddy_ $TRACEFS/trace
}
