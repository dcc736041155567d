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
