/* Users, and the machine itself. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <malloc.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "addon.h"

/* With no entry, these give minus errno, which is 0 if nothing failed. */
static napi_value user_result(struct call *call, const struct passwd *user)
{
	if (!user)
		return result(call, -1);
	return LIST(text_result(call, user->pw_name), result(call, user->pw_uid), result(call, user->pw_gid),
		    text_result(call, user->pw_dir), text_result(call, user->pw_shell));
}

static napi_value user_by_name(struct call *call)
{
	const char *name = TEXT(0);
	errno = 0;
	return user_result(call, getpwnam(name));
}

static napi_value user_by_id(struct call *call)
{
	uid_t uid = (uid_t)integer_argument(call, 0);
	errno = 0;
	return user_result(call, getpwuid(uid));
}

static napi_value group_by_name(struct call *call)
{
	const char *name = TEXT(0);
	errno = 0;
	const struct group *group = getgrnam(name);
	return group ? LIST(result(call, group->gr_gid)) : result(call, -1);
}

static napi_value group_by_id(struct call *call)
{
	gid_t gid = (gid_t)integer_argument(call, 0);
	errno = 0;
	return getgrgid(gid) ? LIST(result(call, gid)) : result(call, -1);
}

/* removeIpc(0 for shared memory, 1 for semaphores or 2 for a message queue, id) */
static napi_value remove_ipc(struct call *call)
{
	int kind = (int)integer_argument(call, 0), id = (int)integer_argument(call, 1);
	if (kind == 0)
		return result(call, shmctl(id, IPC_RMID, NULL));
	return result(call, kind == 1 ? semctl(id, 0, IPC_RMID) : msgctl(id, IPC_RMID, NULL));
}

/* groupsOf(user name, primary gid) */
static napi_value groups_of(struct call *call)
{
	int count = 65536;
	gid_t *groups = malloc((size_t)count * sizeof *groups);
	napi_value list = list_result(call, 0, NULL);
	if (!groups || getgrouplist(TEXT(0), (gid_t)integer_argument(call, 1), groups, &count) < 0)
		list = (errno = ENOMEM, result(call, -1));
	else
		for (int index = 0; index < count; index++)
			napi_set_element(call->env, list, (uint32_t)index, result(call, groups[index]));
	free(groups);
	return list;
}

/* setTime(milliseconds since the epoch) */
static napi_value set_time(struct call *call)
{
	long long milliseconds = integer_argument(call, 0);
	struct timespec time = { .tv_sec = milliseconds / 1000, .tv_nsec = milliseconds % 1000 * 1000000 };
	return result(call, clock_settime(CLOCK_REALTIME, &time));
}

/* addEntropy(fd of /dev/urandom, struct rand_pool_info). The request is RNDADDENTROPY, for which musl has no header. */
static napi_value add_entropy(struct call *call)
{
	size_t length;
	return result(call, ioctl(INT(0), _IOW('R', 0x03, int[2]), buffer_argument(call, 1, &length)));
}

/* In milliseconds, on the clock that the start times of processes are on. */
static napi_value since_boot(struct call *call)
{
	struct timespec now;
	return result(call, clock_gettime(CLOCK_BOOTTIME, &now) < 0 ? -1 : now.tv_sec * 1000LL + now.tv_nsec / 1000000);
}

/* readKernelLog(buffer): the length of the newest lines that fit. Unlike /dev/kmsg, it needs no device. */
static napi_value read_kernel_log(struct call *call)
{
	enum { READ_ALL = 3 };
	size_t length;
	char *into = buffer_argument(call, 0, &length);
	return result(call, syscall(SYS_syslog, READ_ALL, into, (int)length));
}

static napi_value describe_error(struct call *call) { return text_result(call, strerror(INT(0))); }

/* mount(source, target, type, flags, options) */
static napi_value mount_one(struct call *call)
{
	return result(call, mount(TEXT(0), TEXT(1), TEXT(2), (unsigned long)integer_argument(call, 3), TEXT(4)));
}

/* musl has no header for bpf(2). Each structure below is the start of its union bpf_attr. */
enum { BPF_LOAD = 5, BPF_ATTACH = 8, BPF_DETACH = 9, BPF_INSTRUCTION_BYTES = 8 };

/* loadBpf(program type, instructions) */
static napi_value load_bpf(struct call *call)
{
	size_t length;
	void *instructions = buffer_argument(call, 1, &length);
	struct { uint32_t type, count; uint64_t instructions, license; } request = {
		(uint32_t)INT(0), (uint32_t)(length / BPF_INSTRUCTION_BYTES), (uintptr_t)instructions, (uintptr_t)""
	};
	return result(call, syscall(SYS_bpf, BPF_LOAD, &request, sizeof request));
}

/* attachBpf(cgroup's folder, attach type, program's descriptor or -1) */
static napi_value attach_bpf(struct call *call)
{
	int cgroup = open(TEXT(0), O_RDONLY | O_DIRECTORY | O_CLOEXEC), program = INT(2);
	struct { int cgroup, program, type; } request = { cgroup, program, INT(1) };
	if (cgroup < 0)
		return result(call, -1);
	return closing(call, cgroup, syscall(SYS_bpf, program < 0 ? BPF_DETACH : BPF_ATTACH, &request, sizeof request));
}

/* Hands freed memory back to the kernel, as musl does by itself. */
static napi_value trim_heap(struct call *call)
{
#ifdef __GLIBC__
	malloc_trim(0);
#endif
	return result(call, 0);
}

/* Of the calling thread. musl has no header for this call. */
static napi_value clear_capabilities(struct call *call)
{
	uint32_t header[2] = { 0x20080522, 0 }, sets[6] = { 0 };
	return result(call, syscall(SYS_capset, header, sets));
}

static napi_value make_dumpable(struct call *call) { return result(call, prctl(PR_SET_DUMPABLE, 1UL)); }

static napi_value reboot_machine(struct call *call)
{
	if (integer_argument(call, 1))
		sync();
	return result(call, syscall(SYS_reboot, 0xfee1deadU, 672274793U, (unsigned)integer_argument(call, 0), NULL));
}

const struct function machine_functions[] = {
	{ "setTime", set_time }, { "addEntropy", add_entropy }, { "readKernelLog", read_kernel_log },
	{ "userByName", user_by_name }, { "userById", user_by_id }, { "groupByName", group_by_name },
	{ "groupById", group_by_id }, { "removeIpc", remove_ipc },
	{ "groupsOf", groups_of }, { "describeError", describe_error }, { "mount", mount_one },
	{ "clearCapabilities", clear_capabilities }, { "makeDumpable", make_dumpable },
	{ "loadBpf", load_bpf }, { "attachBpf", attach_bpf },
	{ "trimHeap", trim_heap }, { "reboot", reboot_machine }, { "sinceBoot", since_boot }, { NULL, NULL },
};
