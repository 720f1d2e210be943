/* SPDX-License-Identifier: MIT */
/*
 * The allocator's port to Linux. Only what the quick paths need is inline: each further header
 * would bring more of Linux's names into ptmetal.c.
 *
 * PTM_PORT_EACH_CPU is left out, since Linux forbids waiting for other CPUs with interrupts off.
 * heap_shrink() and heap_check() visit each CPU from a task instead.
 */
#ifndef MODULE_PORT_H
#define MODULE_PORT_H

#include <linux/irqflags.h>
#include <linux/percpu-defs.h>

DECLARE_PER_CPU(void *, ptm_cpu_slot);

#define PTM_PORT_IRQ
static inline unsigned long ptm_port_irq_save(void)
{
	unsigned long flags;

	local_irq_save(flags);
	return flags;
}

static inline void ptm_port_irq_restore(unsigned long flags)
{
	local_irq_restore(flags);
}

#define PTM_PORT_SMP
static inline void **ptm_port_cpu_slot(void)
{
	return this_cpu_ptr(&ptm_cpu_slot);
}

unsigned int ptm_port_cpu_count(void);

#define PTM_PORT_WAIT
void ptm_port_wait(const int *word, int value);

#define PTM_PORT_ENTROPY
size_t ptm_port_entropy(void);

#endif
