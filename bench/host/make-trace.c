/* SPDX-License-Identifier: MIT */
/*
 * usage: make-trace SCRIPT >TRACE_FILE
 *
 * Parses a heap script into the calls that a benchmark replays. Each live block
 * has a slot, and slots are reused, so that the table of them stays small. Lines
 * that allocate nothing are left out, since not every allocator has them.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files.h"
#include "names.h"
#include "runner.h"
#include "workloads.h"

#define BYTES_MAX (1U << 30)

static const char *path;
static struct ptm_parser parser;
static struct trace *trace;
static uint32_t *spare_slots, spare_count;
static bool *slot_is_live;

static void *take_memory(void *context, size_t bytes)
{
	return (void)context, malloc(bytes);
}

static void give_memory(void *context, void *memory)
{
	(void)context;
	free(memory);
}

static const struct ptm_script_setup name_memory = { .alloc = take_memory, .free = give_memory };
static struct ptm_names names = { .setup = &name_memory };

static _Noreturn void refuse(const char *reason)
{
	fprintf(stderr, "%s:%zu: %s\n", path, parser.decoder.line_number, reason);
	exit(1);
}

/* A name holds its slot where a script's run would keep its block. Slot 0 is always NULL. */
static uint32_t take_slot_from(struct ptm_word word)
{
	struct ptm_name *name = ptm_names_find(&names, word);
	uint32_t slot = name ? (uint32_t)(uintptr_t)name->block : 0;

	if (!slot)
		refuse("a benchmark can free and resize only live blocks");
	ptm_names_assign(&names, name, NULL);
	slot_is_live[slot] = false;
	spare_slots[spare_count++] = slot;
	return slot;
}

static uint32_t give_slot_to(struct ptm_word word)
{
	struct ptm_name *name = ptm_names_find(&names, word);
	uint32_t slot = spare_count ? spare_slots[--spare_count] : trace->slots++;

	name = name ? name : ptm_names_add(&names, word);
	if (!name)
		refuse("out of memory");
	ptm_names_assign(&names, name, (void *)(uintptr_t)slot);
	slot_is_live[slot] = true;
	return slot;
}

static void add_call(enum trace_kind kind, uint32_t slot, size_t first, size_t bytes)
{
	if (first > BYTES_MAX || bytes > BYTES_MAX ||
	    (kind == TRACE_CALLOC && first * bytes > BYTES_MAX))
		refuse("a benchmark's blocks have at most 1 GiB");

	/* Each block gets written to, so none may be empty. */
	trace->calls[trace->length++] =
		(struct trace_call){ kind, slot, first ? (uint32_t)first : 1,
				     bytes ? (uint32_t)bytes : 1 };
}

static void add_statement(const struct ptm_statement *statement)
{
	const char *command = statement->command->name;
	size_t first = statement->values[0], second = statement->values[1];
	bool resizes = !strcmp(command, "realloc");

	if (resizes || !strcmp(command, "free"))
		first = take_slot_from(statement->words[0]);

	if (!strcmp(command, "free") || (resizes && !second))
		add_call(TRACE_FREE, (uint32_t)first, 0, 0);
	else if (!strcmp(command, "malloc"))
		add_call(TRACE_MALLOC, give_slot_to(statement->target), 0, first);
	else if (!strcmp(command, "calloc"))
		add_call(TRACE_CALLOC, give_slot_to(statement->target), first, second);
	else if (statement->command->assigns)
		add_call(resizes ? TRACE_REALLOC : TRACE_MEMALIGN, give_slot_to(statement->target),
			 first, second);
}

int main(int count, char **arguments)
{
	static const struct ptm_command *const tables[] = { ptm_call_commands, NULL };
	struct ptm_statement statement;
	const void *text;
	size_t bytes;
	int status;

	if (count != 2)
		errx(2, "usage: make-trace SCRIPT >TRACE_FILE");
	path = arguments[1];
	text = map_file(path, &bytes);

	/* A script has fewer calls than bytes, even with the frees at its end. */
	trace = map_zeros(sizeof(*trace) + bytes * sizeof(*trace->calls));
	spare_slots = map_zeros(bytes * sizeof(*spare_slots));
	slot_is_live = map_zeros(bytes);
	trace->slots = 1;
	parser.tables = tables;
	status = ptm_parse_start(&parser, text, bytes);
	while (status >= 0 && (status = ptm_parse_next(&parser, &statement)) > 0)
		add_statement(&statement);
	if (status < 0)
		refuse(parser.error.text);

	for (uint32_t slot = 0; slot < trace->slots; slot++)
		if (slot_is_live[slot])
			add_call(TRACE_FREE, slot, 0, 0);
	if (!trace->length)
		refuse("the script allocates nothing");
	bytes = sizeof(*trace) + trace->length * sizeof(*trace->calls);
	if (fwrite(trace, bytes, 1, stdout) != 1 || fflush(stdout))
		err(1, "cannot write the trace");
	return 0;
}
