/* Finds our JavaScript and a Node, and executes them. install/releases.ts describes a system installation's layout. */
#include "node.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* install/node-flags.ts lists them. Each ends with a comma. */
#ifndef NODE_FLAGS
#define NODE_FLAGS
#endif
static char *const startup_flags[] = { NODE_FLAGS NULL };

/* Enough for a thousand supervised daemons. It takes 32 KiB of the kernel's memory. */
enum { DESCRIPTORS = 4096 };

static const char RELEASE[] = "/releases/unitrc-", CURRENT_NODE[] = "current/node", PRELOAD[] = "unitrc-preload.so";

/* The loader takes $ORIGIN for Node's folder, whatever characters its path has. system/home.ts has these too. */
static char LOADER[] = "glibc/ld.so", LOADER_PATH[] = "$ORIGIN/glibc:$ORIGIN/node-libraries";

const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');
	return slash ? slash + 1 : path;
}

/* Writes this executable's real path into `path`, which holds PATH_MAX bytes. Returns NULL on failure. */
static char *own_path(const char *argv0, char *path)
{
	/* At boot there is no /proc yet. */
	if (realpath("/proc/self/exe", path))
		return path;
	return realpath(strchr(argv0, '/') ? argv0 : (const char *)getauxval(AT_EXECFN), path);
}

/* Writes FOLDER/NAME into `path`, which holds PATH_MAX bytes. A result that is too long is left empty. */
static char *join(char *path, const char *folder, const char *name)
{
	if (snprintf(path, PATH_MAX, "%s/%s", folder, name) >= PATH_MAX)
		*path = '\0';
	return path;
}

/* Where the last `count` parts of a path begin, at a slash. */
static char *last_parts(char *path, int count)
{
	char *at = path + strlen(path);
	while (at > path && count > 0)
		count -= *--at == '/';
	return at;
}

/* For LIBEXEC/releases/unitrc-ID/native/NAME, writes LIBEXEC. False for any other executable. */
static bool find_libexec(const char *self, char *libexec)
{
	char mark[PATH_MAX];
	char *release = last_parts(strcpy(libexec, self), 4);
	if (strncmp(release, RELEASE, strlen(RELEASE)) != 0)
		return false;
	/* A download may have been unpacked in a folder named "releases". */
	*last_parts(libexec, 2) = '\0';
	if (access(join(mark, libexec, "STANDALONE"), F_OK) == 0)
		return false;
	*release = '\0';
	return true;
}

char *successor_path(const char *argv0, char *path)
{
	char self[PATH_MAX], libexec[PATH_MAX], folder[PATH_MAX];
	if (!own_path(argv0, self))
		return NULL;
	if (!find_libexec(self, libexec))
		return strcpy(path, self);
	return join(path, join(folder, libexec, "current/native"), base_name(self));
}

/* The built tree's own link comes first. It dangles once the Node that installed the package is removed. */
static void find_node(const char *home, char *node)
{
	const char *hint = getenv("UNITRC_NODE"), *search = getenv("PATH");
	char *folders;
	if (access(join(node, home, "node"), X_OK) == 0)
		return;
	if (hint && *hint == '/' && strlen(hint) < PATH_MAX && access(strcpy(node, hint), X_OK) == 0)
		return;
	bool found = false;
	if (asprintf(&folders, "%s:/usr/local/bin:/usr/bin", search ? search : "") >= 0) {
		for (char *folder = strtok(folders, ":"); folder && !found; folder = strtok(NULL, ":"))
			found = *folder == '/' && access(join(node, folder, "node"), X_OK) == 0;
		free(folders);
	}
	if (!found)
		join(node, home, "node");
}

/* LIBEXEC/node leads to the current release's Node, unless an admin has put another there. */
static bool is_node_replaced(const char *libexec, char *node)
{
	char target[sizeof CURRENT_NODE + 1] = "";
	return readlink(join(node, libexec, "node"), target, sizeof target - 1) < 0 || strcmp(target, CURRENT_NODE) != 0;
}

/* N, if the file is the loader of glibc 2.N. Otherwise 0, as for gcompat's or NixOS's stand-in at the same path. */
static int glibc_version(const char *loader)
{
	static const char BANNER[] = "release version 2.";
	struct stat file;
	int version = 0, fd = open(loader, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return 0;
	char *bytes = fstat(fd, &file) == 0 ? mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, fd, 0) : MAP_FAILED;
	close(fd);
	if (bytes == MAP_FAILED)
		return 0;
	const char *banner = memmem(bytes, (size_t)file.st_size, BANNER, strlen(BANNER));
	if (banner)
		version = atoi(banner + strlen(BANNER));
	munmap(bytes, (size_t)file.st_size);
	return version;
}

/*
 * A small image, such as busybox's on glibc, has only the parts of glibc that its own programs need. One that has run
 * ldconfig is taken for whole, since its libraries may be anywhere.
 */
static bool is_glibc_whole(const char *loader)
{
	static const char *const NODE_NEEDS[] = { "libdl.so.2", "libm.so.6", "libpthread.so.0", "librt.so.1", NULL };
	char folder[PATH_MAX], path[PATH_MAX];
	if (access("/etc/ld.so.cache", F_OK) == 0)
		return true;
	if (!realpath(loader, folder))
		return false;
	*last_parts(folder, 1) = '\0';
	for (const char *const *name = NODE_NEEDS; *name; name++)
		if (access(join(path, folder, *name), F_OK) < 0)
			return false;
	return true;
}

/*
 * A download carries a glibc, and glibc/replaces holds its N and the path of a machine's loader. The machine's own glibc
 * is preferred unless it is older: it gets security updates, and fits the machine's modules for looking up users.
 */
static bool needs_own_glibc(const char *home)
{
	char path[PATH_MAX], record[128] = "", *loader;
	int fd = open(join(path, home, "glibc/replaces"), O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	ssize_t size = read(fd, record, sizeof record - 1);
	close(fd);
	/* LD_LIBRARY_PATH cannot name a folder with one of these characters. */
	if (size <= 0 || strpbrk(home, ":;$"))
		return true;
	long version = strtol(record, &loader, 10);
	loader = strtok(loader, " \n");
	return !loader || glibc_version(loader) < version || !is_glibc_whole(loader);
}

/* Node refuses to start with a flag that it does not know, so it gets those that this very file is known to accept. */
static char **add_startup_flags(char **next, const char *home, const char *node)
{
	char name[96], path[PATH_MAX], accepted[512] = "\n", line[96];
	struct stat file;
	if (stat(node, &file) < 0)
		return next;
	snprintf(name, sizeof name, "cache/node-flags.%lld-%lld", (long long)file.st_size, (long long)file.st_mtime);
	int fd = open(join(path, home, name), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (fd < 0)
		return next;
	if (read(fd, accepted + 1, sizeof accepted - 2) > 0)
		for (char *const *flag = startup_flags; *flag; flag++)
			if (snprintf(line, sizeof line, "\n%s\n", *flag) > 0 && strstr(accepted, line))
				*next++ = *flag;
	close(fd);
	return next;
}

/* Node would act on these, though they are meant for the services. system/environment.ts puts them back. */
static void set_aside(const char *name, const char *saved_as)
{
	const char *value = getenv(name);
	if (value && setenv(saved_as, value, 1) == 0)
		unsetenv(name);
}

static void prepare_environment(const char *home, bool is_own_node, bool is_own_glibc)
{
	char libraries[PATH_MAX], preload[PATH_MAX], soft_limit[24];
	struct rlimit files;
	set_aside("NODE_OPTIONS", "UNITRC_SAVED_NODE_OPTIONS");
	set_aside("NODE_EXTRA_CA_CERTS", "UNITRC_SAVED_NODE_EXTRA_CA_CERTS");
	/* The caller's library was built for the machine's C library. */
	if (is_own_glibc)
		set_aside("LD_PRELOAD", "UNITRC_SAVED_LD_PRELOAD");
	/* Before /proc is mounted, Node has no other way to tell. */
	setenv("UNITRC_OWN_GLIBC", is_own_glibc ? "1" : "", 1);
	if (is_own_node && access(join(libraries, home, "node-libraries"), F_OK) == 0) {
		set_aside("LD_LIBRARY_PATH", "UNITRC_SAVED_LD_LIBRARY_PATH");
		setenv("LD_LIBRARY_PATH", libraries, 1);
		if (access(join(preload, libraries, PRELOAD), F_OK) == 0) {
			set_aside("LD_PRELOAD", "UNITRC_SAVED_LD_PRELOAD");
			setenv("LD_PRELOAD", PRELOAD, 1);
		}
	}
	/* Node raises this limit for itself as it starts. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		snprintf(soft_limit, sizeof soft_limit, "%llu", (unsigned long long)files.rlim_cur);
		setenv("UNITRC_OPEN_FILES", soft_limit, 1);
	}
}

/*
 * The kernel doubles a process's table of descriptors whenever it is full. With threads, as Node has, each doubling
 * waits 10 ms or more for an RCU grace period. Here there is one thread, and the table keeps its size through the exec.
 */
static void grow_descriptor_table(void)
{
	struct rlimit files;
	int any = open("/", O_PATH | O_CLOEXEC);
	if (getrlimit(RLIMIT_NOFILE, &files) == 0)
		close(fcntl(any, F_DUPFD_CLOEXEC, (int)(files.rlim_cur < DESCRIPTORS ? files.rlim_cur : DESCRIPTORS) - 1));
	close(any);
}

static size_t count_of(char *const *list)
{
	size_t count = 0;
	while (list[count])
		count++;
	return count;
}

void exec_node_with(const char *argv0, char *const *flags, const char *command, char **arguments)
{
	char home[PATH_MAX], libexec[PATH_MAX], current[PATH_MAX], node[PATH_MAX], loader[PATH_MAX], program[PATH_MAX];
	char **argv = calloc(count_of(startup_flags) + count_of(flags) + count_of(arguments) + 7, sizeof *argv);
	bool is_known = argv && own_path(argv0, home), is_installed = is_known && find_libexec(home, libexec);
	/* The link is followed once, so that all of a command's files come from one release. */
	if (!is_known || (is_installed && !realpath(join(current, libexec, "current"), home))) {
		fprintf(stderr, "%s: cannot find its own installation: %s\n", base_name(argv0), strerror(errno));
		free(argv);
		return;
	}
	if (!is_installed)
		*last_parts(home, 2) = '\0';
	bool is_own_node = !is_installed || !is_node_replaced(libexec, node);
	if (is_own_node)
		find_node(home, node);
	bool is_own_glibc = is_own_node && needs_own_glibc(home);
	prepare_environment(home, is_own_node, is_own_glibc);
	grow_descriptor_table();

	char **next = argv;
	if (is_own_glibc) {
		*next++ = join(loader, home, LOADER);
		*next++ = "--library-path";
		*next++ = LOADER_PATH;
	}
	*next++ = node;
	next = add_startup_flags(next, home, node);
	while (*flags)
		*next++ = *flags++;
	*next++ = join(program, home, "js/main.js");
	*next++ = (char *)command;
	memcpy(next, arguments, count_of(arguments) * sizeof *argv);
	execv(argv[0], argv);
	fprintf(stderr, "%s: cannot run %s: %s\n", base_name(argv0), argv[0], strerror(errno));
	free(argv);
}

void exec_node(const char *argv0, const char *command, char **arguments)
{
	exec_node_with(argv0, (char *[]){ NULL }, command, arguments);
}
