/* SPDX-License-Identifier: GPL-2.0-only */
/* Comes before every kernel file. A process may not mask interrupts, so flag writes stand in. */
asm(".macro cli\n cld\n cld\n .endm\n"
	".macro sti\n cld\n cld\n .endm\n");
