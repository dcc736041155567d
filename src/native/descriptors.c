#include "descriptors.h"

#include <errno.h>
#include <string.h>

ssize_t send_descriptors(int to, const void *bytes, size_t length, const void *descriptors, size_t count)
{
	_Alignas(struct cmsghdr) char extra[CMSG_SPACE(MOST_DESCRIPTORS * sizeof(int))] = { 0 };
	struct iovec part = { (void *)bytes, length };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	if (count > MOST_DESCRIPTORS)
		return errno = EMFILE, -1;
	if (count > 0) {
		message.msg_control = extra;
		message.msg_controllen = CMSG_SPACE(count * sizeof(int));
		struct cmsghdr *header = CMSG_FIRSTHDR(&message);
		header->cmsg_level = SOL_SOCKET;
		header->cmsg_type = SCM_RIGHTS;
		header->cmsg_len = CMSG_LEN(count * sizeof(int));
		memcpy(CMSG_DATA(header), descriptors, count * sizeof(int));
	}
	return sendmsg(to, &message, MSG_NOSIGNAL);
}

ssize_t receive_descriptors(int from, void *bytes, size_t room, int *descriptors, size_t most)
{
	_Alignas(struct cmsghdr) char extra[CMSG_SPACE(MOST_DESCRIPTORS * sizeof(int))];
	struct iovec part = { bytes, room };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1, .msg_control = extra,
				  .msg_controllen = CMSG_SPACE(most * sizeof(int)) };
	ssize_t length;
	/* On a socket with a time limit, SIGSTOP and SIGCONT interrupt the call too. */
	do
		length = recvmsg(from, &message, MSG_CMSG_CLOEXEC);
	while (length < 0 && errno == EINTR);
	struct cmsghdr *header = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
	memset(descriptors, -1, most * sizeof(int));
	size_t count = header && header->cmsg_type == SCM_RIGHTS ? (header->cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
	if (count > 0)
		memcpy(descriptors, CMSG_DATA(header), (count < most ? count : most) * sizeof(int));
	return length > 0 && message.msg_flags & MSG_CTRUNC ? (errno = EMFILE, -1) : length;
}

int send_all(int to, const char *bytes, size_t length)
{
	for (const char *end = bytes + length; bytes < end;) {
		ssize_t sent = send(to, bytes, (size_t)(end - bytes), MSG_NOSIGNAL);
		if (sent < 0 && errno != EINTR)
			return -1;
		if (sent > 0)
			bytes += sent;
	}
	return 0;
}

socklen_t unix_address(const char *path, struct sockaddr_un *address)
{
	size_t length = strlen(path);
	if (length >= sizeof address->sun_path)
		return 0;
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	memcpy(address->sun_path, path, length);
	if (path[0] == '@')
		address->sun_path[0] = '\0';
	return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
}
