/* SPDX-License-Identifier: MIT */
/* For the later steps of docs/porting.md: what a kernel with interrupts and CPUs has already. */
#ifndef MACHINE_H
#define MACHINE_H

#define MAX_CPUS 8

/* From 0 to cpu_count() - 1. */
unsigned int cpu_id(void);
unsigned int cpu_count(void);

/* Has this CPU's timer call @tick. It needs start_other_cpus() first. */
void start_timer(void (*tick)(void));

/* Turns interrupts on in every CPU. The others run @work, and then idle. */
void start_other_cpus(void (*work)(void));

/* Makes each of the other CPUs call @handler, once it has interrupts on. */
void interrupt_other_cpus(void (*handler)(void));

#endif
