/* SPDX-License-Identifier: MIT */
/* The PC's devices. None of these functions locks or waits for another CPU. */
#ifndef ARCH_X86_DEVICES_H
#define ARCH_X86_DEVICES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* uart.c: COM1 */
void uart_init(void);
void uart_write(const char *text, size_t length);
int uart_poll(void); /* the next byte of input, or negative if there is none */

/* virtio_console.c: output only; both return false if there is no such device */
bool virtio_console_init(void);
bool virtio_console_write(const char *text, size_t length);

/* vga.c: the text screen; writing does nothing until vga_init() has found one */
#define VGA_TEXT_MEMORY 0xb8000
void vga_init(void);
void vga_write(const char *text, size_t length);

/* apic.c: the calling CPU's interrupt controller and its one-shot timer */
uintptr_t apic_physical_address(void);
void apic_init(void);
uint8_t apic_id(void);
void apic_end_of_interrupt(void);
bool apic_hold_timer(bool hold); /* kicks still come through; returns the old setting */
void apic_send(uint8_t target, uint8_t vector);
void apic_send_nmi(uint8_t target);
void apic_send_init(uint8_t target);
void apic_send_startup(uint8_t target, uintptr_t page);
void apic_timer_arm(uint32_t ticks); /* 0 stops it */
uint32_t apic_timer_left(void);

/* machine.c */
void legacy_interrupts_mask(void);
uint32_t apic_ticks_per_millisecond(void);
void debug_console_write(const char *text, size_t length);
uint64_t machine_entropy(void);
_Noreturn void machine_exit(bool success); /* ends QEMU; any other machine halts */

#endif
