/* What /sbin/openrc and the other commands are: a real executable, fit for a shebang, that needs no PATH. */
#include "node.h"

int main(int argc, char **argv)
{
	if (argc > 0)
		exec_node(argv[0], base_name(argv[0]), argv + 1);
	return 127;
}
