/* SPDX-License-Identifier: MIT */
/* The rest of the PC: the old interrupt controller, timer and clock, and QEMU's debug ports. */
#include <cpuid.h>

#include "arch/x86/devices.h"
#include "arch/x86/instructions.h"
#include "arch/x86/layout.h"

#define PIC_FIRST_MASK 0x21
#define PIC_SECOND_MASK 0xa1

#define PIT_COUNTER 0x42
#define PIT_MODE 0x43
#define PIT_GATE 0x61
#define PIT_MODE_ONE_SHOT 0xb0 /* channel 2; low byte, then high byte */
#define PIT_GATE_OPEN 0x01
#define PIT_GATE_EXPIRED 0x20
#define PIT_TICKS_PER_MILLISECOND 1193
#define CALIBRATION_RUNS 4
#define CALIBRATION_LIMIT 10000000U /* APIC ticks after which there is taken to be no PIT */

#define CLOCK_INDEX 0x70
#define CLOCK_DATA 0x71
#define CLOCK_REGISTERS 10

#define CPUID_FEATURES 1

void legacy_interrupts_mask(void)
{
	outb(UINT8_MAX, PIC_FIRST_MASK);
	outb(UINT8_MAX, PIC_SECOND_MASK);
}

static uint32_t time_one_millisecond(void)
{
	uint32_t left;

	outb(PIT_GATE_OPEN, PIT_GATE);
	outb(PIT_MODE_ONE_SHOT, PIT_MODE);
	outb(PIT_TICKS_PER_MILLISECOND & UINT8_MAX, PIT_COUNTER);
	apic_timer_arm(CALIBRATION_LIMIT);
	outb(PIT_TICKS_PER_MILLISECOND >> 8, PIT_COUNTER);
	while (!(inb(PIT_GATE) & PIT_GATE_EXPIRED) && apic_timer_left())
		cpu_relax();
	left = apic_timer_left();
	apic_timer_arm(0);
	return CALIBRATION_LIMIT - left;
}

/* A virtual CPU that loses its host for a while only ever measures too much. */
uint32_t apic_ticks_per_millisecond(void)
{
	uint32_t least = UINT32_MAX;

	for (int run = 0; run < CALIBRATION_RUNS; run++) {
		uint32_t ticks = time_one_millisecond();

		if (ticks < least)
			least = ticks;
	}
	return least;
}

void debug_console_write(const char *text, size_t length)
{
	__asm__ volatile("rep outsb"
			 : "+S"(text), "+c"(length)
			 : "d"(PORT_DEBUG_CONSOLE)
			 : "memory");
}

static uint32_t hardware_random(void)
{
	unsigned int eax, ebx, ecx, edx;
	uint32_t value = 0;

	if (__get_cpuid(CPUID_FEATURES, &eax, &ebx, &ecx, &edx) && (ecx & bit_RDRND))
		__asm__ volatile("rdrand %0" : "=r"(value) : : "cc");
	return value;
}

static uint64_t time_of_day(void)
{
	uint64_t digits = 0;

	for (uint8_t index = 0; index < CLOCK_REGISTERS; index++) {
		outb(index, CLOCK_INDEX);
		digits = digits * UINT8_MAX + inb(CLOCK_DATA);
	}
	return digits;
}

/* Without rdrand this differs from boot to boot, but is not fit for cryptography. */
uint64_t machine_entropy(void)
{
	uint64_t random = (uint64_t)hardware_random() << 32 | hardware_random();

	return random ^ read_timestamp() ^ time_of_day();
}

void machine_exit(bool success)
{
	outb(success ? DEBUG_EXIT_SUCCESS : DEBUG_EXIT_FAILURE, PORT_DEBUG_EXIT);
	halt_for_ever();
}
