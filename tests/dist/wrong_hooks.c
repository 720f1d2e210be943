/* SPDX-License-Identifier: MIT */
/* The hooks and the C functions of wrong_port.h. */
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <string.h>

#include "wrong_port.h"

#define CPUS 3

static _Thread_local unsigned int this_cpu;
static _Thread_local bool masked;
static _Thread_local bool in_request;
static void *slots[CPUS];
static void (*requested)(void *argument);
static void *requested_argument;

unsigned long ptm_port_irq_save(void)
{
	bool were_on = !masked;

	masked = true;
	return were_on;
}

void ptm_port_irq_restore(unsigned long flags)
{
	if (!mistake("restore-does-nothing"))
		masked = !flags && !mistake("restore-always-enables");
}

void **ptm_port_cpu_slot(void)
{
	static unsigned int turn;

	if (mistake("slot-is-its-value"))
		return slots[this_cpu];
	if (mistake("slot-wanders"))
		return &slots[turn++ % CPUS];
	if (mistake("slot-is-dirty") || (mistake("other-slot-is-dirty") && this_cpu))
		slots[this_cpu] = &turn;
	return &slots[mistake("slot-is-shared") ? 0 : this_cpu];
}

unsigned int ptm_port_cpu_count(void)
{
	return mistake("count-is-zero") ? 0 : CPUS - mistake("count-is-low");
}

bool ptm_port_alone(void)
{
	return mistake("always-alone");
}

static void serve_request(void)
{
	in_request = true;
	requested(mistake("each-drops-argument") ? NULL : requested_argument);
	in_request = false;
}

static void *be_cpu(void *number)
{
	this_cpu = (unsigned int)(uintptr_t)number;
	masked = true;
	serve_request();
	return NULL;
}

void ptm_port_on_each_cpu(void (*function)(void *argument), void *argument)
{
	uintptr_t cpus = CPUS - mistake("each-misses-one");
	pthread_t threads[CPUS];

	requested = function;
	requested_argument = argument;
	if (!mistake("each-skips-caller"))
		serve_request();

	/* A request that is only posted: the others would get to it some time later. */
	if (mistake("each-does-not-wait"))
		return;
	for (uintptr_t cpu = 1; cpu < cpus; cpu++)
		pthread_create(&threads[cpu], NULL, be_cpu, (void *)cpu);
	for (uintptr_t cpu = 1; cpu < cpus; cpu++)
		pthread_join(threads[cpu], NULL);
}

void ptm_port_wait(const int *word, int value)
{
	if (mistake("wait-writes"))
		*(int *)word = value;
	if (mistake("wait-enables"))
		masked = false;
	if (mistake("wait-serves-again") && in_request)
		serve_request();
	sched_yield();
}

size_t ptm_port_entropy(void)
{
	static size_t state = 1;

	if (mistake("entropy-is-zero") || mistake("entropy-is-all-ones"))
		return mistake("entropy-is-zero") ? 0 : SIZE_MAX;
	return mistake("fine-entropy-from-boot") ? 0x2c9277b5 : (state *= 0x2c9277b5);
}

void *memset(void *to, int byte, size_t bytes)
{
	if (mistake("memset-whole-words"))
		bytes -= bytes % sizeof(long);
	for (size_t i = 0; i < bytes; i++)
		((volatile char *)to)[i] = (char)(mistake("memset-only-zeroes") ? 0 : byte);
	return (char *)to + (mistake("memset-returns-end") ? bytes : 0);
}

void *memcpy(void *to, const void *from, size_t bytes)
{
	bytes += mistake("memcpy-one-more");
	for (size_t i = 0; i < bytes; i++)
		((volatile char *)to)[i] = ((const char *)from)[i];
	return mistake("memcpy-returns-source") ? (void *)from : to;
}

void *memmove(void *to, const void *from, size_t bytes)
{
	if (to < from || mistake("memmove-only-forwards"))
		return memcpy(to, from, bytes);
	while (bytes--)
		((volatile char *)to)[bytes] = ((const char *)from)[bytes];
	return to;
}
