/* Reads the beginnings of many files, while the caller goes on with other work. */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "addon.h"
#include "steps.h"

struct batch {
	int folder;
	char *fields, **names, *slots;
	size_t count, slot;
	atomic_size_t next;
	bool has_thread;
	pthread_t thread;
};

static void *read_unread(void *argument)
{
	struct batch *batch = argument;
	for (size_t index; (index = batch->next++) < batch->count;) {
		char *slot = batch->slots + index * batch->slot;
		int fd = openat(batch->folder, batch->names[index], O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
		if (fd < 0)
			continue;
		if (read(fd, slot, batch->slot) < 0)
			*slot = '\0';
		close(fd);
	}
	return NULL;
}

static void conclude(struct batch *batch)
{
	batch->next = batch->count;
	if (batch->has_thread)
		pthread_join(batch->thread, NULL);
	if (batch->folder >= 0)
		close(batch->folder);
	batch->has_thread = false;
	batch->folder = -1;
}

static void discard(napi_env env, void *data, void *hint)
{
	struct batch *batch = data;
	(void)env;
	(void)hint;
	conclude(batch);
	free(batch->fields);
	free(batch->names);
	free(batch->slots);
	free(batch);
}

/* beginHeads(folder, names, bytes, threaded): a batch, or undefined for want of memory. */
static napi_value begin_heads(struct call *call)
{
	size_t length;
	napi_value handle = NULL;
	const char *given = buffer_argument(call, 1, &length);
	struct batch *batch = calloc(1, sizeof *batch);
	if (!batch)
		return NULL;
	batch->folder = open(TEXT(0), O_PATH | O_CLOEXEC);
	batch->slot = (size_t)INT(2);
	if (length > 0 && (batch->fields = malloc(length)))
		batch->names = split_fields(memcpy(batch->fields, given, length), length);
	while (batch->names && batch->names[batch->count])
		batch->count++;
	batch->slots = calloc(batch->count + 1, batch->slot);
	if (batch->slots && napi_create_external(call->env, batch, discard, NULL, &handle) == napi_ok)
		batch->has_thread = INT(3) && pthread_create(&batch->thread, NULL, read_unread, batch) == 0;
	else
		discard(call->env, batch, NULL);
	return handle;
}

/* endHeads(batch): reads what the thread has not. Gives so many bytes of each file, padded with NUL, as Latin-1. */
static napi_value end_heads(struct call *call)
{
	void *data;
	napi_value text = NULL;
	if (napi_get_value_external(call->env, call->arguments[0], &data) != napi_ok)
		return NULL;
	struct batch *batch = data;
	read_unread(batch);
	conclude(batch);
	napi_create_string_latin1(call->env, batch->slots, batch->count * batch->slot, &text);
	return text;
}

const struct function head_functions[] = { { "beginHeads", begin_heads }, { "endHeads", end_heads }, { NULL, NULL } };
