/*
 * Forked from whoever starts a supervised daemon, so it has all that a child of theirs would inherit. It forks daemons
 * for the supervisor (control/launcher.ts).
 *
 *   launcher NAME   goes into the background, and listens at NAME.PID in the current folder. The exit status is errno.
 *
 * A connection carries one request: a byte, with descriptors attached. The first is the executor to run, and the second
 * is its link. The answer is the child's pid and its numbers for the others, and later its wait status. These messages
 * are as in relay.c. It never sees a launch's steps, so it serves later releases too.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "descriptors.h"
#include "launch.h"

enum { REQUEST_SECONDS = 10, UNLINK_CHECK_MS = 60000 };

/* The connection that waits for a child's end. */
static struct waiter {
	struct waiter *next;
	int connection;
	pid_t child;
} *waiters;

static int listener;

static void send_numbers(int to, int first, const int *more, size_t count)
{
	char message[sizeof(uint32_t) + 12 * (MOST_DESCRIPTORS + 1)];
	uint32_t length = 0;
	for (size_t index = 0; index <= count; index++)
		length += (uint32_t)sprintf(message + sizeof length + length, "%d", index ? more[index - 1] : first) + 1;
	memcpy(message, &length, sizeof length);
	send(to, message, sizeof length + length, MSG_NOSIGNAL | MSG_DONTWAIT);
}

static void serve(int connection)
{
	int given[MOST_DESCRIPTORS];
	size_t count = 0;
	setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = REQUEST_SECONDS }, sizeof(struct timeval));
	ssize_t length = receive_descriptors(connection, (char[1]){ 0 }, 1, given, MOST_DESCRIPTORS);
	while (count < MOST_DESCRIPTORS && given[count] >= 0)
		count++;

	pid_t child = -1;
	if (length > 0 && count >= 2) {
		child = vfork_executor(given[0], given[1], given + 2, count - 2);
		send_numbers(connection, child < 0 ? -errno : child, given + 2, count - 2);
	} else {
		send_numbers(connection, length < 0 ? -errno : -EINVAL, NULL, 0);
	}
	while (count > 0)
		close(given[--count]);
	struct waiter *waiter = child > 0 ? malloc(sizeof *waiter) : NULL;
	if (!waiter) {
		close(connection);
		return;
	}
	*waiter = (struct waiter){ waiters, connection, child };
	waiters = waiter;
}

static void report_end(pid_t child, int status)
{
	for (struct waiter **link = &waiters; *link; link = &(*link)->next) {
		struct waiter *waiter = *link;
		if (waiter->child != child)
			continue;
		send_numbers(waiter->connection, status, NULL, 0);
		close(waiter->connection);
		*link = waiter->next;
		free(waiter);
		return;
	}
}

static void reap(int signals)
{
	struct signalfd_siginfo signal;
	int status;
	while (read(signals, &signal, sizeof signal) > 0)
		continue;
	for (pid_t child; (child = waitpid(-1, &status, WNOHANG)) > 0;)
		report_end(child, status);
}

/* Returns the socket's file, open, or -1. */
static int listen_at(const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	snprintf(address.sun_path, sizeof address.sun_path, "%s.%d", name, getpid());
	unlink(address.sun_path);
	if ((listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)) < 0 ||
	    bind(listener, (struct sockaddr *)&address, sizeof address) < 0 || chmod(address.sun_path, 0600) < 0 ||
	    listen(listener, 65535) < 0)
		return -1;
	return open(address.sun_path, O_PATH | O_CLOEXEC);
}

int main(int argc, char **argv)
{
	int outcome[2], file, signals = -1;
	unsigned char error = ECHILD;
	sigset_t ended;
	struct rlimit files;
	if (argc != 2)
		return EINVAL;
	pid_t background = pipe2(outcome, O_CLOEXEC) < 0 ? -1 : fork();
	if (background < 0)
		return errno;
	close(outcome[background > 0]);
	if (background > 0)
		return read(outcome[0], &error, 1) < 0 ? errno : error;

	setsid();
	prctl(PR_SET_NAME, "unitrc-launcher");
	prctl(PR_SET_CHILD_SUBREAPER, 1UL);
	/* It holds a connection for each child. Every launch sets the child's own limits. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	sigprocmask(SIG_BLOCK, &ended, NULL);
	int failed = (file = listen_at(argv[1])) < 0 || chdir("/") < 0 ||
		     (signals = signalfd(-1, &ended, SFD_CLOEXEC | SFD_NONBLOCK)) < 0;
	error = (unsigned char)(failed ? errno : 0);
	if (write(outcome[1], &error, 1) < 0 || failed)
		return 1;
	close(outcome[1]);

	/* The supervisor kills it when it is no longer needed. It exits by itself if the run folder is removed first. */
	for (struct stat status; fstat(file, &status) == 0 && status.st_nlink > 0;) {
		struct pollfd waiting[] = { { listener, POLLIN, 0 }, { signals, POLLIN, 0 } };
		poll(waiting, 2, UNLINK_CHECK_MS);
		if (waiting[1].revents)
			reap(signals);
		int connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
		if (connection >= 0)
			serve(connection);
		else if (errno != EAGAIN)
			poll(NULL, 0, 100);
	}
	return 0;
}
