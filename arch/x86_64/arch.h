/* SPDX-License-Identifier: MIT */
/* What is particular to x86_64. arch/i386/arch.h defines the same names. */
#ifndef ARCH_H
#define ARCH_H

#include "arch/x86/layout.h"

#define ARCH_NAME "x86_64"
#define WORD_BYTES 8
#define WORD_SUFFIX "q"
#define SEGMENT_CODE SEGMENT_CODE64

#define PAGING_LEVELS 4
#define PAGE_TABLE_SHIFT 9
#define PTE_FRAME_MASK UL(0x000ffffffffff000)
#define PHYSICAL_LIMIT (UL(256) << 30) /* as much as the frame bitmap has room for */
#define PAGE_TABLES UL(0xffffff8000000000) /* the root's last entry points at the root */

#define VM_START UL(0xffff800000000000)
#define VM_END (VM_START + (UL(1) << 40))

#ifdef __ASSEMBLER__

#define WORD .quad

#else

#include <stdint.h>

#define TRAP_REGISTER_NAMES                                                                      \
	"rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "r8", "r9", "r10", "r11", "r12", "r13", \
		"r14", "r15"

struct trap_frame {
	unsigned long registers[15];
	unsigned long vector, error, ip, cs, flags, sp, ss;
};

struct task_state {
	uint32_t unused_below[9];
	uint64_t interrupt_stacks[7];
	uint32_t unused_above[3];
} __attribute__((packed));

struct arch_cpu {
	uint64_t gdt[5];
	struct task_state task;
	_Alignas(16) char double_fault_stack[PAGE_SIZE];
};

#endif
#endif
