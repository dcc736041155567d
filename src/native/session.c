/*
 * rc-session, which pam_exec runs as root. PAM's environment may hold the user's own settings, and under su or sudo the
 * real user is the caller. Node must act on neither, so cli/rc-session.ts gets what it needs as arguments.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "node.h"

/* The alarm outlasts the exec, and lets the login go on even if Node hangs in a look-up or on a disk. */
enum { MOST_SECONDS = 20 };

static char *copy_of(const char *variable)
{
	const char *value = getenv(variable);
	return strdup(value ? value : "");
}

int main(int argc, char **argv)
{
	char login[24];
	snprintf(login, sizeof login, "%d", (int)getppid());
	char *arguments[] = {
		copy_of("PAM_TYPE"), copy_of("PAM_SERVICE"), copy_of("PAM_USER"), login, copy_of("XDG_RUNTIME_DIR"), NULL,
	};
	if (argc < 1 || (geteuid() == 0 && (setgid(0) < 0 || setuid(0) < 0)) || clearenv() != 0 || chdir("/") < 0) {
		perror("rc-session");
		return 1;
	}
	umask(022);
	alarm(MOST_SECONDS);
	exec_node(argv[0], "rc-session", arguments);
	return 127;
}
