/*
 * Keeps descriptors under names, so that they outlive the supervisor (supervisor/sockets/holder.ts).
 *
 * Descriptor 3 listens for one supervisor at a time, and descriptor 4 is that socket's file. A message is a name, with
 * or without a descriptor. A new supervisor is sent all that is held. From then on, a message with a descriptor keeps
 * it, and one without closes what has that name. The message "." ends the list, and answers each request.
 *
 * It exits when it holds nothing, and on any failure: a supervisor has copies, and starts another holder.
 */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "descriptors.h"

enum { LISTENER = 3, LISTENER_FILE = 4, LONGEST_NAME = 511, UNLINK_CHECK_MS = 1000 };

static struct held {
	struct held *next;
	int fd;
	char name[];
} *all_held;

static void drop(const char *name)
{
	struct held **link = &all_held;
	while (*link && strcmp((*link)->name, name) != 0)
		link = &(*link)->next;
	struct held *held = *link;
	if (!held)
		return;
	*link = held->next;
	close(held->fd);
	free(held);
}

static void keep(const char *name, int fd)
{
	struct held *held = malloc(sizeof *held + strlen(name) + 1);
	if (!held)
		exit(1);
	*held = (struct held){ .next = all_held, .fd = fd };
	strcpy(held->name, name);
	all_held = held;
}

/* Returns when the supervisor has gone, or has taken the last descriptor away. */
static void serve(int supervisor)
{
	/* A list with a gap must not be ended as if it were whole. */
	for (struct held *held = all_held; held; held = held->next)
		if (send_descriptors(supervisor, held->name, strlen(held->name), &held->fd, 1) < 0)
			return;
	do {
		char name[LONGEST_NAME + 1] = "";
		int fd;
		send_descriptors(supervisor, ".", 1, NULL, 0);
		ssize_t length = receive_descriptors(supervisor, name, LONGEST_NAME, &fd, 1);
		if (length < 0 && errno == EMFILE)
			exit(1);
		if (length <= 0)
			return;
		drop(name);
		if (fd >= 0)
			keep(name, fd);
	} while (all_held);
}

/* Once the run folder has been removed, no supervisor can come to close what is held. */
static int is_reachable(void)
{
	struct stat status;
	return fstat(LISTENER_FILE, &status) < 0 || status.st_nlink > 0;
}

int main(void)
{
	prctl(PR_SET_NAME, "unitrc-holder");
	do {
		poll(&(struct pollfd){ LISTENER, POLLIN, 0 }, 1, UNLINK_CHECK_MS);
		int supervisor = accept(LISTENER, NULL, NULL);
		if (supervisor < 0)
			continue;
		serve(supervisor);
		close(supervisor);
	} while (all_held && is_reachable());
	return 0;
}
