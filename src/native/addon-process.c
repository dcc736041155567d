/* Starting, signalling and reaping processes. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "addon.h"
#include "descriptors.h"
#include "launch.h"

#ifndef SYS_pidfd_send_signal
#define SYS_pidfd_send_signal 424
#endif
#ifndef SYS_pidfd_open
#define SYS_pidfd_open 434
#endif
#ifndef SYS_clone3
#define SYS_clone3 435
#endif

#ifndef SYS_close_range
#define SYS_close_range 436
#endif

enum { CLOSE_RANGE_OWN_TABLE = 2, STACK_BYTES = 64 * 1024, STACK_ALIGNMENT = 16, MANY_DESCRIPTORS = 256 };

static int executor = -1;

/*
 * To copy and then close the supervisor's thousands of descriptors would make each launch slower than the last. So a
 * child copies only those up to the highest that it needs, and its link gets one of these low numbers, which are
 * reserved for the supervisor's two threads. One that is in use is -1.
 */
static atomic_int low_numbers[] = { -1, -1 };
enum { LOW_NUMBERS = sizeof low_numbers / sizeof *low_numbers };

struct child {
	int link;
	int *passed;
	size_t count;
	int cgroup;
	/* If above 0, the child shares our descriptor table at first, and then copies only this many entries. */
	int descriptors;
};

static void join_cgroup(int cgroup)
{
	int members = cgroup < 0 ? -1 : openat(cgroup, "cgroup.procs", O_WRONLY | O_CLOEXEC);
	/* A service runs all the same where its cgroup cannot be had. */
	if (members >= 0) {
		(void)!write(members, "0", 1);
		close(members);
	}
}

/* A sanitizer would take this stack for a fault, at the calls that do not return. */
__attribute__((no_sanitize_address)) static int run_in_shared_memory(void *argument)
{
	struct child *child = argument;
	join_cgroup(child->cgroup);
	if (child->descriptors > 0 && syscall(SYS_close_range, child->descriptors, ~0U, CLOSE_RANGE_OWN_TABLE) < 0)
		report_failure(child->link, (struct failure){ .error = errno });
	exec_executor(executor, child->link, child->passed, child->count, (char *[]){ NULL });
}

static int clone_flags(const struct child *child)
{
	return CLONE_VM | CLONE_VFORK | (child->descriptors > 0 ? CLONE_FILES : 0);
}

/* Joining a cgroup afterwards waits for an RCU grace period, many times the cost of the launch. libc has no clone3. */
static long clone_into_cgroup(struct child *child, char *stack, size_t size)
{
	long pid = -1;
#if defined(__x86_64__) && !defined(__ILP32__)
	const uint64_t into_cgroup = 1ULL << 33;
	struct { uint64_t flags, unused[3], exit_signal, stack, stack_size, unused_too[3], cgroup; } arguments = {
		.flags = (uint64_t)clone_flags(child) | into_cgroup, .exit_signal = SIGCHLD,
		.stack = (uintptr_t)stack, .stack_size = size, .cgroup = (uint64_t)child->cgroup,
	};
	child->cgroup = -1;
	__asm__ volatile("syscall; test %%rax, %%rax; jnz 1f;"
			 "mov %%rbx, %%rdi; call *%%rdx; mov %%eax, %%edi; mov %[exit], %%eax; syscall; 1:"
			 : "=a"(pid)
			 : "0"((long)SYS_clone3), "D"(&arguments), "S"(sizeof arguments), "b"(child),
			   "d"(run_in_shared_memory), [exit] "i"(SYS_exit)
			 : "rcx", "r11", "memory", "cc");
	child->cgroup = (int)arguments.cgroup;
#else
	(void)child, (void)stack, (void)size;
#endif
	return pid;
}

/* The child borrows this process's memory, and this thread waits until it has executed the executor. */
static long clone_child(struct child *child)
{
	/* Not on our own stack, where the child's frames, which never return, would mislead a sanitizer. */
	char *stack = aligned_alloc(STACK_ALIGNMENT, STACK_BYTES);
	sigset_t all, before;
	if (!stack)
		return -ENOMEM;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	long pid = child->cgroup < 0 ? -1 : clone_into_cgroup(child, stack, STACK_BYTES);
	if (pid < 0)
		pid = clone(run_in_shared_memory, stack + STACK_BYTES, clone_flags(child) | SIGCHLD, child);
	if (pid < 0)
		pid = -errno;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	free(stack);
	return pid;
}

static long clone_with_few_descriptors(struct child *child)
{
	/* Before Linux 5.9, or under a filter that refuses close_range, the whole table is copied. */
	if (child->link < MANY_DESCRIPTORS || syscall(SYS_close_range, ~0U, ~0U, 0) < 0)
		return clone_child(child);
	for (size_t slot = 0; slot < LOW_NUMBERS; slot++) {
		int low = atomic_exchange(&low_numbers[slot], -1);
		if (low < 0)
			continue;
		if (dup3(child->link, low, O_CLOEXEC) == low)
			child->link = low;
		int highest = child->link > executor ? child->link : executor;
		for (size_t index = 0; index < child->count; index++)
			highest = child->passed[index] > highest ? child->passed[index] : highest;
		child->descriptors = highest + 1;
		long pid = clone_child(child);
		dup3(executor, low, O_CLOEXEC);
		atomic_store(&low_numbers[slot], low);
		return pid;
	}
	return clone_child(child);
}

struct launch {
	struct child child;
	char *steps;
	size_t length;
	/* Or minus errno. */
	long pid;
	/* Our end of the link. */
	int report;
	napi_async_work work;
	napi_deferred deferred;
};

static void start_child(napi_env env, void *argument)
{
	struct launch *launch = argument;
	int ends[2];
	(void)env;
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) {
		launch->pid = -errno;
		return;
	}
	launch->child.link = ends[1];
	launch->pid = clone_with_few_descriptors(&launch->child);
	close(ends[1]);
	if (launch->pid < 0) {
		close(ends[0]);
		return;
	}
	/* An executor that does not take them has died, which its parent will see. */
	send_all(ends[0], launch->steps, launch->length);
	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	launch->report = ends[0];
}

/* From (steps, cgroup, passed descriptors). NULL when out of memory. */
static struct launch *new_launch(struct call *call)
{
	size_t length, size;
	const char *steps = buffer_argument(call, 0, &length), *passed = buffer_argument(call, 2, &size);
	struct launch *launch = malloc(sizeof *launch + size + length);
	if (!launch)
		return NULL;
	int *copy = (int *)(launch + 1);
	*launch = (struct launch){
		.child = { .passed = copy, .count = size / sizeof(int), .cgroup = INT(1) },
		.steps = memcpy((char *)copy + size, steps, length),
		.length = length,
	};
	if (size > 0)
		memcpy(copy, passed, size);
	return launch;
}

/* [pid, the descriptor on which it reports] */
static napi_value end_launch(struct call *call, struct launch *launch)
{
	errno = launch->pid < 0 ? (int)-launch->pid : 0;
	napi_value outcome = result(call, launch->pid);
	if (launch->pid >= 0)
		outcome = LIST(outcome, result(call, launch->report));
	free(launch);
	return outcome;
}

/* openExecutor(path): the descriptor by which every later launch executes it. */
static napi_value open_executor(struct call *call)
{
	executor = open(TEXT(0), O_PATH | O_CLOEXEC);
	for (size_t slot = 0; executor >= 0 && slot < LOW_NUMBERS; slot++)
		low_numbers[slot] = fcntl(executor, F_DUPFD_CLOEXEC, 3);
	return result(call, executor);
}

static napi_value spawn(struct call *call)
{
	struct launch *launch = new_launch(call);
	if (!launch)
		return result(call, -1);
	start_child(call->env, launch);
	return end_launch(call, launch);
}

static void resolve_launch(napi_env env, napi_status status, void *argument)
{
	struct launch *launch = argument;
	napi_deferred deferred = launch->deferred;
	(void)status;
	napi_delete_async_work(env, launch->work);
	napi_resolve_deferred(env, deferred, end_launch(&(struct call){ .env = env }, launch));
}

/* The same as a promise. A thread of libuv's does the waiting, and those last as long as the process. */
static napi_value spawn_aside(struct call *call)
{
	napi_value promise = NULL;
	struct launch *launch = new_launch(call);
	if (!launch)
		return result(call, -1);
	napi_create_promise(call->env, &launch->deferred, &promise);
	napi_create_async_work(call->env, NULL, text_result(call, "spawn"), start_child, resolve_launch, launch, &launch->work);
	napi_queue_async_work(call->env, launch->work);
	return promise;
}

/* socketPair(): a link for an executor that a launcher runs. Only the first end is non-blocking. */
static napi_value socket_pair(struct call *call)
{
	int ends[2];
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return result(call, -1);
	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	return LIST(result(call, ends[0]), result(call, ends[1]));
}

/* become(steps): returns, with minus errno, only if a step fails. */
static napi_value become(struct call *call)
{
	size_t length;
	int no_report = -1;
	char *bytes = buffer_argument(call, 0, &length), **steps = split_fields(bytes, length);
	int error = steps ? run_steps(steps, &no_report).error : ENOMEM;
	free(steps);
	errno = error;
	return result(call, -1);
}

/* reap(pid): waits for the child, and gives its wait status. */
static napi_value reap(struct call *call)
{
	int status = 0;
	return result(call, waitpid(INT(0), &status, 0) < 0 ? -1 : status);
}

static napi_value pidfd_of(struct call *call) { return result(call, syscall(SYS_pidfd_open, INT(0), 0)); }
static napi_value signal_pidfd(struct call *call)
{
	return result(call, syscall(SYS_pidfd_send_signal, INT(0), INT(1), NULL, 0));
}

/* exitOfPidfd(fd): the wait status of a process that somebody has reaped. Linux tells it from 6.15 on. */
static napi_value exit_of_pidfd(struct call *call)
{
	enum { INFO_EXIT = 1 << 3 };
	struct { uint64_t mask, cgroup; uint32_t ids[11]; int32_t status; } info = { .mask = INFO_EXIT };
	if (syscall(SYS_ioctl, INT(0), _IOWR(0xFF, 11, info), &info) < 0)
		return result(call, -1);
	errno = EAGAIN;
	return result(call, info.mask & INFO_EXIT ? info.status : -1);
}

static napi_value group_of(struct call *call) { return result(call, getpgid(INT(0))); }
static napi_value signal_pid(struct call *call) { return result(call, kill(INT(0), INT(1))); }

/* limit(pid, resource): [soft, hard], with 2^53 and above for no limit. */
static napi_value limit(struct call *call)
{
	const rlim_t most = (rlim_t)(1ULL << 53) ? (rlim_t)(1ULL << 53) : RLIM_INFINITY;
	struct rlimit now;
	if (prlimit(INT(0), INT(1), NULL, &now) < 0)
		return result(call, -1);
	return LIST(result(call, now.rlim_cur < most ? (long long)now.rlim_cur : 1LL << 53),
		    result(call, now.rlim_max < most ? (long long)now.rlim_max : 1LL << 53));
}

const struct function process_functions[] = {
	{ "openExecutor", open_executor }, { "socketPair", socket_pair }, { "spawn", spawn },
	{ "spawnAside", spawn_aside }, { "become", become }, { "reap", reap },
	{ "groupOf", group_of }, { "pidfdOf", pidfd_of }, { "exitOfPidfd", exit_of_pidfd },
	{ "signalPidfd", signal_pidfd }, { "signalPid", signal_pid }, { "limit", limit }, { NULL, NULL },
};
