# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Killed and interrupted callers leave nothing behind.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

# kill_and_reap SIGNAL: the last background job.
kill_and_reap() {
	kill "-$1" $!
	if wait $!; then
		fail 'it ended by itself'
	fi
	only_default_pool
}

module_threads() {
	cat /proc/[0-9]*/comm 2>/dev/null | grep -c ^buddy-stress || true
}

test_killed_script() {
	mkfifo /tmp/fifo
	buddyctl run /tmp/fifo >/tmp/results &
	exec 5>/tmp/fifo
	rm /tmp/fifo
	printf '%s\n' 'pool size=1M' 'cache c 64' 'object a c' 'block b 64K' >&5
	eventually grep 'block b' /tmp/results
	kill_and_reap KILL
}

test_killed_replay() {
	yes '+ 0x10 0x100' | buddyctl replay - &
	eventually awk 'NR > 2 && $12 > 0 { found = 1 } END { exit !found }' $DEBUGFS/stats
	kill_and_reap KILL
}

test_killed_stress() {
	buddyctl stress --threads 1 --seconds 1000 --irq &
	eventually stress_is_running
	assert "$(module_threads)" = 1
	kill_and_reap KILL
	assert "$(module_threads)" = 0
}

# A line with no newline runs at the close. In an exiting task, nothing could stop it.
test_exiting_writer_starts_no_stress() {
	sh -c 'exec 5>"$0"; printf "stress seconds=1000" >&5; kill -KILL $$' $DEBUGFS/control || true
	sh -c 'exec >"$0"; printf "stress seconds=1000"' $DEBUGFS/control
	assert "$(module_threads)" = 0
	only_default_pool
}

test_interrupted_trigger() {
	buddyctl stress --threads 2 --ops 4000000000 2>/tmp/message &
	eventually stress_is_running
	kill -STOP $!
	eventually grep 'State:.T' /proc/$!/status
	kill_and_reap CONT
	expect 0 grep 'Interrupted' /tmp/message
}
