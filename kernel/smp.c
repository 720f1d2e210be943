/* SPDX-License-Identifier: MIT */
#include "kernel/smp.h"

#include "arch/x86/devices.h"
#include "arch/x86/entry.h"
#include "arch/x86/paging.h"
#include "kernel/timer.h"
#include "kernel/vm.h"
#include "kernel/wait.h"

/* The delays of Intel's start-up sequence. */
#define INIT_MICROSECONDS 10000
#define STARTUP_MICROSECONDS 200
#define STARTUP_LOOKS 100000

static void set_busy(struct cpu *cpu, bool busy)
{
	__atomic_store_n(&cpu->busy, busy, __ATOMIC_RELEASE);
	cpu_wake(&cpu->busy);
}

void work_start(unsigned int cpu, cpu_function *function, void *argument)
{
	if (smp_processor_id() || !cpu || cpu >= cpu_count)
		panic("CPU %u cannot give work to CPU %u", smp_processor_id(), cpu);
	work_finish(cpu);
	cpus[cpu].work = function;
	cpus[cpu].work_argument = argument;
	set_busy(&cpus[cpu], true);
}

void work_finish(unsigned int cpu)
{
	cpu_wait_until(&cpus[cpu].busy, false);
}

void run_on_cpu(unsigned int cpu, cpu_function *function, void *argument)
{
	if (cpu == smp_processor_id()) {
		function(argument);
		return;
	}
	work_start(cpu, function, argument);
	work_finish(cpu);
}

void run_on_each_cpu(cpu_function *function, void *argument)
{
	for (unsigned int cpu = 1; cpu < cpu_count; cpu++)
		work_start(cpu, function, argument);
	function(argument);
	for (unsigned int cpu = 1; cpu < cpu_count; cpu++)
		work_finish(cpu);
}

static _Noreturn void secondary_main(void)
{
	struct cpu *cpu = &cpus[cpu_count];

	cpu_init(cpu);
	apic_init();
	__atomic_add_fetch(&cpu_count, 1, __ATOMIC_SEQ_CST);
	for (;;) {
		local_irq_enable();
		cpu_wait_until(&cpu->busy, true);
		cpu->work(cpu->work_argument);
		set_busy(cpu, false);
	}
}

/* One at a time, since they share start_stack. */
static void start_secondary(uint8_t target, uintptr_t trampoline)
{
	unsigned int id = cpu_count;
	char *stack = vm_map(STACK_BYTES);

	if (!stack)
		panic("there is no memory for the stack of CPU %u", id);
	cpus[id].apic_id = target;
	start_stack = stack + STACK_BYTES;
	start_function = secondary_main;
	for (int look = 0; __atomic_load_n(&cpu_count, __ATOMIC_SEQ_CST) == id; look++) {
		if (look == STARTUP_LOOKS)
			panic("CPU %u (APIC id %u) does not start", id, target);
		if (look < 2)
			apic_send_startup(target, trampoline);
		sleep_microseconds(STARTUP_MICROSECONDS);
	}
}

void smp_init(const struct boot_info *boot, uintptr_t trampoline)
{
	uint8_t listed[MAX_CPUS];
	unsigned int count = acpi_find_cpus(boot, physical_read, listed, MAX_CPUS);

	cpus[0].apic_id = apic_id();
	if (count < 2 || !trampoline)
		return;
	physical_write_page(trampoline, trampoline_start,
			    (uintptr_t)trampoline_end - (uintptr_t)trampoline_start);
	for (unsigned int i = 0; i < count; i++)
		if (listed[i] != apic_id())
			apic_send_init(listed[i]);
	sleep_microseconds(INIT_MICROSECONDS);
	for (unsigned int i = 0; i < count && cpu_count < MAX_CPUS; i++)
		if (listed[i] != apic_id())
			start_secondary(listed[i], trampoline);
}
