/* SPDX-License-Identifier: MIT */
/* A port with every hook, whose CPUs are threads. It makes the one mistake that it is told to. */
#ifndef WRONG_PORT_H
#define WRONG_PORT_H

#include <stdbool.h>
#include <stddef.h>

#define PTM_PORT_IRQ
unsigned long ptm_port_irq_save(void);
void ptm_port_irq_restore(unsigned long flags);

#define PTM_PORT_SMP
void **ptm_port_cpu_slot(void);
unsigned int ptm_port_cpu_count(void);

#define PTM_PORT_EACH_CPU
void ptm_port_on_each_cpu(void (*function)(void *argument), void *argument);

#define PTM_PORT_WAIT
void ptm_port_wait(const int *word, int value);

#define PTM_PORT_ALONE
bool ptm_port_alone(void);

#define PTM_PORT_ENTROPY
size_t ptm_port_entropy(void);

/* For the port's own files. */
bool mistake(const char *name);
void give_memory(void);
size_t bytes_lent(void);

#endif
