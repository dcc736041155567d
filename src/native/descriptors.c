#include "descriptors.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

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

ssize_t receive_descriptor(int from, void *bytes, size_t room, int *descriptor)
{
	_Alignas(struct cmsghdr) char extra[CMSG_SPACE(sizeof(int))];
	struct iovec part = { bytes, room };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1, .msg_control = extra, .msg_controllen = sizeof extra };
	ssize_t length = recvmsg(from, &message, MSG_CMSG_CLOEXEC);
	struct cmsghdr *header = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
	*descriptor = -1;
	if (header && header->cmsg_type == SCM_RIGHTS && header->cmsg_len >= CMSG_LEN(sizeof(int))) {
		memcpy(descriptor, CMSG_DATA(header), sizeof(int));
	} else if (length > 0 && message.msg_flags & MSG_CTRUNC) {
		errno = EMFILE;
		return -1;
	}
	return length;
}
