# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Loading, parameters and unloading.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

test_pool_size() {
	trap unload EXIT
	for pair in 64k=65536 1MiB=1048576 "$(printf %#x $((3 * PAGE)))=$((3 * PAGE))" \
		$((PAGE + 904))=$((2 * PAGE)); do
		reload "pool_size=${pair%=*}"
		assert "$(pool_stat default total)" = "${pair#*=}"
	done
	reload pool_size=0
	assert -z "$(ls $DEBUGFS/pools)"
	scaled cases/best-fit.buddy >/tmp/script
	expect 0 buddyctl run /tmp/script
	expect 2 buddyctl blocks
	has "no pool 'default'"
}

test_bad_pool_size() {
	unload
	for size in lots -1 16Q 1.5M '' 99999999999999999999 17179869184G $VAST 2G; do
		kernel_log
		if insmod buddy.ko "pool_size=$size" 2>/dev/null; then
			fail "pool_size=$size was accepted"
		fi
		kernel_log
		has 'buddy: *pool'
		lacks 'oom-killer'
		assert ! -e $DEBUGFS
	done
}

# An open file either keeps the module in, or is dead once it has gone.
test_open_across_rmmod() {
	# shellcheck disable=SC2044
	for file in $(find $DEBUGFS -type f); do
		exec 5<"$file"
		if rmmod buddy 2>/dev/null; then
			expect 1 cat <&5
			exec 5<&-
			reload
		else
			expect 0 cat <&5
			exec 5<&-
		fi
	done
	expect 0 rmmod buddy
}

test_rmmod_races_with_readers() {
	touch /tmp/racing
	while [ -e /tmp/racing ]; do
		cat $DEBUGFS/stats $DEBUGFS/pools/default/blocks || true
		echo 'alloc a 100' >$CONTROL || true
	done >/dev/null 2>&1 &
	for _ in 1 2 3; do
		eventually rmmod buddy
		insmod buddy.ko
	done
	rm /tmp/racing
	wait
	expect 0 buddyctl check
}

# Slabs stop at order 3, so larger blocks are the pools'. They may go back in pieces.
test_every_page_returns() {
	grep -q tracefs /proc/filesystems || skip 'no tracing in this kernel'
	unload
	events=$TRACEFS/events/kmem
	echo 4096 >$TRACEFS/buffer_size_kb
	echo mono >$TRACEFS/trace_clock
	echo 'order > 3' >$events/mm_page_alloc/filter
	echo 1 | tee $events/mm_page_alloc/enable $events/mm_page_free/enable >/dev/null
	insmod buddy.ko pool_size=$((1025 * PAGE))
	printf '%s\n' "pool size=$((49 * PAGE)) max=$((1024 * PAGE))" "block a $((256 * PAGE))" \
		'alloc b 100' >$CONTROL
	rmmod buddy
	echo 0 | tee $events/mm_page_alloc/enable $events/mm_page_free/enable >/dev/null

	expect 0 awk '/ mm_page_(alloc|free): / {
		for (i = 1; $i !~ /^pfn=/; i++);
		first = substr($i, 5) + 0
		for (i = first + lshift(1, substr($(i + 1), 7)) - 1; i >= first; i--)
			if (/_alloc: /) { held[i]; taken++ } else delete held[i]
	} END { for (i in held) left++; print "taken=" taken, "left=" left + 0 }' $TRACEFS/trace
	assert "$(field taken)" -ge $((1024 + 256))
	fields left=0
}

test_no_large_static_data() {
	expect 0 grep -c ' [bB] ' data/symbols
	expect 0 awk '$3 ~ /^[bB]$/ && $2 + 0 > 1024' data/symbols
	assert -z "$out"
}

# kmemleak reports an object once it is five seconds old and two scans have missed it.
test_kmemleak() {
	[ -e /sys/kernel/debug/kmemleak ] || skip 'no kmemleak in this kernel'
	unload
	sleep 5
	echo scan >/sys/kernel/debug/kmemleak
	echo scan >/sys/kernel/debug/kmemleak
	expect 0 cat /sys/kernel/debug/kmemleak
	assert -z "$out"
}
