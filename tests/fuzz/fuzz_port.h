/* SPDX-License-Identifier: MIT */
/* Several CPUs, played in turn by one thread, so that each input has one outcome. */
#ifndef FUZZ_PORT_H
#define FUZZ_PORT_H

#define FUZZ_CPUS 4

extern unsigned int fuzz_cpu;

#define PTM_PORT_SMP
void **ptm_port_cpu_slot(void);
unsigned int ptm_port_cpu_count(void);

#define PTM_PORT_EACH_CPU
void ptm_port_on_each_cpu(void (*function)(void *argument), void *argument);

void fuzz_run_on_cpu(void *context, unsigned int cpu, void (*function)(void *argument),
		     void *argument);

#endif
