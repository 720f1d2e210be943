/* SPDX-License-Identifier: MIT */
/* What every kernel has already: an entry, a way to print, and three C functions. */
#include "kernel.h"

__asm__(".pushsection .multiboot, \"ax\"\n"
	".long 0x1badb002, 2, -(0x1badb002 + 2)\n" /* 2 asks for the size of memory */
	".globl _start\n"
	"_start: mov $stack_top - 12, %esp; push %ebx; cld; call boot\n"
	".popsection");

void print(const char *text)
{
	for (; *text; text++) /* QEMU's serial port needs no setup */
		__asm__ volatile("outb %0, %1" : : "a"(*text), "d"((uint16_t)0x3f8));
}

_Noreturn void stop(const char *last_words)
{
	print(last_words);
	print("\n");
	for (;;) /* this turns QEMU's PC off */
		__asm__ volatile("cli; outw %w0, %w1; hlt" : : "a"(0x2000), "d"(0x604));
}

void boot(const uint32_t *multiboot)
{
	uint32_t kibibytes_above_1m = multiboot[2];

	heap_init(kernel_end, (char *)0x100000 + kibibytes_above_1m * 1024);
	kernel_main();
}

void *memset(void *to, int byte, size_t bytes)
{
	for (size_t i = 0; i < bytes; i++) /* volatile, or this might become a call of memset */
		((volatile char *)to)[i] = (char)byte;
	return to;
}

void *memmove(void *to, const void *from, size_t bytes)
{
	for (size_t i = 0; i < bytes; i++) {
		size_t at = to < from ? i : bytes - 1 - i;

		((volatile char *)to)[at] = ((const char *)from)[at];
	}
	return to;
}

void *memcpy(void *to, const void *from, size_t bytes) __attribute__((alias("memmove")));
