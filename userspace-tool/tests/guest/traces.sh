# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Traces as other tools write them, and as people cut and pack them.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

ALLOC='call_site=ring_get+0x4/0x50 ptr=ffff888004d21e00 bytes_req=72 bytes_alloc=96 gfp_flags=GFP_NOIO'
FREE='call_site=ring_put+0x8/0x30 ptr=ffff888004d21e00'

# pair BEFORE: prints an allocation and its free, each after that text.
pair() {
	printf '%s\n' "${1}kmalloc: $ALLOC" "${1}kfree: $FREE"
}

# gives KEY=NUMBER...: of /tmp/in.
gives() {
	expect 0 buddyctl replay --json /tmp/in
	fields "$@"
}

# warned PATTERN KEY=NUMBER...: by both commands that size a pool.
warned() {
	for command in replay size; do
		expect 0 buddyctl $command --json /tmp/in
		has "warning: $1"
		(shift && fields "$@") || exit 1
	done
}

test_anything_before_an_event() {
	for before in '' '  cat-7   0d.h1.  93us+: ' 'cat 7 [000] 3.25: kmem:' \
		' kfree: x-7 (    7) [000] d..2. 3.25: ' '<6>[    3.250000] ' \
		'Dec  1 10:00:00 box kernel: cat-7 0.... 325us : ' ' 0)  |  /* ' '#1-7 [000] 3.25: '; do
		pair "$before" >/tmp/in
		gives ops=2 peak_requested=72 unknown_events=0
		lacks warning
	done
}

test_anything_between_events_and_at_the_top() {
	{
		printf '%s\n' 'capturing trace... done' 'cpus=2' "$(printf '%70000s' '<html>')" 'TRACE:'
		pair 'cat 7 [000] 3.25: kmem:' | sed 's/$/\n\tffffffff81234560 kfree+0x4 (vmlinux)\n => kmalloc\n/'
		pair 'cat-7 [000] 3.26: tracing_mark_write: '
	} >/tmp/in
	gives ops=2 peak_requested=72
}

test_names_of_older_kernels() {
	for name in mm_page_free_direct mm_pagevec_free mm_page_free_batched; do
		echo 'cat-7 [000] 3.25: mm_page_alloc: page=ffffea0000013480 pfn=1234 order=0 migratetype=0'
		echo "cat-7 [000] 3.26: $name: page=ffffea0000013480 pfn=1234 order=0 cold=0"
	done >/tmp/in
	pair 'cat-7 [000] 3.27: ' | sed s/kmalloc/kmalloc_node/ >>/tmp/in
	gives ops=8 peak_requested=4096 lost_frees=0
}

# pages EVENT:FRAME:ORDER...
pages() {
	for event; do
		echo "$event" | sed -E 's/(.*):(.*):(.*)/drv-70 [000] 5.1: mm_page_\1: page=aa pfn=\2 order=\3/'
	done >/tmp/in
}

test_perf_trace_leaves_out_zeroes() {
	printf '0.1 cat/71 kmem:%s\n' 'mm_page_alloc(pfn: 5000, gfp_flags: 3264)' 'mm_page_alloc(pfn: 5001)' \
		'mm_page_alloc(pfn: 5002, order: 1, gfp_flags: 3264)' 'mm_page_free(pfn: 5000)' \
		'mm_page_free(pfn: 5001)' 'mm_page_free(pfn: 5002, order: 1)' 'kfree(call_site: 0x81)' \
		'kmalloc(call_site: 0x81, ptr: 0x10, gfp_flags: 3264)' 'kmalloc(bytes_req: 8)' >/tmp/in
	gives ops=6 peak_requested=16384 unknown_events=0 null_frees=1 null_allocs=1
	lacks warning
	printf '0.2 cat/71 kmem:mm_page_alloc(pfn: 5004)' >>/tmp/in
	gives ops=7 cut_lines=0
	printf '\n0.3 cat/71 kmem:mm_page_alloc(pfn: 5008, ord' >>/tmp/in
	gives ops=7 cut_lines=1
}

test_pages_that_are_freed_singly() {
	pages alloc:0x1000:2 free:0x1000:0 alloc:0x1004:2 free:0x1004:0 alloc:0x1008:2
	gives peak_requested=40960 split_blocks=2
	# From the tail, as alloc_pages_exact() does; then the rest.
	pages alloc:64:3 free:71:0 free:70:0 free:69:0 alloc:128:3 free:64:2 free:68:0 free:128:3 alloc:64:3
	gives peak_requested=53248 unknown_frees=0 lost_frees=0
	# Several blocks in one free, and an allocation that overlaps live ones.
	pages alloc:64:0 alloc:66:1 free:64:2 alloc:128:2 alloc:130:0 alloc:129:0 alloc:128:2
	gives peak_requested=16384 unknown_frees=0 lost_frees=3
}

test_other_formats_are_named() {
	while read -r name text; do
		printf %b "$text" >/tmp/in
		expect 2 buddyctl replay /tmp/in
		has "this is *$name*does not read"
		lacks 'cut'
	done <<'END'
heaptrack v 10400 3\nX ./a.out\nI 1000 3e8\ns 4 main\nt 1 0\na 18 1\n+ 0\n- 0\n+ 1
heaptrack + 18 1 55d0c2a0\n- 55d0c2a0\n
Massif desc: (none)\ncmd: ./a.out\ntime_unit: i\n
Valgrind --812-- malloc(24) = 0x4A5F040\n
ltrace malloc(24) = 0x55d0c2a0\nfree(0x55d0c2a0) = <void>
jemalloc heap_v2/524288\n
JSON {"dhatFileVersion":2\n
END
}

test_size_0_is_no_allocation() {
	pair '' | sed 's/ptr=[0-9a-f]*/ptr=0000000000000010/; s/=72/=0/; 1p' >/tmp/in
	pair '' >>/tmp/in
	gives ops=2 lost_frees=0 unknown_frees=0
}

test_lost_events() {
	for notice in '# entries-in-buffer/entries-written: 2/702   #P:4' 'CPU:1 [LOST 700 EVENTS]' \
		'# latency: 0 us, #2/702, CPU#0 | (M:preempt VP:0)' 'CPU:1 [700 EVENTS DROPPED]' \
		'cat 7 [000] 3.25: PERF_RECORD_LOST lost 700'; do
		{ echo "$notice" && pair ''; } >/tmp/in
		warned '700 events were lost' lost_events=700
	done
}

test_cut_last_line() {
	for end in 'cat-7 [00' 'cat-7 [000] 3.25: kmal' 'kfree: ptr=ffff888004' \
		'kmalloc: ptr=ffff888004d21e00 bytes_req=1'; do
		{ pair '' && printf %s "$end"; } >/tmp/in
		warned '1 line is cut short' cut_lines=1
		gives ops=2
	done
	for end in '@ /lib/x8' '+ 0x30' '< 0x20\n'; do
		printf '= Start\n+ 0x10 0x8\n+ 0x20 0x8\n%b' "$end" >/tmp/in
		warned '1 line is cut short' cut_lines=1
		gives ops=2
	done
}

test_frees_that_were_not_recorded() {
	pair '' | sed '1p' >/tmp/in
	warned '1 free was not recorded' lost_frees=1
	pair '' | sed 2d >/tmp/in
	warned '1 allocation stays live' never_freed=1
}

test_events_that_are_not_understood() {
	{ pair '' && echo "kmalloc_huge: $ALLOC" && echo 'kmalloc: ptr=ffff888004d21e00 length=8'; } >/tmp/in
	warned '2 allocation events are not understood' unknown_events=2
}

test_gzip() {
	pair '' | gzip >/tmp/one
	cat /tmp/one /tmp/one >/tmp/in
	gives ops=4 cut_lines=0
	{ cat /tmp/one && head -c 30 /tmp/one; } >/tmp/in
	warned '1 line is cut short' cut_lines=1
	{ head -c -8 /tmp/one && echo 'not a sum'; } >/tmp/in
	expect 2 buddyctl replay /tmp/in
	has 'compressed data is damaged'
	printf '%70000s' '' | gzip >/tmp/in
	expect 2 buddyctl replay /tmp/in
	has 'longer than 65536'
}

test_binary_recordings() {
	printf '\027\010\104tracing6\000' >/tmp/in
	expect 2 buddyctl replay /tmp/in
	has "'trace-cmd report'"
	printf 'PERFILE2h\000\000' >/tmp/in
	expect 2 buddyctl size /tmp/in
	has "'perf script'"
}
