/* Users, files and the machine itself. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "addon.h"

static napi_value user_result(struct call *call, const struct passwd *user)
{
	if (!user)
		return NULL;
	return LIST(text_result(call, user->pw_name), result(call, user->pw_uid), result(call, user->pw_gid),
		    text_result(call, user->pw_dir), text_result(call, user->pw_shell));
}
static napi_value user_by_name(struct call *call) { return user_result(call, getpwnam(TEXT(0))); }
static napi_value user_by_id(struct call *call) { return user_result(call, getpwuid((uid_t)integer_argument(call, 0))); }

static napi_value group_by_name(struct call *call)
{
	const struct group *group = getgrnam(TEXT(0));
	return group ? result(call, group->gr_gid) : NULL;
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

/* "mode:inode:size:mtime:ctime", to the nanosecond. fs.stat costs several times as much. */
static napi_value stamp(struct call *call)
{
	struct stat file;
	char text[128];
	if (stat(TEXT(0), &file) < 0)
		return result(call, -1);
	snprintf(text, sizeof text, "%o:%llx:%llx:%llx.%lx:%llx.%lx", (unsigned)file.st_mode, (unsigned long long)file.st_ino,
		 (unsigned long long)file.st_size, (unsigned long long)file.st_mtim.tv_sec, (unsigned long)file.st_mtim.tv_nsec,
		 (unsigned long long)file.st_ctim.tv_sec, (unsigned long)file.st_ctim.tv_nsec);
	return text_result(call, text);
}

/* readFile(path, buffer): how much of the buffer it filled. One call where fs takes four, and no exception. */
static napi_value read_file(struct call *call)
{
	size_t length, filled = 0;
	char *bytes = buffer_argument(call, 1, &length);
	ssize_t got = 0;
	int fd = open(TEXT(0), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	while (fd >= 0 && filled < length && (got = read(fd, bytes + filled, length - filled)) > 0)
		filled += (size_t)got;
	napi_value outcome = result(call, fd < 0 || got < 0 ? -1 : (long long)filled);
	if (fd >= 0)
		close(fd);
	return outcome;
}

static napi_value remove_name(struct call *call) { return result(call, unlink(TEXT(0))); }
static napi_value describe_error(struct call *call) { return text_result(call, strerror(INT(0))); }

/* mount(source, target, type, flags, options) */
static napi_value mount_one(struct call *call)
{
	return result(call, mount(TEXT(0), TEXT(1), TEXT(2), (unsigned long)integer_argument(call, 3), TEXT(4)));
}

static napi_value reboot_machine(struct call *call)
{
	sync();
	return result(call, syscall(SYS_reboot, 0xfee1deadU, 672274793U, (unsigned)integer_argument(call, 0), NULL));
}

const struct function machine_functions[] = {
	{ "userByName", user_by_name }, { "userById", user_by_id }, { "groupByName", group_by_name },
	{ "groupsOf", groups_of }, { "stamp", stamp }, { "unlink", remove_name }, { "describeError", describe_error },
	{ "readFile", read_file }, { "mount", mount_one }, { "reboot", reboot_machine }, { NULL, NULL },
};
