#include "namespaces.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "steps.h"

/* Older C libraries lack these. The calls have the same numbers on every architecture that we run on. */
enum { OPEN_TREE = 428, MOVE_MOUNT = 429, FSOPEN = 430, FSCONFIG = 431, FSMOUNT = 432, OPENAT2 = 437, MOUNT_SETATTR = 442 };
enum { NO_SYMLINKS = 4, TREE_CLONE = 1, BOTH_PATHS_EMPTY = 0x44, FS_CLOEXEC = 1 };
enum { SET_FLAG = 0, SET_STRING = 1, CREATE = 6 };
enum { SLOTS = 4096 };

/* 0 is an empty slot. */
static int slots[SLOTS];

static int number(const char *text) { return (int)strtol(text, NULL, 10); }
static int held(const char *slot) { return number(slot) < SLOTS && slots[number(slot)] ? slots[number(slot)] : -1; }

/* Closes a descriptor, and passes on the result and errno of the call that used it. */
static int after(int fd, long result)
{
	int error = errno;
	close(fd);
	errno = error;
	return (int)result;
}

static int hold(const char *slot, int fd)
{
	/* A later step may put a file of the user's on a standard descriptor. */
	if (fd >= 0 && fd <= STDERR_FILENO)
		fd = after(fd, fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
	if (fd < 0)
		return -1;
	if (number(slot) >= SLOTS)
		return errno = EMFILE, -1;
	if (held(slot) >= 0)
		close(held(slot));
	slots[number(slot)] = fd;
	return 0;
}

static int release_from(int first)
{
	for (int slot = first; slot < SLOTS; slot++)
		if (slots[slot]) {
			close(slots[slot]);
			slots[slot] = 0;
		}
	return 0;
}

/* The paths come resolved, so a link in one was planted since. */
static int open_exactly(int folder, const char *path, int flags, int mode)
{
	struct { uint64_t flags, mode, resolve; } how = { (unsigned)flags, flags & O_CREAT ? (unsigned)mode : 0, NO_SYMLINKS };
	return (int)syscall(OPENAT2, folder, path, &how, sizeof how);
}

static int find(const char *path) { return open_exactly(AT_FDCWD, path, O_PATH | O_CLOEXEC, 0); }

int open_below(const char *slot, const char *path, int flags, int mode) { return open_exactly(held(slot), path, flags, mode); }

int is_present(const char *path)
{
	int fd = find(path);
	if (fd >= 0)
		return after(fd, 1);
	return errno == ENOENT || errno == ENOTDIR || errno == EACCES ? 0 : -1;
}

static int clone_tree(const char *path, int recursion)
{
	int fd = find(path);
	return fd < 0 ? -1 : after(fd, syscall(OPEN_TREE, fd, "", TREE_CLONE | O_CLOEXEC | AT_EMPTY_PATH | recursion));
}

static int attach(int tree, const char *path)
{
	int fd = find(path);
	return fd < 0 ? -1 : after(fd, syscall(MOVE_MOUNT, tree, "", fd, "", BOTH_PATHS_EMPTY));
}

static int restrict_tree(int tree, int attributes, int recursion)
{
	struct { uint64_t set, clear, propagation, users; } change = { (unsigned)attributes, 0, 0, 0 };
	return (int)syscall(MOUNT_SETATTR, tree, "", AT_EMPTY_PATH | recursion, &change, sizeof change);
}

/* `options` are names and values in turn. An empty value makes a flag. */
static int new_file_system(const char *type, int attributes, char **options)
{
	int fd = (int)syscall(FSOPEN, type, FS_CLOEXEC);
	if (fd < 0)
		return -1;
	for (; options[0]; options += 2)
		if (syscall(FSCONFIG, fd, *options[1] ? SET_STRING : SET_FLAG, options[0], *options[1] ? options[1] : NULL, 0) < 0)
			return -1;
	if (syscall(FSCONFIG, fd, CREATE, NULL, NULL, 0) < 0)
		return -1;
	return after(fd, syscall(FSMOUNT, fd, FS_CLOEXEC, attributes));
}

/* Makes a folder, an empty file or a link, by the type in `mode`, unless the name is taken. */
static int make(const char *folder, const char *name, mode_t mode, const char *target)
{
	int fd = find(folder), result;
	if (fd < 0)
		return -1;
	mode_t mask = umask(0);
	if (S_ISLNK(mode))
		result = symlinkat(target, fd, name);
	else
		result = S_ISDIR(mode) ? mkdirat(fd, name, mode) : mknodat(fd, name, mode, 0);
	umask(mask);
	return after(fd, result < 0 && errno != EEXIST ? -1 : 0);
}

static int write_in(int folder, const char *name, const char *text)
{
	int fd = openat(folder, name, O_WRONLY | O_CLOEXEC);
	return fd < 0 ? -1 : after(fd, write(fd, text, strlen(text)));
}

static int map_users_of(pid_t pid, const char *uids, const char *gids)
{
	char text[32] = "", *path = format_number(text + 31, pid) - strlen("/proc/");
	memcpy(path, "/proc/", strlen("/proc/"));
	int fd = open(path, O_PATH | O_CLOEXEC);
	if (fd < 0 || write_in(fd, "setgroups", "deny") < 0 || write_in(fd, "uid_map", uids) < 0 || write_in(fd, "gid_map", gids) < 0)
		return -1;
	return after(fd, openat(fd, "ns/user", O_RDONLY | O_CLOEXEC));
}

/* Only a process outside a user namespace may map several ids into it, so a child makes it and we fill it in. */
static int new_user_namespace(const char *uids, const char *gids)
{
	int ends[2];
	if (pipe2(ends, O_CLOEXEC) < 0)
		return -1;
	pid_t child = (pid_t)syscall(SYS_clone, CLONE_NEWUSER | SIGCHLD, NULL, NULL, NULL, NULL);
	if (child == 0) {
		close(ends[1]);
		_exit(read(ends[0], ends, 1) < 0);
	}
	if (child < 0)
		return -1;
	int fd = after(ends[1], map_users_of(child, uids, gids)), error = errno;
	waitpid(child, NULL, 0);
	errno = error;
	return after(ends[0], fd);
}

static int raise_loopback(void)
{
	struct ifreq request = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	return fd < 0 ? -1 : after(fd, ioctl(fd, SIOCSIFFLAGS, &request));
}

int run_namespace_step(const char *name, char **arg)
{
#define STEP(step, call) if (strcmp(name, step) == 0) return (int)(call)
	STEP("hold", hold(arg[0], open(arg[1], O_RDONLY | O_CLOEXEC)));
	STEP("release", release_from(number(arg[0])));
	STEP("unshare", unshare(number(arg[0])));
	STEP("setns", setns(held(arg[0]), number(arg[1])));
	STEP("newusers", hold(arg[0], new_user_namespace(arg[1], arg[2])));
	STEP("loopback", raise_loopback());
	STEP("propagation", syscall(SYS_mount, NULL, "/", NULL, (unsigned long)number(arg[0]), NULL));
	STEP("clone", hold(arg[0], clone_tree(arg[1], number(arg[2]))));
	STEP("newfs", hold(arg[0], new_file_system(arg[1], number(arg[2]), arg + 3)));
	STEP("restrict", restrict_tree(held(arg[0]), number(arg[1]), number(arg[2])));
	STEP("attach", attach(held(arg[0]), arg[1]));
	STEP("make", make(arg[0], arg[1], (mode_t)number(arg[2]), arg[3]));
#undef STEP
	return errno = ENOSYS, -1;
}
