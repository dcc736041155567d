/*
 * Holds one socket of a service open, so that it outlives the supervisor (supervisor/sockets/socket-holder.ts).
 *
 * Descriptor 3 listens for the supervisor, and descriptor 4 is the socket. The supervisor sends "g" to get a copy of
 * the socket, and "q" to have it closed.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { CONTROL = 3, HELD = 4 };

static void send_socket(int to)
{
	_Alignas(struct cmsghdr) char extra[CMSG_SPACE(sizeof(int))] = { 0 };
	struct iovec part = { (char[]){ 'g' }, 1 };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1, .msg_control = extra, .msg_controllen = sizeof extra };
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	header->cmsg_level = SOL_SOCKET;
	header->cmsg_type = SCM_RIGHTS;
	header->cmsg_len = CMSG_LEN(sizeof(int));
	memcpy(CMSG_DATA(header), &(int){ HELD }, sizeof(int));
	sendmsg(to, &message, MSG_NOSIGNAL);
}

int main(void)
{
	prctl(PR_SET_NAME, "unitrc-holder");
	fcntl(CONTROL, F_SETFL, 0);
	for (;;) {
		char request;
		int supervisor = accept(CONTROL, NULL, NULL);
		if (supervisor < 0 && errno != EINTR && errno != ECONNABORTED)
			return 1;
		while (read(supervisor, &request, 1) == 1) {
			/* Closed before the exit, by which the supervisor knows that the address is free. */
			if (request == 'q')
				return close(HELD) < 0;
			send_socket(supervisor);
		}
		close(supervisor);
	}
}
