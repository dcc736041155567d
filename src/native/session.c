/*
 * rc-session, which pam_exec runs as root. PAM's environment may hold the user's own settings, and under su or sudo the
 * real user is the caller. Node must act on neither, so cli/rc-session.ts gets what it needs as arguments.
 */
#include <errno.h>
#include <grp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "node.h"

/* The alarm outlasts the exec, and lets the login go on even if Node hangs in a look-up or on a disk. */
enum { MOST_SECONDS = 20 };

/* pam_exec appends its own variables to PAM's, which may have the same names. getenv would give the user's. */
static char *copy_of(const char *variable)
{
	const char *value = "";
	size_t length = strlen(variable);
	for (char **entry = environ; *entry; entry++)
		if (strncmp(*entry, variable, length) == 0 && (*entry)[length] == '=')
			value = *entry + length + 1;
	return strdup(value);
}

/* The login's groups would pass to a supervisor that this starts. A user namespace may forbid changing them. */
static bool become_root(void)
{
	return (setgroups(0, NULL) == 0 || errno == EPERM) && setgid(0) == 0 && setuid(0) == 0;
}

int main(int argc, char **argv)
{
	char login[24];
	snprintf(login, sizeof login, "%d", (int)getppid());
	char *arguments[] = {
		copy_of("PAM_TYPE"), copy_of("PAM_SERVICE"), copy_of("PAM_USER"), login, copy_of("XDG_RUNTIME_DIR"), NULL,
	};
	if (argc < 1 || (geteuid() == 0 && !become_root()) || clearenv() != 0 || chdir("/") < 0) {
		perror("rc-session");
		return 1;
	}
	umask(022);
	alarm(MOST_SECONDS);
	exec_node(argv[0], "rc-session", arguments);
	return 127;
}
