/* How the addon, the relay and the launcher run the executor (executor.c). */
#ifndef UNITRC_LAUNCH_H
#define UNITRC_LAUNCH_H

#include <stddef.h>
#include <sys/types.h>

#include "steps.h"

/*
 * For a child of vfork. The executor is a descriptor, since the child may have no path to it. `passed` are the other
 * descriptors that its steps name. A failure is reported on `link`, as that of step 0, which is this exec.
 */
_Noreturn void exec_executor(int executor, int link, const int *passed, size_t count, char **env);

/* Sends the step and the errno as a message of two numbers, and exits. It may run after vfork. */
_Noreturn void report_failure(int link, struct failure failure);

/* Runs the executor in a new child, which has our environment, and so a script's marks. Returns its pid, or -1. */
pid_t vfork_executor(int executor, int link, const int *passed, size_t count);

#endif
