/*
 * Prints what this process may do, as lines of "what: answer", to its output or to the file that is named.
 * It changes nothing outside itself. A call that could is given arguments that the kernel rejects, so an allowed call
 * answers with an error such as EINVAL, and a refused one with the filter's error or signal.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/keyctl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define NO_PATH ((long)"")
#define PRIVATE_MEMORY (MAP_PRIVATE | MAP_ANONYMOUS)
#define CALL(name, ...) {#name "(" #__VA_ARGS__ ")", SYS_##name, {__VA_ARGS__}}
/* Stands for getpid through the 32-bit entry. */
#define GETPID_I386 (-1)

static const struct call {
  const char *text;
  long number, args[6];
} CALLS[] = {
  CALL(clock_settime, -1, 0),
  CALL(adjtimex, 0),
  CALL(delete_module, 0, 0),
  CALL(finit_module, -1, 0, -1),
  CALL(reboot, 0, 0, 0, 0),
  CALL(swapoff, NO_PATH),
  CALL(sethostname, 0, -1),
  CALL(setdomainname, 0, -1),
  CALL(syslog, -1, 0, 0),
  CALL(mount, 0, NO_PATH, 0, 0, 0),
  CALL(umount2, NO_PATH, 0),
  CALL(chroot, NO_PATH),
  CALL(ptrace, -1, -1, 0, 0),
  CALL(keyctl, -1),
  CALL(bpf, -1, 0, 0),
  CALL(fchown, -1, 0, 0),
  CALL(setuid, -1),
  CALL(setpriority, -1, 0, 0),
  CALL(mlockall, -1),
  CALL(fsync, -1),
  CALL(uname, 0),
  CALL(msgctl, -1, -1, 0),
  CALL(io_setup, 0, 0),
  CALL(io_uring_setup, 0, 0),
  CALL(personality, PER_LINUX),
  CALL(personality, 0xffffffff),
  CALL(personality, ADDR_NO_RANDOMIZE),
  CALL(sched_setscheduler, -1, SCHED_OTHER, 0),
  CALL(sched_setscheduler, -1, SCHED_BATCH, 0),
  CALL(sched_setscheduler, -1, SCHED_IDLE, 0),
  CALL(sched_setscheduler, -1, SCHED_FIFO, 0),
  CALL(sched_setscheduler, -1, SCHED_RR, 0),
  CALL(sched_setscheduler, -1, SCHED_FIFO | SCHED_RESET_ON_FORK, 0),
  CALL(unshare, CLONE_FILES),
  CALL(unshare, CLONE_NEWCGROUP | 1),
  CALL(unshare, CLONE_NEWIPC | 1),
  CALL(unshare, CLONE_NEWNET | 1),
  CALL(unshare, CLONE_NEWNS | 1),
  CALL(unshare, CLONE_NEWPID | 1),
  CALL(unshare, CLONE_NEWUSER | 1),
  CALL(unshare, CLONE_NEWUTS | 1),
  CALL(clone, CLONE_NEWNET | CLONE_THREAD, 0),
  CALL(clone3, 0, 0),
  CALL(setns, -1, 0),
  CALL(setns, -1, CLONE_NEWNET),
  CALL(socket, AF_UNIX, SOCK_DGRAM),
  CALL(socket, AF_INET, SOCK_DGRAM),
  CALL(socket, AF_INET6, -1),
  CALL(socket, AF_NETLINK, SOCK_DGRAM),
  CALL(socket, AF_PACKET, -1),
  CALL(socketpair, AF_UNIX, SOCK_DGRAM, 0, 0),
  CALL(mmap, 0, 4096, PROT_READ | PROT_EXEC, PRIVATE_MEMORY, -1, 0),
  CALL(mmap, 0, 4096, PROT_WRITE | PROT_EXEC, PRIVATE_MEMORY, -1, 0),
  CALL(mprotect, 1, 1, PROT_WRITE),
  CALL(mprotect, 1, 1, PROT_EXEC),
  CALL(pkey_mprotect, 1, 1, PROT_EXEC, -1),
  CALL(shmat, -1, 0, 0),
  CALL(shmat, -1, 0, SHM_EXEC),
  CALL(fchmod, -1, 0755),
  CALL(fchmod, -1, 04755),
  CALL(fchmodat, -1, NO_PATH, 02755),
  CALL(mkdirat, -1, NO_PATH, 02755),
  CALL(mknodat, -1, NO_PATH, S_IFREG | 04755, 0),
  CALL(openat, -1, NO_PATH, O_CREAT, 0755),
  CALL(openat, -1, NO_PATH, O_CREAT, 04755),
  CALL(openat2, -1, NO_PATH, 0, 0),
#ifdef __x86_64__
  CALL(iopl, 4),
  CALL(modify_ldt, -1, 0, 0),
  CALL(ustat, -1, 0),
  CALL(chmod, NO_PATH, 04755),
  CALL(creat, NO_PATH, 04755),
  {"getpid of i386", GETPID_I386, {0}},
#endif
};

/* The layout that probe-files.sh makes, and the places that the settings name. */
static const char *const PATHS[] = {
  "/", "/usr", "/boot", "/etc", "/var", "/run", "/home", "/home/mark", "/root", "/run/user", "/run/user/mark",
  "/tmp", "/tmp/mark", "/var/tmp", "/var/tmp/mark", "/usr/lib/modules", "/usr/lib/modules/mark",
  "/dev", "/dev/null", "/dev/urandom", "/dev/extra", "/dev/driver", "/dev/disk",
  "/dev/kmsg", "/dev/ptmx", "/dev/stdout", "/dev/shm", "/dev/shm/mark",
  "/proc/1/comm", "/proc/meminfo", "/proc/kmsg", "/proc/kallsyms", "/proc/irq", "/proc/fs", "/proc/bus", "/proc/sys",
  "/proc/sysrq-trigger", "/proc/self/comm", "/sys", "/sys/fs/cgroup",
  "/srv/a", "/srv/a/mark", "/srv/a/inner", "/srv/a/inner/mark", "/srv/a/mounted", "/srv/a/mounted/mark",
  "/srv/b", "/srv/b/mark", "/srv/b/inner", "/srv/b/mounted/mark", "/srv/two words", "/srv/new", "/srv/new/mark",
  "/var/lib/own", "/var/cache/own", "/var/log/own",
};

static const char *answer(long result) {
  return result == -1 ? strerrorname_np(errno) : "ok";
}

static long make(const struct call *call) {
  const long *a = call->args;
#ifdef __x86_64__
  if (call->number == GETPID_I386) {
    long result = 20;
    __asm__ volatile("int $0x80" : "+a"(result) : : "r8", "r9", "r10", "r11", "memory");
    errno = -result;
    return result < 0 ? -1 : result;
  }
#endif
  return syscall(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

/* Each call is made in a child, which the filter may kill. */
static void try_call(const struct call *call) {
  int status;
  pid_t child = fork();
  if (child == 0) _exit(make(call) == -1 ? errno : 0);
  waitpid(child, &status, 0);
  errno = WEXITSTATUS(status);
  printf("%s: %s\n", call->text, WIFSIGNALED(status) ? sigabbrev_np(WTERMSIG(status)) : answer(errno ? -1 : 0));
}

static void try_path(const char *path) {
  struct statvfs mount;
  struct stat file;
  if (statvfs(path, &mount) == -1 || stat(path, &file) == -1) {
    printf("%s: %s\n", path, answer(-1));
    return;
  }
  /* systemd covers a file with one that has no permissions, and unitrc with a device that cannot be opened. */
  if (S_ISCHR(file.st_mode) ? (mount.f_flag & ST_NODEV) || file.st_rdev == 0 : S_ISREG(file.st_mode) && !(file.st_mode & 0777)) {
    printf("%s: covered\n", path);
    return;
  }
  const char *reading = answer(faccessat(AT_FDCWD, path, R_OK, AT_EACCESS));
  const char *writing = answer(faccessat(AT_FDCWD, path, W_OK, AT_EACCESS));
  int is_program_place = strncmp(path, "/srv/", 5) == 0 && strstr(path, "mark");
  const char *running = is_program_place ? answer(faccessat(AT_FDCWD, path, X_OK, AT_EACCESS)) : "-";
  printf("%s: read %s, write %s, run %s\n", path, reading, writing, running);
}

/* probe-files.sh leaves links in /t/ns that read as the machine's own. */
static void compare_namespace(const char *kind) {
  char path[64], own[64] = "", machines[64] = "";
  sprintf(path, "/proc/self/ns/%s", kind);
  readlink(path, own, sizeof own - 1);
  sprintf(path, "/t/ns/%s", kind);
  readlink(path, machines, sizeof machines - 1);
  printf("%s namespace: %s\n", kind, strcmp(own, machines) == 0 ? "the machine's" : "its own");
}

static void print_privileges(void) {
  char line[256];
  FILE *status = fopen("/proc/self/status", "r");
  while (status && fgets(line, sizeof line, status))
    if (strncmp(line, "Cap", 3) == 0 || strncmp(line, "NoNewPrivs", 10) == 0) fputs(line, stdout);
}

static void print_id(const char *what, unsigned id) {
  int is_dynamic = id > 60000 && id < 65534;
  if (is_dynamic) printf("%s: dynamic\n", what);
  else printf("%s: %u\n", what, id);
}

static void print_owner(const char *path) {
  struct stat file;
  if (stat(path, &file) == -1) printf("owner of %s: %s\n", path, answer(-1));
  else printf("owner of %s: %d\n", path, file.st_uid == getuid() ? -1 : (int)file.st_uid);
}

static void print_loopback(void) {
  char flags[16] = "";
  FILE *routes = fopen("/proc/self/net/fib_trie", "r");
  printf("loopback: %s\n", routes && fgets(flags, sizeof flags, routes) ? "up" : "down");
}

static long send_byte(int from, const struct sockaddr_in *to, char byte) {
  return sendto(from, &byte, 1, 0, (const struct sockaddr *)to, sizeof *to);
}

static int bound_to(const char *address, struct sockaddr_in *name) {
  socklen_t length = sizeof *name;
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  *name = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = inet_addr(address)};
  bind(fd, (struct sockaddr *)name, length);
  getsockname(fd, (struct sockaddr *)name, &length);
  return fd;
}

/* Packets between sockets of its own. If the last one can be sent it arrives, so the wait ends. */
static void try_packets(void) {
  struct sockaddr_in one, other;
  int first = bound_to("127.0.0.1", &one), second = bound_to("127.0.9.2", &other);
  char received = '-';
  printf("send to 127.0.9.2: %s\n", answer(send_byte(first, &other, 'x')));
  send_byte(second, &one, 'y');
  if (send_byte(first, &one, 'n') == 1) recv(first, &received, 1, 0);
  printf("receive from 127.0.9.2: %c\n", received);
  struct sockaddr_in6 six = {.sin6_family = AF_INET6, .sin6_port = htons(9), .sin6_addr = IN6ADDR_LOOPBACK_INIT};
  long sent = sendto(socket(AF_INET6, SOCK_DGRAM, 0), "x", 1, 0, (struct sockaddr *)&six, sizeof six);
  printf("send to IPv6's loopback: %s\n", answer(sent));
}

/* In a child, since a filter may kill it. */
static void try_network(void) {
  fflush(stdout);
  if (fork() == 0) {
    try_packets();
    fflush(stdout);
    _exit(0);
  }
  wait(NULL);
}

/* Only when asked: with no setting, systemd makes a session keyring and unitrc does not. */
static void print_keyring(void) {
  char description[256] = "", users[32];
  syscall(SYS_keyctl, KEYCTL_DESCRIBE, KEY_SPEC_SESSION_KEYRING, description, sizeof description);
  printf("session keyring: %s\n", strrchr(description, ';'));
  sprintf(users, "_uid.%u", getuid());
  printf("user's keyring: %s\n", answer(syscall(SYS_keyctl, KEYCTL_SEARCH, KEY_SPEC_SESSION_KEYRING, "keyring", users, 0)));
}

int main(int count, char **args) {
  if (count > 1 && !freopen(args[1], "a", stdout)) return 1;
  print_id("user", getuid());
  print_id("group", getgid());
  print_owner("/srv/a/mark");
  print_owner("/srv/b/mark");
  print_privileges();
  if (getenv("KEYRING")) print_keyring();
  print_loopback();
  try_network();
  const char *const kinds[] = {"ipc", "mnt", "net", "user", "uts"};
  for (size_t i = 0; i < COUNT(kinds); i++) compare_namespace(kinds[i]);
  for (size_t i = 0; i < COUNT(PATHS); i++) try_path(PATHS[i]);
  for (size_t i = 0; i < COUNT(CALLS); i++) try_call(&CALLS[i]);
  puts("finished: yes");
  return 0;
}
