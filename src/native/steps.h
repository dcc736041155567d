/* A launch is a list of steps, each one system call, that TypeScript wrote and ordered (system/steps.ts). */
#ifndef UNITRC_STEPS_H
#define UNITRC_STEPS_H

#include <stddef.h>

struct failure {
	int step;
	int error;
};

/* Splits NUL-terminated strings into a NULL-terminated array, to be freed. Returns NULL when out of memory. */
char **split_fields(char *bytes, size_t length);

/*
 * Runs steps of the form NAME ARGUMENT-COUNT ARGUMENT... "" and returns only when one fails.
 * It allocates nothing, so it may run after vfork. *report is moved if a step needs its number.
 */
struct failure run_steps(char **fields, int *report);

/* In a forked child: runs the steps, and writes the failure to `report`. */
_Noreturn void run_steps_and_report(char **fields, int report);

/* Default handlers and an empty mask. */
void reset_signals(void);

#endif
