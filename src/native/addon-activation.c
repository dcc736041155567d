/* Sockets that are opened for services, and a timer on the wall clock. */
#include <arpa/inet.h>
#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

#include "addon.h"
#include "descriptors.h"

static napi_value make_socket(struct call *call) { return result(call, socket(INT(0), INT(1) | SOCK_CLOEXEC, 0)); }
static napi_value listen_on(struct call *call) { return result(call, listen(INT(0), INT(1))); }
static napi_value enter_network(struct call *call) { return result(call, setns(INT(0), CLONE_NEWNET)); }

/* setOption(fd, level, name, value) */
static napi_value set_option(struct call *call)
{
	return result(call, setsockopt(INT(0), INT(1), INT(2), &(int){ INT(3) }, sizeof(int)));
}

/* bind(fd, family, IP address or path, port). A path that begins with @ is abstract. */
static napi_value bind_to(struct call *call)
{
	union { struct sockaddr any; struct sockaddr_in four; struct sockaddr_in6 six; struct sockaddr_un local; } address;
	const char *text = TEXT(2);
	size_t size = 0;
	memset(&address, 0, sizeof address);
	address.any.sa_family = (sa_family_t)INT(1);
	if (INT(1) == AF_INET && inet_pton(AF_INET, text, &address.four.sin_addr) == 1) {
		address.four.sin_port = htons((uint16_t)INT(3));
		size = sizeof address.four;
	} else if (INT(1) == AF_INET6 && inet_pton(AF_INET6, text, &address.six.sin6_addr) == 1) {
		address.six.sin6_port = htons((uint16_t)INT(3));
		size = sizeof address.six;
	} else if (INT(1) == AF_UNIX && *text) {
		size = unix_address(text, &address.local);
	}
	return result(call, size ? bind(INT(0), &address.any, (socklen_t)size) : (errno = EINVAL, -1));
}

/* receiveDescriptor(fd, buffer): [length, the descriptor that came with the message or -1] */
static napi_value receive_with(struct call *call)
{
	size_t room;
	int fd;
	void *bytes = buffer_argument(call, 1, &room);
	ssize_t length = receive_descriptors(INT(0), bytes, room, &fd, 1);
	napi_value descriptor;
	if (length < 0)
		return result(call, -1);
	napi_create_int32(call->env, fd, &descriptor);
	return LIST(result(call, length), descriptor);
}

/* alarm(milliseconds since 1970, watchesDate): a descriptor that is readable from then on, or once the date has been set. */
static napi_value make_alarm(struct call *call)
{
	long long time = integer_argument(call, 0);
	struct itimerspec when = { .it_value = { (time_t)(time / 1000), (long)(time % 1000) * 1000000 } };
	int fd = timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK);
	if (fd < 0 || timerfd_settime(fd, TFD_TIMER_ABSTIME | (INT(1) ? TFD_TIMER_CANCEL_ON_SET : 0), &when, NULL) == 0)
		return result(call, fd);
	return closing(call, fd, -1);
}

const struct function activation_functions[] = {
	{ "socket", make_socket }, { "setOption", set_option }, { "bind", bind_to }, { "listen", listen_on },
	{ "enterNetwork", enter_network }, { "receiveDescriptor", receive_with }, { "alarm", make_alarm },
	{ NULL, NULL },
};
