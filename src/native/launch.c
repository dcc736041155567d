#include "launch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

void exec_executor(int executor, int link, const int *passed, size_t count, char **env)
{
	char self[16] = "", line[16] = "";
	char *argv[] = { "unitrc-executor", format_number(self + 15, executor), format_number(line + 15, link), NULL };
	/* An emulator, as for another architecture's container, opens the executor again by its descriptor. */
	fcntl(executor, F_SETFD, 0);
	fcntl(link, F_SETFD, 0);
	for (size_t index = 0; index < count; index++)
		fcntl(passed[index], F_SETFD, 0);
	fexecve(executor, argv, env);
	report_failure(link, (struct failure){ .error = errno });
}

void report_failure(int link, struct failure failure)
{
	char message[32] = "", *end = message + sizeof message;
	char *text = format_number(format_number(end - 1, failure.error) - 1, failure.step);
	uint32_t length = (uint32_t)(end - text);
	memcpy(text - sizeof length, &length, sizeof length);
	/* With no address, the kernel ignores the last argument, and only a filter reads it. */
	syscall(SYS_sendto, link, text - sizeof length, sizeof length + length, MSG_NOSIGNAL, NULL, (unsigned long)failure.pass);
	_exit(127);
}

pid_t vfork_executor(int executor, int link, const int *passed, size_t count)
{
	pid_t child = vfork();
	if (child == 0)
		exec_executor(executor, link, passed, count, environ);
	return child;
}
