/* SPDX-License-Identifier: MIT */
#include "kernel/heap.h"

#include <string.h>

#include "arch/x86/devices.h"
#include "kernel/module.h"
#include "kernel/random.h"
#include "kernel/symbols.h"

#define PRIVATE_HEAP_BYTES round_up(sizeof(struct private_heap), PAGE_SIZE)
#define REPORT_BYTES 512

static const char *profile = "classic";
module_param_choice(profile, "classic|fast");

static unsigned long secret;
module_param(secret, ulong);

enum ptm_profile heap_profile(void)
{
	return strcmp(profile, "fast") ? PTM_CLASSIC : PTM_FAST;
}

const char *heap_profile_name(void)
{
	return profile;
}

void heap_choose_secret(void)
{
	uint64_t state = machine_entropy();

	secret = (unsigned long)random_next(&state);
}

size_t heap_secret(void)
{
	return secret;
}

static void *source_grow(void *brk, ptrdiff_t bytes)
{
	return vm_break_move(brk, bytes);
}

static void *source_map(void *brk UNUSED, size_t bytes)
{
	return vm_map(bytes);
}

static void source_unmap(void *brk UNUSED, void *start, size_t bytes)
{
	vm_unmap(start, bytes);
}

static void *source_remap(void *brk UNUSED, void *start, size_t old_bytes, size_t new_bytes)
{
	return vm_remap(start, old_bytes, new_bytes);
}

static void *source_reserve(void *brk UNUSED, size_t bytes)
{
	return vm_reserve(bytes);
}

static int source_commit(void *brk UNUSED, void *start, size_t bytes)
{
	return vm_commit(start, bytes) ? 0 : -1;
}

static void source_decommit(void *brk UNUSED, void *start, size_t bytes)
{
	vm_decommit(start, bytes);
}

static void source_unreserve(void *brk UNUSED, void *start, size_t bytes)
{
	vm_unreserve(start, bytes);
}

struct ptm_source heap_source(struct vm_break *brk)
{
	return (struct ptm_source){
		.context = brk,
		.grow = source_grow,
		.map = source_map,
		.unmap = source_unmap,
		.remap = source_remap,
		.reserve = source_reserve,
		.commit = source_commit,
		.decommit = source_decommit,
		.unreserve = source_unreserve,
	};
}

static void configure(struct ptm_heap *heap, struct vm_break *brk)
{
	struct ptm_source source = heap_source(brk);

	if (ptm_set_source(heap, &source) || ptm_heap_set_profile(heap, heap_profile()))
		panic("the allocator refuses the kernel's source or profile=%s", profile);
}

struct private_heap *private_heap_create(void)
{
	struct private_heap *private = vm_map(PRIVATE_HEAP_BYTES);

	if (!private)
		return NULL;
	if (!vm_break_create(&private->brk)) {
		vm_unmap(private, PRIVATE_HEAP_BYTES);
		return NULL;
	}
	private->heap = ptm_heap_create(private->storage, sizeof(private->storage));
	configure(private->heap, &private->brk);
	return private;
}

void private_heap_destroy(struct private_heap *private)
{
	ptm_heap_destroy(private->heap);
	vm_break_destroy(&private->brk);
	vm_unmap(private, PRIVATE_HEAP_BYTES);
}

/* A line that ends in an address of code gets the function's name. */
static void print_report_line(const char *line)
{
	const char *number = strstr(line, "0x");
	unsigned long address;
	size_t offset;

	if (number && parse_ulong(number, &address) && symbol_lookup(address, &offset))
		pr_err("%s %pS\n", line, (void *)address);
	else
		pr_err("%s\n", line);
}

void heap_print_fault(const struct ptm_fault *fault)
{
	char report[REPORT_BYTES];
	char *line = ptm_format_fault(fault, report, sizeof(report));

	for (char *end; (end = strchr(line, '\n')); line = end + 1) {
		*end = '\0';
		print_report_line(line);
	}
}

static void heap_panic(const struct ptm_fault *fault)
{
	panic_begin();
	heap_print_fault(fault);
	kernel_exit(false);
}

void heap_init(void)
{
	static struct vm_break brk;

	ptm_set_panic(heap_panic);
	if (!vm_break_create(&brk))
		panic("there is no address space for the heap");
	configure(NULL, &brk);
}
