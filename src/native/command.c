/*
 * What /sbin/openrc and the other commands are: a real executable, fit for a shebang, that needs no PATH.
 *
 *   command PROGRAM NAME [ARGUMENT...]   runs PROGRAM under that name, which a POSIX shell cannot (for stubs/)
 */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "node.h"

int main(int argc, char **argv)
{
	if (argc > 2 && strcmp(base_name(argv[0]), "command") == 0) {
		execv(argv[1], argv + 2);
		perror(argv[1]);
	} else if (argc > 0) {
		exec_node(argv[0], base_name(argv[0]), argv + 1);
	}
	return 127;
}
