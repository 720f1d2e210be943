/* SPDX-License-Identifier: MIT */
/* setjmp() and longjmp() for newlib's jmp_buf. They leave the interrupt flag alone. */

	.text
	.globl setjmp, longjmp
setjmp:
	pop %edx
	mov (%esp), %ecx
	mov %ebx, 0(%ecx)
	mov %esi, 4(%ecx)
	mov %edi, 8(%ecx)
	mov %ebp, 12(%ecx)
	mov %esp, 16(%ecx)
	mov %edx, 20(%ecx)
	xor %eax, %eax
	jmp *%edx

longjmp:
	mov 4(%esp), %ecx
	mov 8(%esp), %edx
	mov 0(%ecx), %ebx
	mov 4(%ecx), %esi
	mov 8(%ecx), %edi
	mov 12(%ecx), %ebp
	mov 16(%ecx), %esp
	mov $1, %eax
	test %edx, %edx
	cmovnz %edx, %eax
	jmp *20(%ecx)
