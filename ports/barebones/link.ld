/* SPDX-License-Identifier: MIT */
ENTRY(_start)
PHDRS { text PT_LOAD; data PT_LOAD; }
SECTIONS {
	. = 1M;
	.text : { KEEP(*(.multiboot)) *(.text .text.* .rodata .rodata.*) } :text
	.notes : { *(.note.* .eh_frame) }
	.data : ALIGN(4K) { *(.data .data.*) } :data
	.bss : { *(.bss .bss.*) . = ALIGN(16) + 16K; stack_top = .; }
	kernel_end = ALIGN(4K);
}
