/* SPDX-License-Identifier: MIT */
/* Single instructions that C cannot say. */
#ifndef ARCH_X86_INSTRUCTIONS_H
#define ARCH_X86_INSTRUCTIONS_H

#include <stdint.h>

static inline uint8_t inb(uint16_t port)
{
	uint8_t value;

	__asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
	return value;
}

static inline void outb(uint8_t value, uint16_t port)
{
	__asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static inline uint16_t inw(uint16_t port)
{
	uint16_t value;

	__asm__ volatile("inw %1, %0" : "=a"(value) : "Nd"(port));
	return value;
}

static inline void outw(uint16_t value, uint16_t port)
{
	__asm__ volatile("outw %0, %1" : : "a"(value), "Nd"(port));
}

static inline uint32_t inl(uint16_t port)
{
	uint32_t value;

	__asm__ volatile("inl %1, %0" : "=a"(value) : "Nd"(port));
	return value;
}

static inline void outl(uint32_t value, uint16_t port)
{
	__asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port));
}

static inline uint64_t read_msr(uint32_t msr)
{
	uint32_t low, high;

	__asm__ volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(msr));
	return (uint64_t)high << 32 | low;
}

static inline void write_msr(uint32_t msr, uint64_t value)
{
	__asm__ volatile("wrmsr"
			 :
			 : "c"(msr), "a"((uint32_t)value), "d"((uint32_t)(value >> 32))
			 : "memory");
}

/* Under QEMU's -icount shift=0, a difference of two readings counts instructions. */
static inline uint64_t read_timestamp(void)
{
	uint32_t low, high;

	__asm__ volatile("rdtsc" : "=a"(low), "=d"(high) : : "memory");
	return (uint64_t)high << 32 | low;
}

static inline unsigned long read_fault_address(void)
{
	unsigned long address;

	__asm__ volatile("mov %%cr2, %0" : "=r"(address));
	return address;
}

static inline unsigned long read_page_table_root(void)
{
	unsigned long root;

	__asm__ volatile("mov %%cr3, %0" : "=r"(root));
	return root;
}

static inline void flush_local_tlb(void)
{
	__asm__ volatile("mov %0, %%cr3" : : "r"(read_page_table_root()) : "memory");
}

static inline void flush_local_page(uintptr_t address)
{
	__asm__ volatile("invlpg (%0)" : : "r"(address) : "memory");
}

static inline void cpu_relax(void)
{
	__asm__ volatile("pause" : : : "memory");
}

/* sti takes effect one instruction late, so no interrupt slips in before hlt. */
static inline void wait_for_interrupt(void)
{
	__asm__ volatile("sti; hlt; cli" : : : "memory");
}

static inline _Noreturn void halt_for_ever(void)
{
	for (;;)
		__asm__ volatile("cli; hlt");
}

struct descriptor_table {
	uint16_t limit;
	const void *base;
} __attribute__((packed));

static inline void load_gdt(const void *base, uint16_t bytes)
{
	struct descriptor_table table = { (uint16_t)(bytes - 1), base };

	__asm__ volatile("lgdt %0" : : "m"(table) : "memory");
}

static inline void load_idt(const void *base, uint16_t bytes)
{
	struct descriptor_table table = { (uint16_t)(bytes - 1), base };

	__asm__ volatile("lidt %0" : : "m"(table) : "memory");
}

static inline void load_task_register(uint16_t selector)
{
	__asm__ volatile("ltr %0" : : "r"(selector) : "memory");
}

#endif
