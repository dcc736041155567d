#include "node.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

/* install/build-native.ts chooses them, and ends each with a comma. */
#ifndef NODE_FLAGS
#define NODE_FLAGS
#endif
static char *const node_flags[] = { NODE_FLAGS NULL };

const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');
	return slash ? slash + 1 : path;
}

char *own_path(const char *argv0, char *path)
{
	/* At boot there is no /proc yet. */
	if (realpath("/proc/self/exe", path))
		return path;
	return realpath(strchr(argv0, '/') ? argv0 : (const char *)getauxval(AT_EXECFN), path);
}

/* Node would act on these, though they are meant for the services. system/environment.ts puts them back. */
static void set_aside(const char *name, const char *saved_as)
{
	const char *value = getenv(name);
	if (value && setenv(saved_as, value, 1) == 0)
		unsetenv(name);
}

void exec_node(const char *argv0, const char *command, char **arguments)
{
	char home[PATH_MAX], node[PATH_MAX + 16], program[PATH_MAX + 16], soft_limit[24];
	struct rlimit files;
	size_t count = 0;

	while (arguments[count])
		count++;
	char **argv = calloc(count + 3 + sizeof node_flags / sizeof *node_flags, sizeof *argv);
	if (!argv || !own_path(argv0, home)) {
		fprintf(stderr, "%s: cannot find its own installation: %s\n", base_name(argv0), strerror(errno));
		free(argv);
		return;
	}
	for (char *slash, up = 0; up < 2 && (slash = strrchr(home, '/')); up++)
		*slash = '\0';
	snprintf(node, sizeof node, "%s/node", home);
	snprintf(program, sizeof program, "%s/js/main.js", home);

	set_aside("NODE_OPTIONS", "UNITRC_SAVED_NODE_OPTIONS");
	set_aside("NODE_EXTRA_CA_CERTS", "UNITRC_SAVED_NODE_EXTRA_CA_CERTS");
	/* Node raises this limit for itself as it starts. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		snprintf(soft_limit, sizeof soft_limit, "%llu", (unsigned long long)files.rlim_cur);
		setenv("UNITRC_OPEN_FILES", soft_limit, 1);
	}

	char **next = argv;
	*next++ = node;
	for (char *const *flag = node_flags; *flag; flag++)
		*next++ = *flag;
	*next++ = program;
	*next++ = (char *)command;
	memcpy(next, arguments, count * sizeof *argv);
	execv(node, argv);
	fprintf(stderr, "%s: cannot run %s: %s\n", base_name(argv0), node, strerror(errno));
	free(argv);
}
