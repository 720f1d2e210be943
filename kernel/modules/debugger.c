/* SPDX-License-Identifier: MIT */
/*
 * What gdb's heap commands run: the real views, on a CPU that was stopped anywhere.
 * So nothing here takes a lock or uses a device, and gdb lends that CPU a stack.
 */
#include "arch/x86/instructions.h"
#include "kernel/modules/replay.h"
#include "views.h"

#define DEBUGGER_STACK_BYTES (16 * KIB)
#define DEBUGGER_TEXT_BYTES (256 * KIB)

typedef int view_function(const struct ptm_view *view);
typedef int view_of_word(const struct ptm_view *view, size_t word);

/* gdb fills in the first part. It gets a long text by asking again, with a higher @skip. */
struct debugger_request {
	view_function *view;
	view_of_word *view_of_word;
	size_t word;
	bool kernel_heap; /* even if there is a script */
	unsigned int flags;
	size_t skip;

	size_t length; /* of the whole text */
	char text[DEBUGGER_TEXT_BYTES];
	_Alignas(16) char stack[DEBUGGER_STACK_BYTES];
};

struct debugger_request debugger_request;

static void collect(void *context UNUSED, const char *text, size_t length)
{
	struct debugger_request *request = &debugger_request;

	for (size_t i = 0; i < length; i++, request->length++)
		if (request->length - request->skip < sizeof(request->text))
			request->text[request->length - request->skip] = text[i];
}

int debugger_view_chunk(const struct ptm_view *view, size_t address)
{
	return ptm_view_chunk(view, (const void *)address);
}

void debugger_serve(void)
{
	struct debugger_request *request = &debugger_request;
	struct ptm_view view = { 0 };

	/* A CPU that has just woken may not have served a shootdown yet. */
	flush_local_tlb();
	if (replay_newest.script && !request->kernel_heap)
		view = ptm_script_view(replay_newest.script);
	view.write = collect;
	view.flags = request->flags;
	request->length = 0;
	if (request->view)
		request->view(&view);
	else
		request->view_of_word(&view, request->word);
}
