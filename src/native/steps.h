/* A launch is a list of steps, each one system call, that TypeScript wrote and ordered (system/steps.ts). */
#ifndef UNITRC_STEPS_H
#define UNITRC_STEPS_H

#include <stddef.h>

struct failure {
	/* Counted from 1. */
	int step;
	int error;
	/* What lets the report through the system call filter that a step has installed (sandbox/call-filter.ts). */
	unsigned long long pass;
};

/* Splits NUL-terminated strings into a NULL-terminated array, to be freed. Returns NULL when out of memory. */
char **split_fields(char *bytes, size_t length);

/* Writes the digits so that they end before `end`, and returns the first. Unlike sprintf, it may run after vfork. */
char *format_number(char *end, int number);

/*
 * Runs steps of the form NAME ARGUMENT-COUNT ARGUMENT... "" and returns only when one fails. *report is moved if a step
 * needs its number.
 */
struct failure run_steps(char **fields, int *report);

/* Default handlers and an empty mask. */
void reset_signals(void);

#endif
