/*
 * The executable behind start-stop-daemon, checkpath and the other helpers. It sends its call to the command that
 * ran the script, or to a Node process of its own, and does as it is told (helpers/relay/helper-call.ts).
 * A message is a 32-bit length and that many bytes of NUL-terminated strings.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "attributes.h"
#include "descriptors.h"
#include "launch.h"
#include "node.h"

enum { BROKEN = 125 };

static const char *name;
static int engine, executor;
static pid_t own_engine;
static volatile pid_t launched;

static _Noreturn void fail(const char *what)
{
	fprintf(stderr, "%s: %s: %s\n", name, what, strerror(errno));
	_exit(BROKEN);
}

/* The socket would take the number of a closed one, and what we print would go to the command. */
static void fill_standard_descriptors(void)
{
	struct pollfd standard[] = { { 0, 0, 0 }, { 1, 0, 0 }, { 2, 0, 0 } };
	poll(standard, 3, 0);
	for (int fd = 0; fd <= 2; fd++)
		if (standard[fd].revents & POLLNVAL && open("/dev/null", O_RDWR) < 0 && open("/", O_RDONLY) < 0)
			fail("cannot start");
}

static int connect_to(const char *path)
{
	struct sockaddr_un address;
	struct ucred peer;
	socklen_t size = sizeof peer, length = path ? unix_address(path, &address) : 0;
	if (length == 0)
		return -1;
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (connect(fd, (struct sockaddr *)&address, length) == 0 &&
	    getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid())
		return fd;
	close(fd);
	return -1;
}

static int start_own_engine(const char *argv0)
{
	int ends[2];
	char number[16];
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0 || (own_engine = fork()) < 0)
		fail("cannot start");
	if (own_engine == 0) {
		snprintf(number, sizeof number, "%d", fcntl(ends[1], F_DUPFD, 3));
		exec_node(argv0, "helper", (char *[]){ number, NULL });
		_exit(BROKEN);
	}
	close(ends[1]);
	return ends[0];
}

static void hang_up(void)
{
	close(engine);
	if (own_engine)
		waitpid(own_engine, NULL, 0);
}

static void send_message(char **lists[])
{
	uint32_t length = 0;
	for (char ***list = lists; *list; list++)
		for (char **field = *list; *field; field++)
			length += (uint32_t)strlen(*field) + 1;
	char *message = malloc(sizeof length + length);
	if (!message)
		fail("cannot ask the service manager");
	char *end = mempcpy(message, &length, sizeof length);
	for (char ***list = lists; *list; list++)
		for (char **field = *list; *field; field++)
			end = stpcpy(end, *field) + 1;
	if (send_all(engine, message, (size_t)(end - message)) < 0)
		fail("cannot ask the service manager");
	free(message);
}

/* All but the child whose status the command will ask for. Left as zombies, they would seem to be still running. */
static void reap_orphans(int signal)
{
	int saved = errno;
	(void)signal;
	for (;;) {
		siginfo_t ended = { 0 };
		if (waitid(P_ALL, 0, &ended, WEXITED | WNOHANG | WNOWAIT) < 0 || !ended.si_pid || ended.si_pid == launched)
			break;
		waitpid(ended.si_pid, NULL, 0);
	}
	errno = saved;
}

static void send_number(int number)
{
	char text[16];
	snprintf(text, sizeof text, "%d", number);
	send_message((char **[]){ (char *[]){ text, NULL }, NULL });
}

static void receive(void *into, size_t length)
{
	for (char *at = into, *end = at + length; at < end;) {
		ssize_t got = read(engine, at, (size_t)(end - at));
		if (got == 0)
			errno = ECONNRESET;
		if (got <= 0)
			fail("the service manager went away");
		at += got;
	}
}

static void *receive_message(uint32_t *length)
{
	receive(length, sizeof *length);
	char *message = malloc(sizeof *length + *length);
	if (!message)
		fail("cannot read the answer");
	receive(mempcpy(message, length, sizeof *length), *length);
	return message;
}

/* The steps come as the next message, which is passed on unread. The answer is the pid, and any failure. */
static void spawn(void)
{
	char report[32] = "", pid[16];
	uint32_t length;
	int ends[2];
	char *steps = receive_message(&length);
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		fail("cannot fork");
	launched = vfork_executor(executor, ends[1], NULL, 0);
	if (launched < 0)
		fail("cannot fork");
	close(ends[1]);
	send_all(ends[0], steps, sizeof length + length);
	free(steps);
	int has_failed = read(ends[0], report, sizeof report - 2) > 0;
	if (has_failed)
		waitpid(launched, NULL, 0);
	close(ends[0]);
	snprintf(pid, sizeof pid, "%d", launched);
	char *step = report + sizeof length;
	send_message((char **[]){ (char *[]){ pid, has_failed ? step : NULL, step + strlen(step) + 1, NULL }, NULL });
}

/*
 * Hangs up before the exec, or the program could inherit our Node process as a child. So the message for a failed exec
 * comes with the order.
 */
static _Noreturn void become(int status, const char *complaint, char **steps)
{
	int no_report = -1;
	hang_up();
	struct failure failure = run_steps(steps, &no_report);
	fprintf(stderr, "%s: %s\n", complaint, strerror(failure.error));
	_exit(status);
}

/* With our pid as /proc has it, and whether a link into another process can be read, which Landlock forbids. */
static void send_attributes(const char *link)
{
	char pid[16] = "", target[1];
	char *own = readlink("/proc/self", pid, sizeof pid - 1) > 0 ? pid : "0";
	char *readable = readlink(link, target, sizeof target) < 0 ? "" : "readable";
	send_message((char **[]){ (char *[]){ own, readable, (char *)private_attributes(), NULL }, NULL });
}

static void obey(char **order)
{
	int status = 0;
	if (strcmp(order[0], "print") == 0) {
		dprintf(atoi(order[1]), "%s", order[2]);
	} else if (strcmp(order[0], "spawn") == 0) {
		spawn();
	} else if (strcmp(order[0], "adopt") == 0) {
		prctl(PR_SET_CHILD_SUBREAPER, (unsigned long)atoi(order[1]));
	} else if (strcmp(order[0], "reap") == 0) {
		sigaction(SIGCHLD, &(struct sigaction){ .sa_handler = reap_orphans, .sa_flags = SA_RESTART }, NULL);
		reap_orphans(SIGCHLD);
	} else if (strcmp(order[0], "wait") == 0) {
		if (waitpid(atoi(order[1]), &status, 0) < 0)
			fail("cannot wait");
		send_number(status);
	} else if (strcmp(order[0], "attributes") == 0) {
		send_attributes(order[1]);
	} else if (strcmp(order[0], "become") == 0) {
		become(atoi(order[1]), order[2], order + 3);
	} else {
		hang_up();
		_exit(strcmp(order[0], "exit") == 0 ? atoi(order[1]) : BROKEN);
	}
}

int main(int argc, char **argv)
{
	char directory[PATH_MAX] = "/", mask[8], count[16], pid[16];
	if (argc < 1)
		return BROKEN;
	name = base_name(argv[0]);
	/* With SIGCHLD ignored there would be no exit status to collect. */
	signal(SIGCHLD, SIG_DFL);
	fill_standard_descriptors();
	if ((engine = connect_to(getenv("UNITRC_ENGINE"))) < 0)
		engine = start_own_engine(argv[0]);

	mode_t current = umask(0);
	umask(current);
	snprintf(mask, sizeof mask, "%u", (unsigned)current);
	snprintf(count, sizeof count, "%d", argc - 1);
	snprintf(pid, sizeof pid, "%d", getpid());
	char *head[] = { PROTOCOL, (char *)name, pid, getcwd(directory, sizeof directory) ? directory : "/", mask, count, NULL };
	send_message((char **[]){ head, argv + 1, environ, NULL });
	/* The command sends its own release's, with one byte, before any order. */
	receive_descriptors(engine, (char[1]){ 0 }, 1, &executor, 1);

	for (;;) {
		uint32_t length;
		char *message = receive_message(&length);
		char **order = split_fields(message + sizeof length, length);
		if (!order || !order[0] || !order[1])
			fail("cannot read the answer");
		obey(order);
		free(order);
		free(message);
	}
}
