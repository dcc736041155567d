/*
 * Every process that unitrc launches begins as this program, and becomes its own at the last step (system/steps.ts).
 * So no launch copies its parent's memory, and no step that changes user or waits for a file runs in that memory.
 *
 *   executor SELF LINK   SELF is the descriptor by which it was executed. LINK is a socket.
 *
 * It reads one message of steps from LINK. If a step fails, it answers with the step's number and errno. Otherwise the
 * exec closes LINK. Launchers outlive upgrades, so the arguments must stay as they are.
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "launch.h"

/* A parent that has gone before it has said everything wants no launch. */
static void receive(int link, void *into, size_t length)
{
	for (char *at = into, *end = at + length; at < end;) {
		ssize_t got = recv(link, at, (size_t)(end - at), 0);
		if (got <= 0)
			_exit(127);
		at += got;
	}
}

int main(int argc, char **argv)
{
	uint32_t length;
	if (argc != 3)
		return 127;
	close(atoi(argv[1]));
	int link = atoi(argv[2]);
	fcntl(link, F_SETFD, FD_CLOEXEC);
	receive(link, &length, sizeof length);
	char *bytes = malloc(length);
	if (!bytes)
		return 127;
	receive(link, bytes, length);
	char **steps = split_fields(bytes, length);
	if (!steps)
		return 127;
	struct failure failure = run_steps(steps, &link);
	report_failure(link, failure);
}
