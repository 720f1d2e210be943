/* SPDX-License-Identifier: MIT */
/* The cases that have a file of their own. A case returns NULL, or what is wrong. */
#ifndef CASES_H
#define CASES_H

const char *try_stress(void);
const char *count_instructions(void);

#endif
