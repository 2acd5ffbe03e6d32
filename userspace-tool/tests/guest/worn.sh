# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# A machine that has been up for long. These come last, since they leave its free lists shuffled.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

# In the free pieces of 256 KiB, the first pool would have hundreds of arenas. Afterwards,
# the kernel's large blocks come in no order, and many must be borrowed to find neighbours.
test_fragmented_memory() {
	[ -e /proc/sys/vm/compact_memory ] || skip 'the kernel cannot compact memory'
	echo 0 >/proc/sys/vm/compaction_proactiveness
	printf '%s\n' 'pool size=160M' stats >/tmp/script
	expect 0 fragment buddyctl run /tmp/script
	assert "$(sed -n 's/.* arenas=\([0-9]*\).*/\1/p' /tmp/out)" -le 60
	script <<-END
		pool size=64M contiguous
		stats => arenas=1
	END
}
