/* SPDX-License-Identifier: MIT */
/* What is particular to i386. arch/x86_64/arch.h defines the same names. */
#ifndef ARCH_H
#define ARCH_H

#include "arch/x86/layout.h"

#define ARCH_NAME "i386"
#define WORD_BYTES 4
#define WORD_SUFFIX "l"
#define SEGMENT_CODE SEGMENT_CODE32

#define PAGING_LEVELS 2
#define PAGE_TABLE_SHIFT 10
#define PTE_FRAME_MASK UL(0xfffff000)
#define PHYSICAL_LIMIT PTE_FRAME_MASK
#define PAGE_TABLES UL(0xffc00000) /* the root's last entry points at the root */

#define VM_START UL(0x10000000)
#define VM_END PAGE_TABLES

#ifdef __ASSEMBLER__

#define WORD .long

#else

#include <stdint.h>

/* In the order that pusha leaves them. Its stack pointer is of no use, and has no name. */
#define TRAP_REGISTER_NAMES "edi", "esi", "ebp", NULL, "ebx", "edx", "ecx", "eax"

struct trap_frame {
	unsigned long sp;
	unsigned long registers[8];
	unsigned long vector, error, ip, cs, flags;
};

struct task_state {
	uint32_t unused_below[7];
	uint32_t cr3, ip, flags;
	uint32_t eax, ecx, edx, ebx, sp, ebp, esi, edi;
	uint32_t es, cs, ss, ds, fs, gs;
	uint32_t unused_above[2];
};

struct arch_cpu {
	uint64_t gdt[6];
	struct task_state task;
	struct task_state double_fault_task;
	_Alignas(16) char double_fault_stack[PAGE_SIZE];
};

#endif
#endif
