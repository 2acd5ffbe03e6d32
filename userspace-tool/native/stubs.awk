# SPDX-License-Identifier: GPL-2.0-only
# Assembly for what the kernel's code lacks. Reads the symbols that are called, and then "nm -u".
# Data becomes zeroes. A function counts its calls in a struct stub, and returns 0.
BEGIN { print ".data\n.globl stubs\nstubs:" }
NR == FNR { called[$1]; next }
$1 != "U" || $2 !~ /^k_/ { next }
!($2 in called) { printf ".comm %s, 8192, 64\n", $2; next }
{
	printf ".section .rodata\n1: .asciz \"%s\"\n.data\n.quad 1b\n2: .quad 0, 0\n", substr($2, 3)
	printf ".text\n.globl %s\n%s: incq 2b(%%rip)\nxor %%eax, %%eax\nret\n", $2, $2
}
END { print ".data\n.globl stubs_end\nstubs_end:" }
