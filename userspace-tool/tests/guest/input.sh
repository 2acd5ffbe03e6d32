# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016,SC2119
# Files as people save them, and the limits.
# shellcheck source=userspace-tool/tests/guest/lib
. guest/lib

utf16le() {
	xxd -p -c1 | sed 's/$/00/' | xxd -r -p
}

utf16be() {
	xxd -p -c1 | sed 's/^/00/' | xxd -r -p
}

# resave VARIANT: copies standard input.
resave() {
	case $1 in
	bom) printf '\357\273\277' && cat ;;
	utf16le-bom) printf '\377\376' && sed 's/$/\r/' | utf16le ;;
	utf16be-bom) printf '\376\377' && utf16be ;;
	utf16le | utf16be) "$1" ;;
	crlf) sed 's/$/\r/' ;;
	cr) tr '\n' '\r' ;;
	loose) sed 's/ /\t/g; s/$/  /; $s/$/\n\n/' ;;
	unterminated) printf %s "$(cat)" ;;
	esac
}

# same_when_resaved FILE COMMAND: all but the private pool's name and layout must agree.
same_when_resaved() {
	local want=''
	for variant in bom utf16le-bom utf16be-bom utf16le utf16be crlf cr loose unterminated; do
		resave $variant <"$1" >/tmp/$variant
	done
	for file in "$1" /tmp/bom /tmp/utf16* /tmp/crlf /tmp/cr /tmp/loose /tmp/unterminated; do
		# On one CPU, so that every pool is on the same node.
		expect 0 taskset -c 0 buddyctl "$2" --json "$file"
		[ "$2" = replay ] || out=${out#*"$NL"}
		# That depends on how many arenas the kernel's pages make.
		out=$(echo "$out" | sed 's/"metadata": [0-9]*//')
		assert "$out" = "${want:=$out}"
	done
}

# refused COMMAND TEXT PATTERN: TEXT is a format for printf.
refused() {
	# shellcheck disable=SC2059
	printf "$2" >/tmp/in
	expect 2 buddyctl "$1" /tmp/in
	has "/tmp/in:$3"
}

test_resaved_script() {
	scaled cases/xor-buddy.buddy >/tmp/script
	same_when_resaved /tmp/script run
}

test_resaved_ftrace() {
	same_when_resaved traces/oddities.ftrace replay
}

test_resaved_mtrace() {
	same_when_resaved traces/oddities.mtrace replay
}

test_resaved_rep() {
	same_when_resaved traces/oddities.rep replay
}

test_spellings() {
	script <<-END
		POOL Size=$((16 * PAGE_KIB))kb PERCPU=Off Policy=FIRST
		Block a ${PAGE_KIB}k => size=$PAGE
		block A ${PAGE_KIB}K => SIZE=${PAGE_KIB}K
		block b ${PAGE_KIB}KB => size=$PAGE
		block c ${PAGE_KIB}KiB => size=$PAGE
		block d $(printf %#x "$PAGE") => size=$PAGE # café
	END
}

test_undecodable() {
	refused run 'stats\nst\000ats\n' '2: *NUL'
	refused run '\377\376#\000\n\000s' '2: *cut short'
	refused run '\377\376\000\330a\000' '1: *surrogate'
	refused replay '\3757zXZ' '1: *compressed'
	refused run '\037\213\010' '1: *cut short'
	expect 2 buddyctl run /tmp
	has 'Is a directory'
}

test_long_lines() {
	printf '%-4096s\n' 'granted 16 => size=16' >/tmp/in
	expect 0 buddyctl run /tmp/in
	refused run '\n%4097s\n' '2: *longer than 4096'
	refused replay '%70000s' '1: *longer than 65536'
}

test_names() {
	script <<-END
		cache $(printf %031d 0) 64
		cache a_b.c:d-e 64
	END
	for name in "$(printf %032d 0)" ../up .hidden 'a"b' 'a\033[2Jb'; do
		refused run "cache $name 64\n" '1: '
		lacks "$(printf '\033')"
	done
}

test_limits() {
	refused run 'stress threads=257\n' '1: *256'
	refused run 'cache c 8\nbulk x c 65537\n' '2: *65*536'
	script <<-END
		pool regions
		region r 8M => error=invalid-argument
		pool size=$VAST => error=no-memory
	END
}

test_numbers_fill_a_word() {
	script <<-END
		alloc a $SIZE_MAX => error=no-memory
	END
	refused run "alloc a 0x1$(printf "%0$((BITS / 4))d" 0)\n" '1: *too large'
	refused run "alloc a $((1 << (BITS - 30)))G\n" '1: *too large'
}

test_not_a_trace() {
	refused replay '' '1: *no allocation'
	refused replay '# tracer: nop\n' '1: *no allocation'
	refused replay '\nhello\n' '2: not a trace'
}

test_damaged_ftrace() {
	local head='sh-1 [000] ..... 1.0:'
	refused replay "$head kfree: call_site=f ptr=(____ptrval____)\n" '1: *hash-ptr'
	refused replay "$head kmalloc: call_site=f ptr=0000000012345678 bytes_req=1" '1: *cut short'
	refused replay "$head kfree: call_site=f ptr=000000001234" '1: *cut short'
	refused replay "$head kfree: ptr=0\n$head kmal" '2: *cut short'
	refused replay "$head kfree: ptr=0\nsh-1 [00" '2: *cut short'
	refused replay "$head mm_page_alloc: pfn=0x1 order=99 x=1\n" '1: order'
	for size in 0 2048 12288 2097152 16K; do
		refused replay "# page_size: $size\n" '1: *not a page size'
	done
}

test_damaged_mtrace() {
	refused replay '= Start\n+ 0x10\n' '2: *cut short'
	refused replay '+ 0x10 0x8\n> 0x10 0x9\n' '2: *realloc'
	refused replay '+ 0x10 100\n' '1: *hexadecimal'
}

test_damaged_rep() {
	refused replay '1\n1\n' '2: *header'
	refused replay '1\n1\n9\n1\na 0 1\n' '5: *cut short: 1 of 9'
	refused replay '1\n1\n1\n1\na 0\n' '5: no size'
	refused replay '1\n1\n1\n1\na 0 -5\n' '5: *not a size'
	refused replay '1\n1\n1\n1\nx 0 5\n' '5: expected'
	refused replay '1\n1\n1\n1\na 0 \233[2J\n' '5: *x9b'
}
