/* Starting, signalling and reaping processes. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "addon.h"
#include "steps.h"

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

enum { CLOSE_RANGE_OWN_TABLE = 2, STACK_BYTES = 64 * 1024, STACK_ALIGNMENT = 16 };

struct child {
	char **steps;
	int cgroup;
	/* If above 0, the child shares our descriptor table at first, and then copies only this many entries. */
	int descriptors;
	struct failure failure;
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

static int run_in_shared_memory(void *argument)
{
	struct child *child = argument;
	int no_report = -1;
	join_cgroup(child->cgroup);
	if (child->descriptors > 0 && syscall(SYS_close_range, child->descriptors, ~0U, CLOSE_RANGE_OWN_TABLE) < 0)
		child->failure = (struct failure){ -1, errno };
	else
		child->failure = run_steps(child->steps, &no_report);
	return 127;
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

struct launch {
	struct child child;
	int report;
	long pid;
	int error;
	napi_async_work work;
	napi_deferred deferred;
};

/*
 * With no `report` descriptor the child borrows this process's memory and this thread waits for its exec; with one
 * it is forked, and writes a failure there.
 */
static void start_child(napi_env env, void *argument)
{
	struct launch *launch = argument;
	struct child *child = &launch->child;
	sigset_t all, before;
	(void)env;
	/* For a script with no #! line, execvpe copies the list of arguments onto the stack. */
	size_t size = STACK_BYTES;
	for (char **field = child->steps; *field; field++)
		size += STACK_ALIGNMENT;
	char *stack = aligned_alloc(STACK_ALIGNMENT, size);
	if (!stack)
		return;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	if (launch->report >= 0) {
		if ((launch->pid = fork()) == 0) {
			join_cgroup(child->cgroup);
			run_steps_and_report(child->steps, launch->report);
		}
	} else if (child->cgroup < 0 || (launch->pid = clone_into_cgroup(child, stack, size)) < 0) {
		launch->pid = clone(run_in_shared_memory, stack + size, clone_flags(child) | SIGCHLD, child);
	}
	launch->error = errno;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	free(stack);
}

/* From (steps, cgroup, report, descriptors). NULL when out of memory. */
static struct launch *new_launch(struct call *call)
{
	size_t length;
	const char *given = buffer_argument(call, 0, &length);
	struct launch *launch = malloc(sizeof *launch + length);
	char **steps = launch ? split_fields(memcpy(launch + 1, given, length), length) : NULL;
	if (!steps)
		return free(launch), errno = ENOMEM, NULL;
	/* Before Linux 5.9, or under a filter that refuses close_range, the whole table is copied. */
	int descriptors = INT(3) > 0 && syscall(SYS_close_range, ~0U, ~0U, 0) == 0 ? INT(3) : 0;
	*launch = (struct launch){ .child = { steps, INT(1), descriptors, { 0, 0 } }, .report = INT(2), .pid = -1, .error = ENOMEM };
	return launch;
}

/* [pid, failed step, errno] */
static napi_value end_launch(struct call *call, struct launch *launch)
{
	struct failure failure = launch->child.failure;
	errno = launch->error;
	napi_value outcome = result(call, launch->pid);
	if (launch->pid >= 0)
		outcome = LIST(outcome, result(call, failure.step), result(call, failure.error));
	free(launch->child.steps);
	free(launch);
	return outcome;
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

/* reap(pid, block): the wait status, or -EAGAIN while it runs. */
static napi_value reap(struct call *call)
{
	int status = 0;
	pid_t pid = waitpid(INT(0), &status, INT(1) ? 0 : WNOHANG);
	if (pid == 0)
		errno = EAGAIN;
	return result(call, pid > 0 ? status : -1);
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
	{ "spawn", spawn }, { "spawnAside", spawn_aside }, { "become", become }, { "reap", reap },
	{ "groupOf", group_of }, { "pidfdOf", pidfd_of }, { "exitOfPidfd", exit_of_pidfd },
	{ "signalPidfd", signal_pidfd }, { "signalPid", signal_pid }, { "limit", limit }, { NULL, NULL },
};
