/*
 * Debian's Node reads some of its own JavaScript from fixed paths, and aborts if a file is gone. A system installation
 * keeps copies (install/node-runtime.ts), and preloads this so that its Node opens those instead.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef int open_function(void *loop, void *request, const char *path, int flags, int mode, void *callback);
open_function uv_fs_open;

static open_function *libuv_open;
static char copies[PATH_MAX];

/* node.c has set LD_LIBRARY_PATH to the one folder that holds all that is copied for this Node. */
__attribute__((constructor)) static void find_copies(void)
{
	void *symbol = dlsym(RTLD_NEXT, "uv_fs_open");
	const char *libraries = getenv("LD_LIBRARY_PATH");
	memcpy(&libuv_open, &symbol, sizeof symbol);
	if (libraries)
		snprintf(copies, sizeof copies, "%s/builtins", libraries);
}

int uv_fs_open(void *loop, void *request, const char *path, int flags, int mode, void *callback)
{
	char copy[PATH_MAX];
	const char *suffix = strrchr(path, '.');
	int is_script = *copies && *path == '/' && flags == O_RDONLY && suffix && strcmp(suffix, ".js") == 0;
	if (is_script && snprintf(copy, sizeof copy, "%s%s", copies, path) < PATH_MAX && access(copy, F_OK) == 0)
		path = copy;
	return libuv_open(loop, request, path, flags, mode, callback);
}
