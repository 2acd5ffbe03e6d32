// SPDX-License-Identifier: GPL-2.0-only
/* The changes that a kernel makes to its own code at boot. */
#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/jump_label.h>
#include <linux/processor.h>
#include <linux/string.h>
#include <asm/alternative.h>
#include <asm/text-patching.h>

#include "host.h"
#include "machine.h"

/* Of the alternatives for ERMS only this one, which clears pages, needs no relocation. */
static bool is_rep_stosb(const u8 *code)
{
	return code[0] == 0xf3 && code[1] == 0xaa;
}

/* Without it SLUB would emulate its 16-byte compare-and-exchange. */
static void patch_alternatives(void)
{
	static const int features[] = { X86_FEATURE_CX16, X86_FEATURE_POPCNT,
					X86_FEATURE_3DNOWPREFETCH, X86_FEATURE_ERMS };
	struct alt_instr *alt;
	int i;

	for (i = 0; i < ARRAY_SIZE(features); i++)
		set_bit(features[i], (unsigned long *)boot_cpu_data.x86_capability);
	boot_cpu_data.x86_phys_bits = 46;
	boot_cpu_data.x86_cache_alignment = 64;
	for (alt = __alt_instructions; alt < __alt_instructions_end; alt++) {
		u8 *code = (u8 *)&alt->instr_offset + alt->instr_offset;
		const u8 *replacement = (u8 *)&alt->repl_offset + alt->repl_offset;

		if (!test_bit(alt->cpuid, (unsigned long *)boot_cpu_data.x86_capability))
			continue;
		if (alt->cpuid == X86_FEATURE_ERMS && !is_rep_stosb(replacement))
			continue;
		if (alt->flags)
			host_die("an alternative that this rig cannot patch");
		memcpy(code, replacement, alt->replacementlen);
		memset(code + alt->replacementlen, 0x90, alt->instrlen - alt->replacementlen);
	}
}

/* Objects that objtool has not seen hold a jump at every static branch. */
static void patch_static_branches(void)
{
	struct jump_entry *entry;

	for (entry = __start___jump_table; entry < __stop___jump_table; entry++) {
		u8 *code = (u8 *)jump_entry_code(entry);
		int size = *code == JMP8_INSN_OPCODE ? JMP8_INSN_SIZE : JMP32_INSN_SIZE;
		bool jumps = *code == JMP8_INSN_OPCODE || *code == JMP32_INSN_OPCODE;
		bool enabled = atomic_read(&jump_entry_key(entry)->enabled);
		bool wanted = enabled != jump_entry_is_branch(entry);

		if (wanted && !jumps)
			host_die("a static branch that this rig cannot patch");
		if (jumps && !wanted)
			memcpy(code, size == JMP8_INSN_SIZE ? "\x66\x90" : "\x0f\x1f\x44\0\0",
			       size);
	}
}

void machine_patch(void)
{
	patch_alternatives();
	patch_static_branches();
}
