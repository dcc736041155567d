/*
 * Stays in the namespaces that it was launched in, so that a service's launches can join them (process/shared-sandbox.ts).
 *
 * It forks, and the parent writes the child's pid to standard output and exits. The child ends once that file has been
 * removed, since nobody could find it any more.
 */
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { UNLINK_CHECK_SECONDS = 5 };

int main(void)
{
	struct stat status;
	prctl(PR_SET_NAME, "unitrc-anchor");
	pid_t child = fork();
	if (child != 0)
		return child < 0 || dprintf(STDOUT_FILENO, "%d", (int)child) < 0;
	while (fstat(STDOUT_FILENO, &status) < 0 || status.st_nlink > 0)
		sleep(UNLINK_CHECK_SECONDS);
	return 0;
}
