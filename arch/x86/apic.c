/* SPDX-License-Identifier: MIT */
/* The local APIC, through its page of registers. */
#include "arch.h"
#include "arch/x86/devices.h"
#include "arch/x86/instructions.h"
#include "arch/x86/irq.h"

#define MSR_APIC_BASE 0x1b

enum apic_register {
	APIC_ID = 0x020,
	APIC_PRIORITY = 0x080,
	APIC_END_OF_INTERRUPT = 0x0b0,
	APIC_SPURIOUS = 0x0f0,
	APIC_COMMAND = 0x300,
	APIC_TARGET = 0x310,
	APIC_TIMER = 0x320,
	APIC_LEGACY_PIN = 0x350,
	APIC_TIMER_START = 0x380,
	APIC_TIMER_LEFT = 0x390,
	APIC_TIMER_DIVIDER = 0x3e0,
};

#define ID_SHIFT 24
#define SPURIOUS_ENABLE 0x100
#define PIN_MASKED 0x10000
#define DIVIDE_BY_16 0x3
#define COMMAND_NMI 0x400
#define COMMAND_INIT 0x500
#define COMMAND_STARTUP 0x600
#define COMMAND_BUSY 0x1000
#define COMMAND_ASSERT 0x4000

static uint32_t apic_read(enum apic_register offset)
{
	return *(volatile uint32_t *)(FIXED_PAGE_APIC + offset);
}

static void apic_write(enum apic_register offset, uint32_t value)
{
	*(volatile uint32_t *)(FIXED_PAGE_APIC + offset) = value;
}

uintptr_t apic_physical_address(void)
{
	return (uintptr_t)read_msr(MSR_APIC_BASE) & PTE_FRAME_MASK;
}

void apic_init(void)
{
	apic_write(APIC_SPURIOUS, SPURIOUS_ENABLE | VECTOR_SPURIOUS);
	apic_write(APIC_PRIORITY, 0);
	apic_write(APIC_LEGACY_PIN, PIN_MASKED);
	apic_write(APIC_TIMER_START, 0);
	apic_write(APIC_TIMER_DIVIDER, DIVIDE_BY_16);
	apic_write(APIC_TIMER, VECTOR_TIMER);
}

uint8_t apic_id(void)
{
	return (uint8_t)(apic_read(APIC_ID) >> ID_SHIFT);
}

void apic_end_of_interrupt(void)
{
	apic_write(APIC_END_OF_INTERRUPT, 0);
}

bool apic_hold_timer(bool hold)
{
	bool was_held = apic_read(APIC_PRIORITY);

	apic_write(APIC_PRIORITY, hold ? VECTOR_TIMER : 0);
	return was_held;
}

/* A handler that sent a command between the two writes would change the target. */
static void send(uint8_t target, uint32_t command)
{
	unsigned long flags = local_irq_save();

	while (apic_read(APIC_COMMAND) & COMMAND_BUSY)
		cpu_relax();
	apic_write(APIC_TARGET, (uint32_t)target << ID_SHIFT);
	apic_write(APIC_COMMAND, command | COMMAND_ASSERT);
	local_irq_restore(flags);
}

void apic_send(uint8_t target, uint8_t vector)
{
	send(target, vector);
}

void apic_send_nmi(uint8_t target)
{
	send(target, COMMAND_NMI);
}

void apic_send_init(uint8_t target)
{
	send(target, COMMAND_INIT);
}

void apic_send_startup(uint8_t target, uintptr_t page)
{
	send(target, COMMAND_STARTUP | (uint32_t)(page >> PAGE_SHIFT));
}

void apic_timer_arm(uint32_t ticks)
{
	apic_write(APIC_TIMER_START, ticks);
}

uint32_t apic_timer_left(void)
{
	return apic_read(APIC_TIMER_LEFT);
}
