/* SPDX-License-Identifier: GPL-2.0-only */
/* Gathers the sections that the kernel's code finds through symbols, and drops the rest. */
SECTIONS
{
	.data..percpu 0 : ALIGN(4096) {
		__per_cpu_start = .;
		*(.data..percpu .data..percpu..*)
		__per_cpu_end = .;
	}
	.altinstructions 0 : {
		__alt_instructions = .;
		*(.altinstructions)
		__alt_instructions_end = .;
	}
	__jump_table 0 : {
		__start___jump_table = .;
		*(__jump_table)
		__stop___jump_table = .;
	}
	/DISCARD/ : { *(.discard .discard.* .export_symbol .modinfo __param .init.setup .initcall*) }
}
