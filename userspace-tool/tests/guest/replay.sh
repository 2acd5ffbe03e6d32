# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# replay, record and size.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

test_ftrace() {
	expect 0 buddyctl replay --json traces/oddities.ftrace
	fields ops=8 failed=0 corrupt=0 peak_requested=$((300 + 192 + 8192)) null_frees=2 \
		unknown_frees=1 null_allocs=1 lost_frees=1 lost_events=52
}

test_trace_cmd_report() {
	expect 0 buddyctl replay --json - <traces/report.ftrace
	fields ops=3 peak_requested=104 null_frees=1 unknown_frees=0 lost_events=7
}

test_stated_page_size() {
	{ echo '# page_size: 65536' && cat traces/oddities.ftrace; } >/tmp/in
	expect 0 buddyctl replay --json /tmp/in
	fields ops=8 failed=0 peak_requested=$((300 + 192 + 2 * 65536))
}

# Addresses that differ only above bit 31, sizes that would wrap to 16, and both widths of -1.
test_either_word_size() {
	expect 0 buddyctl replay --json traces/word-sizes.ftrace
	fields ops=8 failed=2 corrupt=0 peak_requested=$((100 + 200 + 400)) null_allocs=2 \
		lost_frees=0 unknown_frees=0
}

test_mtrace() {
	expect 0 buddyctl replay --json traces/oddities.mtrace
	fields ops=7 failed=0 peak_requested=$((4096 + 16 + 32)) null_allocs=2 unknown_frees=1
}

test_rep() {
	expect 0 buddyctl replay --json traces/oddities.rep
	fields ops=10 failed=0 peak_requested=1600 null_frees=1
	has 'oddities.rep:9: warning: no size' 'header counts 10'
	lacks 'oddities.rep:10:'
}

test_real_program() {
	expect 0 buddyctl replay --json data/perl.mtrace
	fields failed=0 corrupt=0
	assert "$(field ops)" -gt 2000
	expect 0 awk "BEGIN { d = $(field utilization) - $(field peak_requested) / $(field peak_footprint)
		exit d * d > 1e-12 }"
}

test_text_shows_the_pool_before_cleanup() {
	expect 0 buddyctl replay --pool-size 1MiB --policy first --min-block 64 --no-percpu --debug \
		--svg /tmp/map.svg traces/oddities.mtrace
	# No block is larger than a quarter of the address space.
	[ "$BITS" = 64 ] && blocks='from 64' || blocks='from 64 to 1G'
	has 'every byte verified' "first fit, blocks $blocks, percpu off, debug on" \
		'live allocations *2' 'Map of'
	expect 0 grep '</svg>' /tmp/map.svg
	only_default_pool
}

test_fixed_pool_refuses_and_growing_pool_grows() {
	printf '%s\n' 0 2 4 1 'a 0 20000000' 'r 0 100' 'a 1 10' 'f 0' >/tmp/in
	expect 0 buddyctl replay --json --pool-size 64K /tmp/in
	fields ops=4 failed=1 peak_requested=110
	expect 0 buddyctl replay --json /tmp/in
	fields failed=0 peak_requested=20000000
	for size in $VAST 8192G; do
		expect 2 buddyctl replay --pool-size "$size" /tmp/in
		has 'cannot make a pool'
	done
}

test_more_sizes_than_caches() {
	seq 920 | sed 's/.*/kmem_cache_alloc: ptr=& bytes_req=& node=0/' >/tmp/in
	expect 0 buddyctl replay --json /tmp/in
	fields ops=920 failed=0 peak_requested=$((920 * 921 / 2))
}

test_size() {
	printf '%s\n' 0 3 4 1 'a 0 65536' 'a 1 65536' 'f 0' 'a 2 131072' >/tmp/in
	expect 0 buddyctl size --json --no-percpu - </tmp/in
	has '"policy": "best"' '"policy": "first"'
	fields requested=196608
	size=$(field pool_size)
	assert "$size" = $(($(field requested) + $(field rounding) + $(field idle) + $(field fragmented)))
	expect 0 buddyctl replay --json --no-percpu --pool-size "$size" /tmp/in
	fields failed=0
	expect 0 buddyctl replay --json --no-percpu --pool-size $((size - PAGE)) /tmp/in
	assert "$(field failed)" -gt 0
}

need_tracing() {
	grep -q tracefs /proc/filesystems || skip 'no tracing in this kernel'
}

no_instance_is_left() {
	assert -z "$(ls $TRACEFS/instances)"
}

test_record() {
	need_tracing
	umount $TRACEFS
	buddyctl record -- sh -c 'echo hello; ls /proc' >/tmp/trace 2>/tmp/messages
	expect 0 cat /tmp/messages
	has hello "events, 0 lost"
	assert "$(sed -n 's/,//; s/.*recorded \([0-9]*\) .*/\1/p' /tmp/messages)" = \
		"$(grep -cv '^# page_size: ' /tmp/trace)"
	for event in kmalloc kfree kmem_cache_alloc kmem_cache_free mm_page_alloc mm_page_free; do
		expect 0 grep -m1 " $event: " /tmp/trace
	done
	expect 1 grep -E 'hello|ptrval|=ffff[0-9a-f]{12} ' /tmp/trace
	expect 0 buddyctl replay --json /tmp/trace
	fields failed=0 corrupt=0
	assert "$(field ops)" -gt 200
	no_instance_is_left

	sed -n '/^# page_size: /p; / mm_page_alloc: .* order=0 /{p;q}' /tmp/trace >/tmp/in
	expect 0 buddyctl replay --json /tmp/in
	fields peak_requested="$PAGE"
}

# A 32-bit address cannot be told by its form, so compare with the kernel's own trace.
test_record_hides_addresses() {
	need_tracing
	plain=$TRACEFS/instances/plain
	mkdir $plain
	trap 'rmdir $plain' EXIT
	echo 0 >$plain/options/hash-ptr
	expect 0 buddyctl record --buffer 1M -o /tmp/trace -- sh -c 'echo 1 >$0; ls /; echo 0 >$0' \
		$plain/events/kmem/kmalloc/enable
	expect 0 awk '/ kmalloc: / && match($0, / ptr=[0-9a-f]+/) {
		address = substr($0, RSTART, RLENGTH)
		if (NR == FNR) { real[address]; plain++ } else { shown += address in real; recorded++ }
	} END { print "plain=" plain + 0, "recorded=" recorded + 0, "shown=" shown + 0 }' $plain/trace /tmp/trace
	assert "$(field plain)" -gt 0
	assert "$(field recorded)" -gt 0
	fields shown=0
}

test_record_reports_lost_events() {
	need_tracing
	expect 0 buddyctl record --buffer 8K -o /tmp/trace -- \
		sh -c 'kill -STOP $PPID; ls -l /proc/self/ /sys/*; kill -CONT $PPID'
	has 'larger --buffer'
	expect 0 buddyctl replay --json /tmp/trace
	assert "$(field lost_events)" -gt 0
}

test_record_cleans_up() {
	need_tracing
	expect 1 buddyctl record --buffer 64K -o /tmp/trace false
	has 'false exited with status 1'
	expect 2 buddyctl record --buffer 64K -- no-such-program
	expect 2 buddyctl record --buffer 64K -o /dev/full -- true
	expect 1 buddyctl record --buffer 64K -o /tmp/trace -- sh -c 'kill $PPID; exec sleep 1000'
	has 'stopped early'
	no_instance_is_left
}
