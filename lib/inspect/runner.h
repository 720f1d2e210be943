/* SPDX-License-Identifier: MIT */
/*
 * What a command sees of the script that runs it.
 *
 * To add commands, give them a file and a table, declare the table here, and
 * list it in script.c.
 */
#ifndef PTM_RUNNER_H
#define PTM_RUNNER_H

#include "names.h"
#include "parse.h"

struct ptm_script {
	struct ptm_script_setup setup;
	unsigned int cpu; /* where statements run; 0 is the caller, and others need run_on_cpu */
	struct ptm_printer out;
	struct ptm_names names;
	struct ptm_script_tally tally;
	enum ptm_script_origin origin; /* of the running call's chunk; PTM_ORIGINS until known */
	struct ptm_parser parser;
};

extern const struct ptm_command ptm_call_commands[];

/* Reports what is wrong with the running line. Return: negative. */
int ptm_script_fail(struct ptm_script *script, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Finds the block that @word names. Return: 0, or negative after reporting that it names none. */
int ptm_script_block(struct ptm_script *script, struct ptm_word word, void **block);

/* The tally's part: watching the heap, and counting a call when it has returned. */
void ptm_tally_start(struct ptm_script *script);
void ptm_tally_stop(struct ptm_script *script);
void ptm_tally_allocation(struct ptm_script *script, const void *block);
void ptm_tally_free(struct ptm_script *script);

#endif
