/* Files. These run several times for every service, and Node's own cost many times the system calls in them. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "addon.h"

enum { STAMP_BYTES = 128 };

/* "mode:inode:size:mtime:ctime", to the nanosecond. NULL if there is no such file. */
static char *stamp_at(int folder, const char *name, char text[STAMP_BYTES])
{
	struct stat file;
	if (fstatat(folder, name, &file, 0) < 0)
		return NULL;
	snprintf(text, STAMP_BYTES, "%o:%llx:%llx:%llx.%lx:%llx.%lx", (unsigned)file.st_mode, (unsigned long long)file.st_ino,
		 (unsigned long long)file.st_size, (unsigned long long)file.st_mtim.tv_sec, (unsigned long)file.st_mtim.tv_nsec,
		 (unsigned long long)file.st_ctim.tv_sec, (unsigned long)file.st_ctim.tv_nsec);
	return text;
}

static napi_value stamp(struct call *call)
{
	char text[STAMP_BYTES];
	return stamp_at(AT_FDCWD, TEXT(0), text) ? text_result(call, text) : result(call, -1);
}

/* stampsIn(folder): those of the folder and its entries, each followed by a space. */
static napi_value stamps_in(struct call *call)
{
	char text[STAMP_BYTES], *all = NULL;
	size_t size;
	DIR *folder = opendir(TEXT(0));
	FILE *stream = folder ? open_memstream(&all, &size) : NULL;
	for (struct dirent *entry; stream && (entry = readdir(folder));)
		if (strcmp(entry->d_name, "..") != 0)
			fprintf(stream, "%s ", stamp_at(dirfd(folder), entry->d_name, text) ? text : "");
	napi_value outcome = stream && fclose(stream) == 0 ? text_result(call, all) : result(call, -1);
	if (folder)
		closedir(folder);
	free(all);
	return outcome;
}

/* openAt(folder, name, flags, mode) */
static napi_value open_at(struct call *call)
{
	return result(call, openat(INT(0), TEXT(1), INT(2) | O_CLOEXEC, (mode_t)INT(3)));
}

/* linkTarget(fd, path), as readlinkat. With no path it reads the very link that `fd` holds with O_PATH. */
static napi_value link_target(struct call *call)
{
	char target[4097];
	ssize_t length = readlinkat(INT(0), TEXT(1), target, sizeof target - 1);
	if (length < 0)
		return result(call, -1);
	target[length] = '\0';
	return text_result(call, target);
}

/* readFile(path, buffer): how much of the buffer it filled. */
static napi_value read_file(struct call *call)
{
	size_t length, filled = 0;
	char *bytes = buffer_argument(call, 1, &length);
	ssize_t got = 0;
	int fd = open(TEXT(0), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	while (fd >= 0 && filled < length && (got = read(fd, bytes + filled, length - filled)) > 0)
		filled += (size_t)got;
	return closing(call, fd, fd < 0 || got < 0 ? -1 : (long long)filled);
}

/* writeFile(path, bytes, flags, mode). A new or emptied file gets exactly that mode. */
static napi_value write_file(struct call *call)
{
	size_t length;
	const char *bytes = buffer_argument(call, 1, &length);
	int fd = open(TEXT(0), INT(2) | O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, (mode_t)INT(3));
	ssize_t done = fd < 0 || (INT(2) & O_TRUNC && fchmod(fd, (mode_t)INT(3)) < 0) ? -1 : 0;
	for (; done >= 0 && length > 0; bytes += done > 0 ? done : 0, length -= done > 0 ? (size_t)done : 0)
		done = write(fd, bytes, length);
	return closing(call, fd, done < 0 ? -1 : 0);
}

/* With exactly that mode, whatever the umask. For folders that no other user can write to. */
static napi_value make_folder(struct call *call)
{
	return result(call, mkdir(TEXT(0), (mode_t)INT(1)) < 0 ? -1 : chmod(TEXT(0), (mode_t)INT(1)));
}

static napi_value seek_from_end(struct call *call) { return result(call, lseek(INT(0), INT(1), SEEK_END)); }
static napi_value make_fifo(struct call *call) { return result(call, mkfifo(TEXT(0), (mode_t)INT(1))); }
static napi_value remove_name(struct call *call) { return result(call, unlink(TEXT(0))); }
static napi_value remove_folder(struct call *call) { return result(call, rmdir(TEXT(0))); }
static napi_value rename_one(struct call *call) { return result(call, rename(TEXT(0), TEXT(1))); }
static napi_value make_link(struct call *call) { return result(call, symlink(TEXT(0), TEXT(1))); }

const struct function file_functions[] = {
	{ "stamp", stamp }, { "openAt", open_at }, { "linkTarget", link_target },
	{ "readFile", read_file }, { "writeFile", write_file }, { "mkdir", make_folder }, { "makeFifo", make_fifo },
	{ "unlink", remove_name }, { "rmdir", remove_folder }, { "rename", rename_one }, { "symlink", make_link },
	{ "stampsIn", stamps_in }, { "seekFromEnd", seek_from_end },
	{ NULL, NULL },
};
