/* SPDX-License-Identifier: MIT */
/* The formats of segments and gates, which x86_64 only extends by a second half. */
#ifndef ARCH_X86_DESCRIPTORS_H
#define ARCH_X86_DESCRIPTORS_H

#include <stdint.h>

#include "arch/x86/layout.h"

enum descriptor_type {
	DESCRIPTOR_TASK_GATE = 0x85,
	DESCRIPTOR_TASK_STATE = 0x89,
	DESCRIPTOR_INTERRUPT_GATE = 0x8e,
	DESCRIPTOR_DATA = 0x93,
};

#define GDT_INDEX(selector) ((selector) / sizeof(uint64_t))

extern const char vector_stubs[VECTORS][VECTOR_STUB_BYTES];

static inline uint64_t segment_descriptor(uint64_t base, uint16_t bytes, enum descriptor_type type)
{
	return (bytes - 1U) | (base & 0xffffff) << 16 | (uint64_t)type << 40 | base >> 24 << 56;
}

static inline uint64_t gate_descriptor(uint64_t selector, uint64_t entry, enum descriptor_type type)
{
	return (entry & 0xffff) | selector << 16 | (uint64_t)type << 40 | entry >> 16 << 48;
}

#endif
