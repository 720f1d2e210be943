/* SPDX-License-Identifier: MIT */
#include "kernel/timer.h"

#include "arch/x86/devices.h"
#include "kernel/wait.h"

#define MICROSECONDS_PER_MILLISECOND 1000

static uint32_t ticks_per_millisecond;

void timer_init(void)
{
	ticks_per_millisecond = apic_ticks_per_millisecond();
}

static uint32_t ticks_in(uint64_t microseconds)
{
	uint64_t ticks = microseconds * ticks_per_millisecond / MICROSECONDS_PER_MILLISECOND + 1;

	return ticks < UINT32_MAX ? (uint32_t)ticks : UINT32_MAX;
}

void timer_start(cpu_function *function, void *argument, unsigned int microseconds)
{
	unsigned long flags = local_irq_save();
	struct cpu *cpu = this_cpu();

	cpu->tick = function;
	cpu->tick_argument = argument;
	cpu->tick_interval = ticks_in(microseconds);
	apic_timer_arm(cpu->tick_interval);
	local_irq_restore(flags);
}

void timer_stop(void)
{
	unsigned long flags = local_irq_save();

	this_cpu()->tick = NULL;
	apic_timer_arm(0);
	local_irq_restore(flags);
}

void timer_interrupt(void)
{
	struct cpu *cpu = this_cpu();

	if (cpu->tick)
		cpu->tick(cpu->tick_argument);
	if (cpu->tick)
		apic_timer_arm(cpu->tick_interval);
}

void sleep_microseconds(unsigned int microseconds)
{
	unsigned long flags = local_irq_save();

	if (this_cpu()->tick) {
		cpu_halt();
	} else {
		apic_timer_arm(ticks_in(microseconds));
		while (apic_timer_left())
			cpu_halt();
	}
	local_irq_restore(flags);
}
