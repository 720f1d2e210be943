/* SPDX-License-Identifier: MIT */
/* setjmp() and longjmp() for newlib's jmp_buf. They leave the interrupt flag alone. */

	.text
	.globl setjmp, longjmp
setjmp:
	mov %rbx, 0(%rdi)
	mov %rbp, 8(%rdi)
	mov %r12, 16(%rdi)
	mov %r13, 24(%rdi)
	mov %r14, 32(%rdi)
	mov %r15, 40(%rdi)
	pop %rdx
	mov %rsp, 48(%rdi)
	mov %rdx, 56(%rdi)
	xor %eax, %eax
	jmp *%rdx

longjmp:
	mov 0(%rdi), %rbx
	mov 8(%rdi), %rbp
	mov 16(%rdi), %r12
	mov 24(%rdi), %r13
	mov 32(%rdi), %r14
	mov 40(%rdi), %r15
	mov 48(%rdi), %rsp
	mov $1, %eax
	test %esi, %esi
	cmovnz %esi, %eax
	jmp *56(%rdi)
