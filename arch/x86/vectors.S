/* SPDX-License-Identifier: MIT */
/* One stub for each vector, so that every trap starts with the same frame. */
#include "arch.h"

/* The exceptions for which the CPU pushes an error code: 8, 10 to 14, 17, 21, 29 and 30. */
#define HAS_ERROR_CODE 0x60227d00

	.text
	.balign VECTOR_STUB_BYTES
	.globl vector_stubs
vector_stubs:
	.set vector, 0
	.rept VECTORS
	.if vector >= VECTOR_EXCEPTIONS
	push $0
	.elseif !((HAS_ERROR_CODE >> vector) & 1)
	push $0
	.endif
	push $vector
	jmp trap_entry
	.balign VECTOR_STUB_BYTES
	.set vector, vector + 1
	.endr
