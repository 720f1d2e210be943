/* SPDX-License-Identifier: MIT */
/* The interrupt flag and the per-CPU segment: all that the allocator's fast path needs. */
#ifndef ARCH_X86_IRQ_H
#define ARCH_X86_IRQ_H

#include <stdbool.h>

#define X86_FLAG_INTERRUPTS 0x200UL

static inline void local_irq_enable(void)
{
	__asm__ volatile("sti" : : : "memory");
}

static inline void local_irq_disable(void)
{
	__asm__ volatile("cli" : : : "memory");
}

static inline unsigned long local_irq_flags(void)
{
	unsigned long flags;

	__asm__ volatile("pushf; pop %0" : "=rm"(flags) : : "memory");
	return flags;
}

static inline unsigned long local_irq_save(void)
{
	unsigned long flags = local_irq_flags();

	local_irq_disable();
	return flags;
}

static inline void local_irq_restore(unsigned long flags)
{
	__asm__ volatile("push %0; popf" : : "g"(flags) : "memory", "cc");
}

static inline bool irqs_disabled(void)
{
	return !(local_irq_flags() & X86_FLAG_INTERRUPTS);
}

/*
 * The second word of the per-CPU segment holds the segment's own address. No
 * task ever changes its CPU, so the compiler may keep the result.
 */
static inline void *per_cpu_base(void)
{
	void *base;

	__asm__("mov %%gs:%c1, %0" : "=r"(base) : "i"(sizeof(void *)));
	return base;
}

#endif
