/* SPDX-License-Identifier: MIT */
/* Cases that must fail the run, each in its own way. test_kernel_faults.py boots them. */
#include "arch/x86/instructions.h"
#include "ptmetal_kmalloc.h"
#include "tests/kernel/support.h"

#define KEEP_NAME __attribute__((noinline))

static volatile int zero;

TEST(manual_fatal, assertion)
{
	ASSERT_EQ(zero, 1);
}

TEST(manual_fatal, hang)
{
	halt_for_ever();
}

TEST(manual_fatal, early_success)
{
	kernel_exit(true);
}

TEST(manual_fatal, triple_fault)
{
	load_idt(NULL, 1);
	__builtin_trap();
}

static KEEP_NAME void write_to(void *address)
{
	*(volatile int *)address = 1;
}

TEST(manual_fatal, null_pointer)
{
	write_to(kmalloc(0, GFP_KERNEL));
}

TEST(manual_fatal, write_to_code)
{
	write_to((void *)write_to);
}

TEST(manual_fatal, unmapped_block)
{
	void *block = ptm_malloc(40 * MIB);

	run_on_cpu(1, write_to, block);
	ptm_free_ex(NULL, block, 0, NULL);
	run_on_cpu(1, write_to, block);
}

TEST(manual_fatal, invalid_opcode)
{
	__builtin_trap();
}

static KEEP_NAME void recurse(void *outer)
{
	char frame[3 * PAGE_SIZE];

	if (!zero)
		recurse(frame);
	write_to(outer);
}

TEST(manual_fatal, own_stack_overflow)
{
	recurse(NULL);
}

TEST(manual_fatal, other_stack_overflow)
{
	run_on_cpu(1, recurse, NULL);
}

TEST(manual_fatal, all_cpus_at_once)
{
	run_on_each_cpu(write_to, NULL);
}

static KEEP_NAME void *make_widget(void)
{
	return kmalloc(100, GFP_KERNEL);
}

static KEEP_NAME void drop_widget(void *widget)
{
	kfree(widget);
}

TEST(manual_fatal, double_free)
{
	void *widget = make_widget();

	drop_widget(widget);
	kfree(widget);
}
