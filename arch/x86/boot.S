/* SPDX-License-Identifier: MIT */
/* Where a multiboot loader enters the kernel: 32-bit mode, paging off. */
#include "arch.h"

#define MULTIBOOT_MAGIC 0x1badb002
#define MULTIBOOT_FLAGS 3 /* align the modules to pages; give a memory map */
#define BOOT_PAGES (BOOT_WINDOW_END / PAGE_SIZE)

	.section .multiboot, "a"
	.balign 4
	.long MULTIBOOT_MAGIC, MULTIBOOT_FLAGS, -(MULTIBOOT_MAGIC + MULTIBOOT_FLAGS)

	.text
	.code32
	.globl _start
_start:
	cli
	cld
	mov %eax, multiboot_magic
	mov %ebx, multiboot_address

	/* Map the boot window onto itself. paging_init() takes away what is not needed. */
	mov $boot_page_tables, %edi
	mov $PTE_DATA, %eax
1:	mov %eax, (%edi)
	add $WORD_BYTES, %edi
	add $PAGE_SIZE, %eax
	cmp $BOOT_WINDOW_END, %eax
	jb 1b
	jmp start_cpu

	.data
	.balign 8
	.globl start_stack, start_function, multiboot_magic, multiboot_address
start_stack:
	WORD boot_stack_guard + PAGE_SIZE + STACK_BYTES
start_function:
	WORD kernel_main
multiboot_magic:
	.long 0
multiboot_address:
	.long 0

	.bss
	.balign PAGE_SIZE
	.globl boot_page_tables, boot_stack_guard
boot_page_tables:
	.skip BOOT_PAGES * WORD_BYTES
boot_stack_guard:
	.skip PAGE_SIZE + STACK_BYTES
