# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# The control file, with echo and cat.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

write_control() {
	printf '%s\n' "$@" >/tmp/lines
	cat /tmp/lines >$CONTROL
}

test_echo_then_cat() {
	echo selftest >$CONTROL
	expect 0 cat $CONTROL
	has op=selftest failed=0
	assert "$(field passed)" -gt 0
	echo 'stress threads=2 ops=500 seed=1' >$CONTROL
	expect 0 cat $CONTROL
	fields threads=2 corrupt=0 seed=1
}

test_line_split_over_writes() {
	hold 'pool size=1M percpu=off'
	printf 'blo' >&7
	printf 'ck a 25' >&7
	printf '6K\nblock b' >&7
	send ' 64K'
	has 'line=2 op=block*offset=0*size=262144' 'line=3 op=block*offset=262144*size=65536'
}

test_last_line_without_newline() {
	printf 'granted 4096' >$CONTROL
	expect 0 cat $CONTROL
	has 'op=granted size=4096'
}

test_failure_fails_the_write_but_goes_on() {
	expect 1 write_control 'granted 4096 => size=1' 'granted 8192'
	has 'Input/output error'
	expect 0 cat $CONTROL
	has 'failed: line 1: ' 'line=2 op=granted'
}

test_error_drops_the_rest() {
	expect 1 write_control 'granted 16' frobnicate 'granted 32'
	has 'Invalid argument'
	expect 0 cat $CONTROL
	has 'line=1 ' 'error: line 2: *frobnicate'
	lacks line=3
}

test_close_frees_everything() {
	hold 'alloc a 100' 'block b 64K' 'cache c 48' 'object d c'
	assert "$(pool_stat default live)" = 3
	release
	assert "$(pool_stat default used)" = 0
	expect 1 grep '^c ' $DEBUGFS/pools/default/caches
}

test_scripts_are_separate() {
	hold 'alloc a 100'
	script <<-END
		alloc a 200
		free a
	END
	send 'free a'
	lacks error
}

test_only_root() {
	chmod 755 /sys/kernel/debug
	expect 1 su nobody -c "echo selftest >$CONTROL"
	chmod 700 /sys/kernel/debug
	has 'Permission denied'
}

test_line_limit() {
	write_control "$(printf '%-4096s' 'granted 16')"
	expect 1 write_control "$(printf '%-4097s' 'granted 16')"
	expect 0 cat $CONTROL
	has 'error: line 1: *4*096'
}

test_binary_input() {
	printf 'granted 1\0006\n' >/tmp/lines
	expect 1 dd if=/tmp/lines of=$CONTROL
	expect 0 cat $CONTROL
	has 'error: line 1: '
	lacks op=granted
}
