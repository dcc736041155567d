/*
 * Keeps one Node process alive and reaps whatever is orphaned below it.
 *
 *   keeper --keep                       keeps the supervisor
 *   openrc-init [ARGUMENT...]           keeps init's Node process, as PID 1
 *   "unitrc up" [ARGUMENT...]           keeps the Node process of `unitrc up`
 *
 * The child finds a packet socket on the descriptor named by UNITRC_KEEPER (system/keeper.ts).
 * It is told "signal NUMBER SENDER" and, unless it is a machine's init, "reaped PID STATUS". It says "ready" once
 * it works, "finish" to make its next exit the keeper's own, and "reexec" to have the keeper re-execute itself then.
 * A child of another PROTOCOL (model/version.ts) says only "reexec".
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/reboot.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "node.h"
#include "steps.h"

enum { MOST_FAILED_STARTS = 5, BAD_OPTION_STATUS = 9, OURS = 0, THEIRS = 1, MOST_UNREAD_BYTES = 128 * 1024 };
enum { RETRY_NANOSECONDS = 20 * 1000 * 1000, THAW_SECONDS = 2 };

/* install/node-flags.ts lists them. Each ends with a comma. */
#ifndef SUPERVISOR_FLAGS
#define SUPERVISOR_FLAGS
#endif
static char *supervisor_flags[] = { SUPERVISOR_FLAGS NULL };

static int channel[2];
static sigset_t all_signals;
static bool is_init, is_machine, is_up;

/* Who sent a signal: a process outside this PID namespace, the kernel, or a process inside. */
enum { OUTSIDE, KERNEL, INSIDE, SENDERS };

/* The signals that the socket has had no room for, oldest first. Each waits once, as in the kernel, so all of them fit. */
static struct untold {
	int signal;
	int sender;
} untold[SENDERS * _NSIG];
static size_t untold_count;

static bool tell(const char *event, int first, int second)
{
	char text[48];
	return send(channel[OURS], text, (size_t)snprintf(text, sizeof text, "%s %d %d", event, first, second),
		    MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

static int sender_of(const siginfo_t *signal)
{
	if (signal->si_code == SI_KERNEL)
		return KERNEL;
	if (signal->si_pid != getpid())
		return signal->si_pid == 0 ? OUTSIDE : INSIDE;
	/* reexec() has sent it again. */
	return signal->si_code == SI_QUEUE ? (int)((unsigned)signal->si_value.sival_int % SENDERS) : OUTSIDE;
}

static void queue_signal(int signal, int sender)
{
	for (size_t index = 0; index < untold_count; index++)
		if (untold[index].signal == signal && untold[index].sender == sender)
			return;
	untold[untold_count++] = (struct untold){ signal, sender };
}

static void tell_signals(void)
{
	while (untold_count > 0 && tell("signal", untold[0].signal, untold[0].sender)) {
		untold_count--;
		memmove(untold, untold + 1, untold_count * sizeof *untold);
	}
}

/* A flood of exits must leave room for a signal. */
static bool has_room(void)
{
	int unread = 0;
	return ioctl(channel[OURS], TIOCOUTQ, &unread) < 0 || unread < MOST_UNREAD_BYTES;
}

static time_t seconds_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec;
}

/*
 * Passes on signals and other processes' exits until `child` ends. Returns its exit status.
 *
 * Init thaws a child that has been stopped. A signal, /run/initctl or a timer may ask for a shutdown, with no command
 * there to thaw it. It waits a moment first, since killall5 stops every process while it looks at them.
 */
static int await(pid_t child)
{
	for (time_t thaw_at = 0; child > 0;) {
		siginfo_t sender;
		const struct timespec retry = { 0, RETRY_NANOSECONDS };
		bool polls = untold_count > 0 || thaw_at > 0;
		int status, ending = -1, signal = sigtimedwait(&all_signals, &sender, polls ? &retry : NULL);
		if (signal > 0 && signal != SIGCHLD)
			queue_signal(signal, sender_of(&sender));
		tell_signals();
		for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG | (is_init ? WUNTRACED : 0))) > 0;) {
			if (WIFSTOPPED(status))
				thaw_at = pid == child ? seconds_now() + THAW_SECONDS : thaw_at;
			else if (pid == child)
				ending = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
			else if (!is_machine && has_room())
				tell("reaped", pid, status);
		}
		if (ending >= 0)
			return ending;
		if (thaw_at > 0 && seconds_now() >= thaw_at) {
			kill(child, SIGCONT);
			thaw_at = 0;
		}
	}
	return 127;
}

/* A kernel with no console starts init without them, and Node aborts if it cannot open /dev/null in their place. */
static void fill_standard_descriptors(void)
{
	for (int fd = 0; fd <= 2; fd++) {
		struct stat file;
		if (fstat(fd, &file) == 0 && !S_ISDIR(file.st_mode))
			continue;
		close(fd);
		/* A folder holds the number until /dev is mounted (boot/machine-init.ts). */
		if (open("/dev/console", O_RDWR | O_NOCTTY) < 0 && open("/dev/null", O_RDWR) < 0 && open("/", O_RDONLY) < 0)
			return;
	}
}

/* Signals that the child has not read stay pending through the exec, and exits go in the environment; the socket does not last. */
static void reexec(const char *self, char **argv)
{
	char text[48], exits[4096] = "";
	int signal, sender;
	for (ssize_t got; (got = recv(channel[THEIRS], text, sizeof text - 1, MSG_DONTWAIT)) > 0;) {
		text[got] = '\0';
		if (sscanf(text, "signal %d %d", &signal, &sender) == 2)
			sigqueue(getpid(), signal, (union sigval){ .sival_int = sender });
		else if (strlen(exits) + sizeof text < sizeof exits)
			strcat(strcat(exits, text), ",");
	}
	setenv("UNITRC_UNREAD", exits, 1);
	for (; untold_count > 0; untold_count--) {
		struct untold last = untold[untold_count - 1];
		sigqueue(getpid(), last.signal, (union sigval){ .sival_int = last.sender });
	}
	execv(self, argv);
}

static int run_child(char **argv)
{
	char number[16];
	fill_standard_descriptors();
	pid_t child = fork();
	if (child != 0)
		return await(child);
	reset_signals();
	snprintf(number, sizeof number, "%d", channel[THEIRS]);
	if (fcntl(channel[THEIRS], F_SETFD, 0) == 0 && setenv("UNITRC_KEEPER", number, 1) == 0) {
		if (is_init || is_up)
			exec_node(argv[0], is_up ? "foreground" : "openrc-init", argv + 1);
		else
			exec_node_with(argv[0], supervisor_flags, "supervisor", (char *[]){ NULL });
	}
	_exit(127);
}

static void run_rescue_shell(void)
{
	fputs("openrc-init: the service manager cannot run. Here is a rescue shell; leave it to try again.\n", stderr);
	pid_t shell = fork();
	if (shell == 0) {
		reset_signals();
		setsid();
		ioctl(0, TIOCSCTTY, 1);
		execl("/bin/sh", "sh", "-i", (char *)NULL);
		_exit(127);
	}
	await(shell);
}

int main(int argc, char **argv)
{
	char self[PATH_MAX] = "", said[16];
	if (argc < 1)
		return 127;
	is_up = strcmp(argv[0], "unitrc up") == 0;
	is_init = !is_up && (argc < 2 || strcmp(argv[1], "--keep") != 0);
	if (is_init && getpid() != 1) {
		/* It has the help text and the refusal. */
		unsetenv("UNITRC_KEEPER");
		exec_node(argv[0], "openrc-init", argv + 1);
		return 127;
	}
	successor_path(argv[0], self);
	prctl(PR_SET_NAME, is_init ? "openrc-init" : is_up ? "unitrc" : "unitrc-keeper");
	prctl(PR_SET_CHILD_SUBREAPER, 1UL);
	/* Turns Ctrl-Alt-Del into SIGINT. Only a whole machine's PID 1 can, and only there is an exit a panic. */
	is_machine = is_init && reboot(RB_DISABLE_CAD) == 0;
	if (is_init)
		setenv("UNITRC_INIT_OF", is_machine ? "machine" : "container", 1);
	setenv("UNITRC_KEEPER_PROTOCOL", PROTOCOL, 1);
	if (getenv("UNITRC_RESUMED"))
		setenv("UNITRC_RESUMED", "reexec", 1);
	signal(SIGCHLD, SIG_DFL);
	sigfillset(&all_signals);
	/* The shell that started it must see Ctrl-Z suspend it. */
	if (is_up) {
		sigdelset(&all_signals, SIGTSTP);
		sigdelset(&all_signals, SIGTTIN);
		sigdelset(&all_signals, SIGTTOU);
	}
	sigprocmask(SIG_SETMASK, &all_signals, NULL);
	fill_standard_descriptors();
	while (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, channel) < 0) {
		perror(argv[0]);
		if (!is_machine)
			return 1;
		run_rescue_shell();
	}

	for (int failed_starts = 0;;) {
		int status = run_child(argv);
		if (status == BAD_OPTION_STATUS)
			supervisor_flags[0] = NULL;
		setenv("UNITRC_RESUMED", "1", 1);
		snprintf(said, sizeof said, "%d", status);
		setenv("UNITRC_LAST_STATUS", said, 1);
		/* A child that was killed does not count as a failed start. */
		failed_starts = is_init && status == 128 + SIGKILL ? 1 : failed_starts + 1;
		for (ssize_t got; (got = recv(channel[OURS], said, sizeof said - 1, 0)) > 0;) {
			said[got] = '\0';
			if (strcmp(said, "ready") == 0)
				failed_starts = 0;
			else if (strcmp(said, "finish") == 0 && !is_machine)
				return status;
			else if (strcmp(said, "reexec") == 0)
				reexec(self, argv);
		}
		if (failed_starts >= MOST_FAILED_STARTS) {
			if (!is_machine && !(is_init && isatty(0)))
				return status ? status : 1;
			run_rescue_shell();
			failed_starts = 1;
		}
		nanosleep(&(struct timespec){ 0, failed_starts * 100000000L }, NULL);
	}
}
