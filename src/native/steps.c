#include "steps.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "namespaces.h"

#ifndef SYS_close_range
#define SYS_close_range 436
#endif
enum { CLOSE_RANGE_ON_EXEC = 4, CAPABILITY_VERSION_3 = 0x20080522, IOPRIO_OF_PROCESS = 1, MOST_GROUPS = 65536 };
enum { SETPCAP_BIT = 1 << 8, FILTER_MODE = 2, MOST_INSTRUCTIONS = 4096 };

struct context {
	char **env;
	int *report;
	/* What the program is to do at SIGHUP. Until the exec it is ignored: the child begins in its caller's group. */
	sighandler_t on_hang_up;
	int is_filtered;
	unsigned long long pass;
	/* How many of the next steps are left out. */
	int skipped;
};

static int number(const char *text) { return (int)strtol(text, NULL, 10); }
static unsigned long long amount(const char *text) { return strtoull(text, NULL, 10); }

static int copy_to(struct context *context, int from, int to)
{
	if (to == *context->report && (*context->report = fcntl(to, F_DUPFD_CLOEXEC, to + 1)) < 0)
		return -1;
	return from == to ? fcntl(to, F_SETFD, 0) : dup2(from, to);
}

static int move_to(struct context *context, int from, int to)
{
	if (from < 0 || copy_to(context, from, to) < 0)
		return -1;
	return from == to ? 0 : close(from);
}

static int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	return fd < 0 || write(fd, text, strlen(text)) < 0 ? -1 : close(fd);
}

char *format_number(char *end, int number)
{
	do {
		*--end = (char)('0' + number % 10);
		number /= 10;
	} while (number > 0);
	return end;
}

/* The path is that of a descriptor of whoever launches. If they have died, their successor may have found no pid. */
static int write_pid(const char *path)
{
	char text[16] = { [14] = '\n' };
	return write_file(path, format_number(text + 14, getpid())) < 0 ? -1 : stat(path, &(struct stat){ 0 });
}

/* Replaces the value of the variable, which must be long enough, with our pid. */
static int put_pid_in(char *variable)
{
	char text[16] = "", *digits = format_number(text + 15, getpid()), *value = variable ? strchr(variable, '=') : NULL;
	if (!value || strlen(++value) < strlen(digits))
		return errno = EINVAL, -1;
	memcpy(value, digits, strlen(digits) + 1);
	return 0;
}

static int close_on_exec_from(int first)
{
	struct rlimit limit;
	if (syscall(SYS_close_range, first, ~0U, CLOSE_RANGE_ON_EXEC) == 0)
		return 0;
	/* Before Linux 5.11. The table's size bounds the walk where the limit is in the billions. */
	char status[4096] = "";
	int fd = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
	const char *size = fd >= 0 && read(fd, status, sizeof status - 1) > 0 ? strstr(status, "FDSize:") : NULL;
	if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
		return -1;
	for (rlim_t each = (rlim_t)first, end = size ? amount(size + 7) : limit.rlim_cur; each < end; each++)
		fcntl((int)each, F_SETFD, FD_CLOEXEC);
	return 0;
}

static int set_groups(char **ids)
{
	static gid_t groups[MOST_GROUPS];
	size_t count = 0;
	for (; ids[count] && count < MOST_GROUPS; count++)
		groups[count] = (gid_t)amount(ids[count]);
	return setgroups(count, groups);
}

static int set_inheritable(unsigned long long mask)
{
	struct { uint32_t version; int pid; } header = { CAPABILITY_VERSION_3, 0 };
	struct { uint32_t effective, permitted, inheritable; } sets[2];
	if (syscall(SYS_capget, &header, sets) < 0)
		return -1;
	for (int half = 0; half < 2; half++) {
		sets[half].inheritable = (uint32_t)(mask >> (32 * half));
		/* Not all that are permitted: later steps open the user's files. The prctl steps need CAP_SETPCAP. */
		sets[half].effective |= sets[half].permitted & (sets[half].inheritable | (half ? 0 : SETPCAP_BIT));
	}
	return (int)syscall(SYS_capset, &header, sets);
}

/* A container's kernel may refuse these calls even where they would change nothing, so then they are not made. */
static int set_limit(int resource, struct rlimit wanted)
{
	struct rlimit now;
	if (getrlimit(resource, &now) == 0 && now.rlim_cur == wanted.rlim_cur && now.rlim_max == wanted.rlim_max)
		return 0;
	return setrlimit(resource, &wanted);
}

static int set_nice(int level)
{
	errno = 0;
	return getpriority(PRIO_PROCESS, 0) == level && errno == 0 ? 0 : setpriority(PRIO_PROCESS, 0, level);
}

static int set_number_in(const char *path, const char *digits)
{
	char now[16] = "";
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? -1 : read(fd, now, sizeof now - 1);
	close(fd);
	return length > 0 && number(now) == number(digits) ? 0 : write_file(path, digits);
}

/* A process that is no session's leader can neither hang a terminal up nor gain another by opening it. */
static int leave_terminal(void)
{
	int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	/* It fails where there is none to leave. */
	ioctl(terminal < 0 ? STDIN_FILENO : terminal, TIOCNOTTY);
	if (terminal >= 0)
		close(terminal);
	return setpgid(0, 0);
}

static int ignore_signal(struct context *context, int ignored)
{
	if (ignored == SIGHUP)
		context->on_hang_up = SIG_IGN;
	return signal(ignored, SIG_IGN) == SIG_ERR ? -1 : 0;
}

/* Only the exec may follow. Each of `instructions` is a struct sock_filter, read as one number. */
static int install_filter(struct context *context, const char *pass, char **instructions)
{
	static uint64_t code[MOST_INSTRUCTIONS];
	struct { unsigned short length; uint64_t *code; } program = { 0, code };
	for (; instructions[program.length]; program.length++) {
		if (program.length == MOST_INSTRUCTIONS)
			return errno = E2BIG, -1;
		code[program.length] = amount(instructions[program.length]);
	}
	signal(SIGHUP, context->on_hang_up);
	context->is_filtered = 1;
	context->pass = amount(pass);
	if (prctl(PR_SET_SECCOMP, FILTER_MODE, &program) == 0)
		return 0;
	/* The kernel's condition for a process without CAP_SYS_ADMIN, such as root in a container. */
	if (errno != EACCES || prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) < 0)
		return -1;
	return prctl(PR_SET_SECCOMP, FILTER_MODE, &program);
}

/* `words` are the program's path and then its argv. A script with no #! line runs in sh, as POSIX has it and musl does not. */
static int execute(struct context *context, char **words)
{
	if (!context->is_filtered)
		signal(SIGHUP, context->on_hang_up);
	if (execvpe(words[0], words + 1, context->env) < 0 && (errno != ENOEXEC || !words[1]))
		return -1;
	words[1] = words[0];
	words[0] = "/bin/sh";
	return execve(words[0], words, context->env);
}

static void reset_signals_except(int spared)
{
	/* The raw call reaches the two signals that libc keeps for itself, which a caller may have left ignored. */
	const unsigned long default_action[8] = { 0 };
	sigset_t none;
	for (int signal = 1; signal < _NSIG; signal++)
		if (signal != spared)
			syscall(SYS_rt_sigaction, signal, default_action, NULL, (size_t)(_NSIG / 8));
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

static int skip_unless_present(struct context *context, const char *path, int count)
{
	int present = is_present(path);
	if (present == 0)
		context->skipped = count;
	return present;
}

static int run_step(struct context *context, const char *name, char **arg)
{
#define STEP(step, call) if (strcmp(name, step) == 0) return (int)(call)
	STEP("env", (context->env = arg, 0));
	STEP("pidenv", put_pid_in(context->env[number(arg[0])]));
	STEP("cloexec", close_on_exec_from(number(arg[0])));
	STEP("dup", copy_to(context, number(arg[0]), number(arg[1])));
	STEP("open", move_to(context, open(arg[1], number(arg[2]), number(arg[3])), number(arg[0])));
	STEP("openbelow", move_to(context, open_below(arg[1], arg[2], number(arg[3]), number(arg[4])), number(arg[0])));
	STEP("setflags", fcntl(number(arg[0]), F_SETFL, number(arg[1])));
	STEP("ifexists", skip_unless_present(context, arg[0], number(arg[1])));
	STEP("chdir", chdir(arg[0]));
	STEP("exec", execute(context, arg));
	STEP("prctl", prctl(number(arg[0]), (unsigned long)amount(arg[1]), (unsigned long)amount(arg[2]), 0UL, 0UL));
	STEP("rlimit", set_limit(number(arg[0]), (struct rlimit){ (rlim_t)amount(arg[1]), (rlim_t)amount(arg[2]) }));
	STEP("ignore", ignore_signal(context, number(arg[0])));
	STEP("signals", (reset_signals_except(SIGHUP), 0));
	STEP("umask", (umask((mode_t)number(arg[0])), 0));
	/* A session leader already is what the step asks for. */
	STEP("setsid", getsid(0) == getpid() ? 0 : setsid());
	STEP("ctty", ioctl(STDIN_FILENO, TIOCSCTTY, 0));
	STEP("notty", leave_terminal());
	STEP("childof", getppid() == number(arg[0]) ? 0 : (errno = ESRCH, -1));
	STEP("writepid", write_pid(arg[0]));
	STEP("write", write_file(arg[0], arg[1]));
	STEP("setnumber", set_number_in(arg[0], arg[1]));
	STEP("chroot", chroot(arg[0]));
	STEP("nice", set_nice(number(arg[0])));
	STEP("ioprio", syscall(SYS_ioprio_set, IOPRIO_OF_PROCESS, 0, number(arg[0])));
	/* musl's wrapper always fails with ENOSYS. */
	STEP("sched", syscall(SYS_sched_setscheduler, 0, number(arg[0]), &(int){ number(arg[1]) }));
	STEP("setgroups", set_groups(arg));
	STEP("setgid", setresgid((gid_t)amount(arg[0]), (gid_t)amount(arg[0]), (gid_t)amount(arg[0])));
	STEP("setuid", setresuid((uid_t)amount(arg[0]), (uid_t)amount(arg[0]), (uid_t)amount(arg[0])));
	STEP("inheritable", set_inheritable(amount(arg[0])));
	STEP("keyctl", syscall(SYS_keyctl, number(arg[0]), (long)number(arg[1]), (long)number(arg[2])));
	STEP("seccomp", install_filter(context, arg[0], arg + 1));
#undef STEP
	return run_namespace_step(name, arg);
}

char **split_fields(char *bytes, size_t length)
{
	size_t count = 0;
	for (size_t at = 0; at < length; at++)
		count += bytes[at] == '\0';
	char **fields = calloc(count + 1, sizeof *fields);
	for (size_t index = 0; fields && index < count; index++, bytes += strlen(bytes) + 1)
		fields[index] = bytes;
	return fields;
}

void reset_signals(void)
{
	reset_signals_except(0);
}

struct failure run_steps(char **fields, int *report)
{
	struct context context = { .env = environ, .report = report, .on_hang_up = SIG_DFL };
	int step = 1;
	signal(SIGHUP, SIG_IGN);
	for (; fields[0] && fields[1]; step++) {
		char **arguments = fields + 2;
		int count = number(fields[1]), present = 0;
		while (present <= count && arguments[present])
			present++;
		if (present != count + 1)
			break;
		arguments[count] = NULL;
		if (context.skipped > 0)
			context.skipped--;
		else if (run_step(&context, fields[0], arguments) < 0)
			return (struct failure){ step, errno, context.pass };
		fields = arguments + count + 1;
	}
	return (struct failure){ step, EINVAL, context.pass };
}
