# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Every command of the script language.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

test_cases() {
	for file in cases/*.buddy; do
		scaled "$file" >"/tmp/${file#*/}"
		expect 0 buddyctl run "/tmp/${file#*/}"
		has 'offset='
	done
}

test_heap() {
	script <<-END
		pool size=1M
		granted 120 => size=128
		alloc a 120 zero => size=128
		realloc a 125 => moved=0
		realloc a 5000 zero => moved=1
		alloc b 0 => size=0
		alloc c 16 count=4 atomic => size=64
		alloc d $((1 << (BITS - 2))) count=8 => error=no-memory
		realloc a $SIZE_MAX => error=no-memory
		free d
		free a
		free b
		stats => live=1 requested=64
		alloc e 24 align=4096
	END
	out=${out##*alloc e}
	assert $(($(field offset) % 4096)) = 0
}

test_bad_frees() {
	kernel_log
	script <<-END
		pool size=256K
		cache one 64
		cache two 64
		object a one
		free a cache=two => error=invalid-free
		free a offset=8 => error=invalid-free
		free a
		free a => error=double-free
		stats => invalid_frees=2 double_frees=1 live=0
		check => pools=1
	END
	kernel_log
	has 'buddy: pool *arena 0 offset'
}

test_caches() {
	script <<-END
		pool size=256K
		cache c 100 align=64 limit=3 ctor => stride=128
		bulk x c 4 => error=no-memory
		bulk y c 3
		object z c => error=no-memory
		destroy c => error=busy
		free_bulk y c 3
		destroy c
		cache r 1K reserve=8 boundary=4K
		shrink
		stats => used=0
		cache bad 64 align=3 => error=invalid-argument
	END
}

test_compact() {
	{
		printf '%s\n' 'pool size=1M' 'cache c 512 movable' 'quiet on' 'bulk x c 400'
		seq 0 399 | sed '/0$/d; s/^/free x./'
		printf '%s\n' 'compact c' check
	} >/tmp/script
	expect 0 buddyctl run --json /tmp/script
	assert "$(field moved)" -gt 0
	assert "$(field released)" -gt 0
}

test_policy_switch() {
	script <<-END
		pool size=$((16 * PAGE)) percpu=off
		block a $((8 * PAGE))
		block b $PAGE
		free a
		block c $PAGE => offset=$((9 * PAGE))
		policy first
		block d $PAGE => offset=0
	END
}

test_regions() {
	script <<-END
		pool regions percpu=off
		block a $PAGE => error=no-memory
		region r $((16 * PAGE))
		reserve r 0 $((4 * PAGE))
		block b $((4 * PAGE)) => offset=$((4 * PAGE))
		remove r => error=busy
		unreserve r 0 $((4 * PAGE))
		block c $((4 * PAGE)) => offset=0
		free b
		free c
		remove r
		stats => total=0
		pool regions self_hosted
		region s $((64 * PAGE)) skew=$PAGE
		check => pools=1
		stats
	END
	out=${out##*stats}
	assert "$(field reserved)" -gt 0
}

test_fail() {
	script <<-END
		pool size=64K faults
		fail nth=2
		alloc a 16 => size=16
		alloc b 16 => error=no-memory
		fail percent=100
		block c 4K => error=no-memory
	END
}

test_scribble_is_caught() {
	script <<-END
		pool size=256K debug
		alloc a 100
		alloc b 100
		scribble a 100
		scribble b -1
		free a
		free b
		stats => corruptions=2
	END
}

test_quiet_and_summary() {
	script --json <<-END
		pool size=$((16 * PAGE)) percpu=off
		quiet on
		block a 3000
		block b $((256 * PAGE))
		free a
		summary => ops=3 failed=1 corrupt=0 peak_requested=3000 peak_footprint=$PAGE
	END
	lacks '"op": "block"'
}

test_large_contiguous_block() {
	script <<-END
		pool size=64M contiguous
		block a 16M => size=16777216
	END
}

test_json_has_one_object_for_each_command() {
	script --json --explain <<-END
		# a comment

		pool size=$((4 * PAGE)) percpu=off
		block a $PAGE
		free a
		free a
		blocks
	END
	assert "$(grep -c '^{.*}$' /tmp/out) $(wc -l </tmp/out)" = '5 5'
	has '{"line": 3, "op": "pool"' '{"line": 4, "op": "block", "arena": 0, "offset": 0, "size": '"$PAGE" \
		'"explain": ?"*split' '"line": 6, "op": "free", "error": "double-free"' \
		'"blocks": ?{"arena": 0, "offset": 0, "size": '$((4 * PAGE))', "state": "free"'
}

test_explain() {
	script --explain <<-END
		pool size=$((4 * PAGE)) percpu=off
		block a $PAGE
		block b $PAGE
		free a
		free b
	END
	has "block a $PAGE*split*free a*buddy*free b*merge"
}

test_mismatch_is_status_1() {
	printf '%s\n' 'pool size=16K' '' 'block a 4K => size=1' 'free a' >/tmp/script
	expect 1 buddyctl run --explain /tmp/script
	has '/tmp/script:3: *size' 'free a'
}

test_error_is_status_2() {
	for line in 'free nobody' 'alloc live 1' 'alloc a' 'alloc a 1 sideways' 'alloc a 010' \
		'alloc a 1.5K' 'alloc a -1' 'alloc a 99999999999999999999' 'object a none' 'alloc a 1 =>'; do
		printf '%s\n' 'alloc live 1' "$line" 'granted 16' >/tmp/script
		expect 2 buddyctl run /tmp/script
		has '/tmp/script:2: '
		lacks 'granted 16'
	done
}

test_spaces() {
	hold 'space vram 24G' 'range a vram 12K => start=16G' 'range b vram 1G top_down => start=23G' \
		'range c vram 4K align=1M from=5G to=6G => start=5G' 'range d vram 24G => error=no-memory' \
		'destroy_space vram => error=busy' 'ranges vram => used=1048592K live=3'
	expect 0 cat $DEBUGFS/spaces/vram/stats
	has 'total* 25769803776'
	expect 0 buddyctl map vram
	has 'Map of vram: 24G' '# range 1.0G'
	send 'free_range a' 'range e vram 8K from=16G => start=16G'
	release
	assert -z "$(ls $DEBUGFS/spaces)"
	expect 2 buddyctl map vram
	hold 'space s 12K' 'range a s 4K => start=8192' 'range b s 8K align=8K => start=0'
	release
}
