/* Pipes, sockets and terminals as plain descriptors, and one epoll set to wait on them. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <termios.h>
#include <ucontext.h>
#include <unistd.h>
#include <uv.h>

#include "addon.h"
#include "descriptors.h"

enum { MOST_EVENTS = 64 };

struct poller {
	uv_poll_t handle;
	int epoll;
	napi_env env;
	napi_ref callback;
	napi_async_context context;
};

static void deliver(uv_poll_t *handle, int status, int events)
{
	struct poller *poller = handle->data;
	struct call scratch = { .env = poller->env }, *call = &scratch;
	struct epoll_event ready[MOST_EVENTS];
	napi_value descriptors[MOST_EVENTS], callback, receiver, error;
	napi_handle_scope scope;
	(void)status, (void)events;
	int count = epoll_wait(poller->epoll, ready, MOST_EVENTS, 0);
	if (count <= 0 || napi_open_handle_scope(call->env, &scope) != napi_ok)
		return;
	for (int index = 0; index < count; index++)
		descriptors[index] = result(call, ready[index].data.fd);
	napi_value list = list_result(call, (size_t)count, descriptors);
	napi_get_reference_value(call->env, poller->callback, &callback);
	napi_get_global(call->env, &receiver);
	if (napi_make_callback(call->env, poller->context, receiver, callback, 1, &list, NULL) == napi_pending_exception &&
	    napi_get_and_clear_last_exception(call->env, &error) == napi_ok)
		napi_fatal_exception(call->env, error);
	napi_close_handle_scope(call->env, scope);
}

static void free_poller(uv_handle_t *handle)
{
	close(((struct poller *)handle->data)->epoll);
	free(handle->data);
}
static void close_poller(void *poller) { uv_close((uv_handle_t *)&((struct poller *)poller)->handle, free_poller); }

/* openPoller(callback): the callback gets the list of ready descriptors. */
static napi_value open_poller(struct call *call)
{
	uv_loop_t *loop;
	struct poller *poller = calloc(1, sizeof *poller);
	if (!poller || (poller->epoll = epoll_create1(EPOLL_CLOEXEC)) < 0)
		return free(poller), result(call, -1);
	poller->env = call->env;
	poller->handle.data = poller;
	napi_create_reference(call->env, call->arguments[0], 1, &poller->callback);
	napi_async_init(call->env, NULL, text_result(call, "unitrc"), &poller->context);
	napi_get_uv_event_loop(call->env, &loop);
	uv_poll_init(loop, &poller->handle, poller->epoll);
	uv_poll_start(&poller->handle, UV_READABLE, deliver);
	uv_unref((uv_handle_t *)&poller->handle);
	napi_set_instance_data(call->env, poller, NULL, NULL);
	napi_add_env_cleanup_hook(call->env, close_poller, poller);
	return result(call, 0);
}

static struct poller *poller_of(struct call *call)
{
	void *poller = NULL;
	napi_get_instance_data(call->env, &poller);
	return poller;
}

/* control(operation, fd, events), as epoll_ctl. */
static napi_value control(struct call *call)
{
	struct epoll_event event = { (uint32_t)INT(2), { .fd = INT(1) } };
	return result(call, epoll_ctl(poller_of(call)->epoll, INT(0), INT(1), &event));
}

static napi_value keep_alive(struct call *call)
{
	(INT(0) ? uv_ref : uv_unref)((uv_handle_t *)&poller_of(call)->handle);
	return NULL;
}

static napi_value read_some(struct call *call)
{
	size_t length;
	void *bytes = buffer_argument(call, 1, &length);
	return result(call, read(INT(0), bytes, length));
}

static napi_value write_some(struct call *call)
{
	size_t length;
	void *bytes = buffer_argument(call, 1, &length);
	return result(call, write(INT(0), bytes, length));
}

/* ready(fd, events, milliseconds), as poll. */
static napi_value ready(struct call *call)
{
	return result(call, poll(&(struct pollfd){ INT(0), (short)INT(1), 0 }, 1, INT(2)));
}

static napi_value close_one(struct call *call) { return result(call, close(INT(0))); }
static napi_value set_flags(struct call *call) { return result(call, fcntl(INT(0), F_SETFL, INT(1))); }
static napi_value lock(struct call *call) { return result(call, flock(INT(0), LOCK_EX | (INT(1) ? 0 : LOCK_NB))); }
static napi_value lock_shared(struct call *call) { return result(call, flock(INT(0), LOCK_SH | (INT(1) ? 0 : LOCK_NB))); }

static const int stop_signals[] = { SIGTSTP, SIGTTIN, SIGTTOU };
enum { STOP_SIGNALS = sizeof stop_signals / sizeof *stop_signals };
static __thread struct sigaction usual_actions[STOP_SIGNALS];
static __thread sigset_t usual_mask;

/* No call blocks a signal in another thread. So a thread that gets one blocks it on return, and sends it again. */
static void leave_pending(int signal, siginfo_t *info, void *context)
{
	(void)info;
	sigaddset(&((ucontext_t *)context)->uc_sigmask, signal);
	kill(getpid(), signal);
}

/* The terminal's stop signals stay pending until allowStops(). */
static napi_value defer_stops(struct call *call)
{
	struct sigaction action = { .sa_sigaction = leave_pending, .sa_flags = SA_SIGINFO | SA_RESTART };
	for (int index = 0; index < STOP_SIGNALS; index++)
		sigaddset(&action.sa_mask, stop_signals[index]);
	pthread_sigmask(SIG_BLOCK, &action.sa_mask, &usual_mask);
	for (int index = 0; index < STOP_SIGNALS; index++)
		sigaction(stop_signals[index], &action, &usual_actions[index]);
	return result(call, 0);
}

static napi_value allow_stops(struct call *call)
{
	/* If another thread was deferring already, that one has the actions to put back. */
	for (int index = 0; index < STOP_SIGNALS; index++)
		if (usual_actions[index].sa_sigaction != leave_pending)
			sigaction(stop_signals[index], &usual_actions[index], NULL);
	pthread_sigmask(SIG_SETMASK, &usual_mask, NULL);
	return result(call, 0);
}

static napi_value memory_file(struct call *call) { return result(call, memfd_create("unitrc", MFD_CLOEXEC)); }

/* [reading end, writing end]; only the reading end is non-blocking. */
static napi_value make_pipe(struct call *call)
{
	int ends[2];
	if (pipe2(ends, O_CLOEXEC) < 0)
		return result(call, -1);
	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	return LIST(result(call, ends[0]), result(call, ends[1]));
}

/* Returns the master, which does not block, or -1. */
static int open_pair(int *slave)
{
	char name[64];
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
	if (master < 0 || (unlockpt(master) == 0 && ptsname_r(master, name, sizeof name) == 0 &&
			   (*slave = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC)) >= 0))
		return master;
	int error = errno;
	close(master);
	errno = error;
	return -1;
}

static int change_modes(int terminal, tcflag_t input_on, tcflag_t input_off, tcflag_t output_off)
{
	struct termios settings;
	if (tcgetattr(terminal, &settings) < 0)
		return -1;
	settings.c_iflag = (settings.c_iflag | input_on) & ~input_off;
	settings.c_oflag &= ~output_off;
	return tcsetattr(terminal, TCSANOW, &settings);
}

/* makeTerminal(fd): like a pipe, but its writing end is a terminal of the size of `fd` that changes no byte. */
static napi_value make_terminal(struct call *call)
{
	struct winsize size;
	int slave = -1, master = open_pair(&slave);
	if (master < 0)
		return result(call, -1);
	change_modes(slave, 0, 0, OPOST);
	if (ioctl(INT(0), TIOCGWINSZ, &size) == 0)
		ioctl(slave, TIOCSWINSZ, &size);
	return LIST(result(call, master), result(call, slave));
}

/* A service's terminal. The erase key takes a whole UTF-8 character, and no stray Ctrl-S blocks the program's output. */
static napi_value open_terminal(struct call *call)
{
	int slave = -1, master = open_pair(&slave);
	if (master < 0)
		return result(call, -1);
	change_modes(slave, IUTF8, IXON, 0);
	return LIST(result(call, master), result(call, slave));
}

/* (fd, rows, columns) */
static napi_value resize_terminal(struct call *call)
{
	struct winsize size = { .ws_row = (unsigned short)INT(1), .ws_col = (unsigned short)INT(2) };
	return result(call, ioctl(INT(0), TIOCSWINSZ, &size));
}

static napi_value pass_output_as_it_is(struct call *call) { return result(call, change_modes(INT(0), 0, 0, OPOST)); }

/* Fails on what is no terminal. */
static napi_value columns(struct call *call)
{
	struct winsize size;
	return result(call, ioctl(INT(0), TIOCGWINSZ, &size) < 0 ? -1 : size.ws_col);
}

/* How many bytes a terminal has yet to send. */
static napi_value unsent(struct call *call)
{
	int bytes;
	return result(call, ioctl(INT(0), TIOCOUTQ, &bytes) < 0 ? -1 : bytes);
}

/* (path, type): a non-blocking Unix socket, bound or connected. A path that begins with @ is abstract. */
static napi_value open_socket(struct call *call, int serving)
{
	struct sockaddr_un address;
	socklen_t size = unix_address(TEXT(0), &address);
	if (size == 0)
		return errno = ENAMETOOLONG, result(call, -1);
	int fd = socket(AF_UNIX, INT(1) | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), done = fd;
	if (done >= 0)
		done = serving ? bind(fd, (struct sockaddr *)&address, size) : connect(fd, (struct sockaddr *)&address, size);
	if (done >= 0 && serving)
		done = INT(1) != SOCK_DGRAM ? listen(fd, 65535) : setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int));
	return done < 0 ? closing(call, fd, -1) : result(call, fd);
}
static napi_value serve(struct call *call) { return open_socket(call, 1); }
static napi_value connect_to(struct call *call) { return open_socket(call, 0); }

/* [descriptor, the peer's pid, its uid] */
static napi_value accept_one(struct call *call)
{
	struct ucred peer = { 0, (uid_t)-1, (gid_t)-1 };
	int fd = accept4(INT(0), NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (fd < 0)
		return result(call, -1);
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer });
	return LIST(result(call, fd), result(call, peer.pid), result(call, peer.uid));
}

/* peekPipe(fd, buffer): as read, but the bytes stay in the pipe. */
static napi_value peek_pipe(struct call *call)
{
	size_t room;
	int copy[2];
	void *bytes = buffer_argument(call, 1, &room);
	if (pipe2(copy, O_CLOEXEC) < 0)
		return result(call, -1);
	ssize_t length = tee(INT(0), copy[1], room, SPLICE_F_NONBLOCK);
	napi_value outcome = closing(call, copy[0], length > 0 ? read(copy[0], bytes, room) : length);
	close(copy[1]);
	return outcome;
}

/* peekDatagram(fd, buffer): [length, the sender's pid, its uid]. A read then removes it, and closes its descriptors. */
static napi_value peek_datagram(struct call *call)
{
	struct ucred sender = { 0, (uid_t)-1, (gid_t)-1 };
	_Alignas(struct cmsghdr) char extra[CMSG_SPACE(sizeof sender)];
	struct iovec part;
	part.iov_base = buffer_argument(call, 1, &part.iov_len);
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1, .msg_control = extra, .msg_controllen = sizeof extra };
	ssize_t length = recvmsg(INT(0), &message, MSG_PEEK | MSG_CMSG_CLOEXEC);
	if (length < 0)
		return result(call, -1);
	struct cmsghdr *first = CMSG_FIRSTHDR(&message);
	if (first && first->cmsg_type == SCM_CREDENTIALS)
		memcpy(&sender, CMSG_DATA(first), sizeof sender);
	return LIST(result(call, length), result(call, sender.pid), result(call, sender.uid));
}

const struct function descriptor_functions[] = {
	{ "openPoller", open_poller }, { "control", control }, { "keepAlive", keep_alive }, { "read", read_some },
	{ "write", write_some }, { "ready", ready }, { "close", close_one }, { "setFlags", set_flags }, { "lock", lock },
	{ "lockShared", lock_shared }, { "deferStops", defer_stops }, { "allowStops", allow_stops },
	{ "memoryFile", memory_file }, { "makePipe", make_pipe }, { "makeTerminal", make_terminal }, { "columns", columns },
	{ "unsent", unsent }, { "openTerminal", open_terminal }, { "resizeTerminal", resize_terminal },
	{ "passOutputAsItIs", pass_output_as_it_is },
	{ "serve", serve }, { "connect", connect_to }, { "accept", accept_one }, { "peekPipe", peek_pipe },
	{ "peekDatagram", peek_datagram }, { NULL, NULL },
};
