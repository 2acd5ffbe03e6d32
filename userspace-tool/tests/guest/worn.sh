# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# These get a guest of their own, because they change the machine for good.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

# In the free pieces of 256 KiB, the first pool would have hundreds of arenas. Afterwards,
# the kernel's large blocks come in no order, and many must be borrowed to find neighbours.
test_fragmented_memory() {
	[ -e /proc/sys/vm/compact_memory ] || skip 'the kernel cannot compact memory'
	echo 0 >/proc/sys/vm/compaction_proactiveness
	echo 0 >/proc/sys/vm/watermark_boost_factor
	printf '%s\n' 'pool size=160M' stats >/tmp/script
	expect 0 fragment buddyctl run /tmp/script
	assert "$(sed -n 's/.* arenas=\([0-9]*\).*/\1/p' /tmp/out)" -le 60
	script <<-END
		pool size=64M contiguous
		stats => arenas=1
	END
}

# Last of all, because a lockdown cannot be lifted.
test_lockdown_advice() {
	mount -t securityfs none /sys/kernel/security 2>/dev/null || true
	[ -e /sys/kernel/security/lockdown ] || skip 'no lockdown in this kernel'
	echo integrity >/sys/kernel/security/lockdown
	expect 2 buddyctl selftest
	has 'locked down'
}
