/* SPDX-License-Identifier: MIT */
/*
 * Putting interrupts off for a few instructions, at far less cost than cli and popf.
 *
 * The CPU only notes in its own data that it is busy. An interrupt that finds the
 * note has itself sent again, and returns with the interrupt flag clear (trap.c).
 * So the end of the stretch has something to do only if one really came.
 *
 * Such a stretch must not nest, wait, or touch the interrupt flag.
 */
#ifndef KERNEL_PUT_OFF_H
#define KERNEL_PUT_OFF_H

#define PUT_OFF_BUSY 1
#define PUT_OFF_WAITING 2 /* an interrupt */
#define PUT_OFF_OFFSET (2 * sizeof(void *))

static inline void put_off_interrupts(void)
{
	__asm__ volatile("movb %0, %%gs:%c1" : : "i"(PUT_OFF_BUSY), "i"(PUT_OFF_OFFSET) : "memory");
}

static inline void resume_interrupts(void)
{
	__asm__ volatile("	decb %%gs:%c0\n"
			 "	jnz 1f\n"
			 "2:	.subsection 1\n"
			 "1:	movb $0, %%gs:%c0\n"
			 "	sti\n"
			 "	jmp 2b\n"
			 "	.previous"
			 :
			 : "i"(PUT_OFF_OFFSET)
			 : "memory", "cc");
}

#endif
