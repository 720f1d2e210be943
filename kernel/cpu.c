/* SPDX-License-Identifier: MIT */
#include "kernel/cpu.h"

#include "arch/x86/entry.h"
#include "ptmetal.h"

_Static_assert(offsetof(struct cpu, heap_slot) == 0, "see ptm_port_cpu_slot()");
_Static_assert(offsetof(struct cpu, self) == sizeof(void *), "see per_cpu_base()");

struct cpu cpus[MAX_CPUS];
unsigned int cpu_count = 1;

void cpu_init(struct cpu *cpu)
{
	cpu->heap_slot = &ptm_no_cache;
	cpu->self = cpu;
	cpu->id = (unsigned int)(cpu - cpus);
	arch_cpu_init(&cpu->tables, cpu);
}
