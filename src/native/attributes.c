#include "attributes.h"

#include <stdio.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { GET_MDWE = 66, GET_MEMORY_MERGE = 68, IOPRIO_OF_PROCESS = 1, SESSION_KEYRING = -3, MOST_NODES = 1024 };

static int ask(int option) { return prctl(option, 0UL, 0UL, 0UL, 0UL); }

const char *private_attributes(void)
{
	static char text[256];
	unsigned long nodes[MOST_NODES / 8 / sizeof(long)] = { 0 };
	int priority = 0, memory_policy = 0;
	long keyring = 0;
	/* Filters often kill a process for these two calls. */
	if (ask(PR_GET_SECCOMP) <= 0) {
		keyring = syscall(SYS_keyctl, 0, SESSION_KEYRING, 0);
		syscall(SYS_get_mempolicy, &memory_policy, nodes, (unsigned long)MOST_NODES, NULL, 0UL);
	}
	syscall(SYS_sched_getparam, 0, &priority);
	snprintf(text, sizeof text, "%d %d %d %d %d %d %ld %ld:%d %ld %d:%lx", ask(PR_GET_SECUREBITS), ask(PR_GET_TIMERSLACK),
		 ask(PR_MCE_KILL_GET), ask(GET_MDWE), ask(GET_MEMORY_MERGE), personality(0xffffffff),
		 syscall(SYS_ioprio_get, IOPRIO_OF_PROCESS, 0), syscall(SYS_sched_getscheduler, 0), priority, keyring,
		 memory_policy, nodes[0]);
	return text;
}
