/* SPDX-License-Identifier: MIT */
/* The runner's life, and its loop: read a statement, run its command. */
#include "runner.h"

static const struct ptm_command *const command_tables[] = {
	ptm_call_commands,
	NULL,
};

/* A statement on its way to the CPU that runs it. */
struct job {
	struct ptm_script *script;
	struct ptm_statement statement;
	int status;
};

static void discard(void *context, const char *text, size_t length)
{
	(void)context;
	(void)text;
	(void)length;
}

struct ptm_script *ptm_script_create(const struct ptm_script_setup *setup)
{
	struct ptm_script *script = setup->alloc(setup->context, sizeof(*script));

	if (!script)
		return NULL;
	__builtin_memset(script, 0, sizeof(*script));
	script->setup = *setup;
	script->out.write = setup->quiet ? discard : setup->write;
	script->out.context = setup->context;
	script->names.setup = &script->setup;
	script->parser.tables = command_tables;
	ptm_tally_start(script);
	return script;
}

void ptm_script_destroy(struct ptm_script *script)
{
	ptm_tally_stop(script);
	ptm_names_clear(&script->names);
	script->setup.free(script->setup.context, script);
}

size_t ptm_script_line(const struct ptm_script *script)
{
	return script->parser.decoder.line_number;
}

int ptm_script_fail(struct ptm_script *script, const char *format, ...)
{
	struct ptm_printer message = { 0 };
	va_list arguments;

	va_start(arguments, format);
	ptm_vprint(&message, format, &arguments);
	va_end(arguments);
	script->setup.report(script->setup.context, ptm_script_line(script), message.text);
	return -1;
}

int ptm_script_block(struct ptm_script *script, struct ptm_word word, void **block)
{
	const struct ptm_name *name = ptm_names_find(&script->names, word);

	*block = name ? name->block : NULL;
	if (name || ptm_word_is(word, "null"))
		return 0;
	return ptm_script_fail(script, "expected a name that has been assigned, found '%.*s'",
			       (int)word.length, word.text);
}

static void run_job(void *argument)
{
	struct job *job = argument;

	job->script->origin = PTM_ORIGINS;
	job->status = job->statement.command->run(job->script, &job->statement);
}

int ptm_script_run(struct ptm_script *script, const void *text, size_t bytes)
{
	const struct ptm_script_setup *setup = &script->setup;
	struct ptm_parser *parser = &script->parser;
	struct job job = { .script = script };
	int status = ptm_parse_start(parser, text, bytes);

	while (status >= 0 && (status = ptm_parse_next(parser, &job.statement)) > 0) {
		if (script->cpu)
			setup->run_on_cpu(setup->context, script->cpu, run_job, &job);
		else
			run_job(&job);
		if (job.status)
			return job.status;
	}
	return status ? ptm_script_fail(script, "%s", parser->error.text) : 0;
}
