/* SPDX-License-Identifier: MIT */
/* The ways in which the kernel ends. */
#include "arch/x86/devices.h"
#include "arch/x86/instructions.h"
#include "kernel/console.h"
#include "kernel/cpu.h"

static struct cpu *panicking;

bool panic_is_elsewhere(void)
{
	struct cpu *cpu = __atomic_load_n(&panicking, __ATOMIC_SEQ_CST);

	return cpu && cpu != this_cpu();
}

void panic_begin(void)
{
	local_irq_disable();
	if (!__sync_bool_compare_and_swap(&panicking, NULL, this_cpu())) {
		if (panic_is_elsewhere())
			halt_for_ever();
		kernel_exit(false); /* the report itself has failed */
	}
	for_each_cpu(cpu)
		if (cpu != this_cpu())
			apic_send_nmi(cpu->apic_id);
	console_ignore_lock();
}

void panic(const char *format, ...)
{
	va_list arguments;

	panic_begin();
	pr_err("panic on CPU %u: ", smp_processor_id());
	va_start(arguments, format);
	vpr_err(format, arguments);
	va_end(arguments);
	pr_err("\n");
	kernel_exit(false);
}

void kernel_exit(bool success)
{
	local_irq_disable();
	if (panic_is_elsewhere())
		halt_for_ever();
	machine_exit(success);
}
