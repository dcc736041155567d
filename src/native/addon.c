#include "addon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

long long integer_argument(struct call *call, int index)
{
	int64_t value = -1;
	napi_get_value_int64(call->env, call->arguments[index], &value);
	return value;
}

const char *text_argument(struct call *call, int index)
{
	size_t length;
	char **text = &call->texts[index];
	if (*text)
		return *text;
	if (napi_get_value_string_utf8(call->env, call->arguments[index], NULL, 0, &length) != napi_ok ||
	    !(*text = malloc(length + 1)))
		return "";
	napi_get_value_string_utf8(call->env, call->arguments[index], *text, length + 1, &length);
	if (strlen(*text) != length)
		**text = '\0';
	return *text;
}

void *buffer_argument(struct call *call, int index, size_t *length)
{
	void *bytes = NULL;
	*length = 0;
	napi_get_buffer_info(call->env, call->arguments[index], &bytes, length);
	return bytes;
}

napi_value result(struct call *call, long long value)
{
	napi_value number = NULL;
	napi_create_int64(call->env, value < 0 ? -errno : value, &number);
	return number;
}

napi_value closing(struct call *call, int fd, long long value)
{
	napi_value outcome = result(call, value);
	if (fd >= 0)
		close(fd);
	return outcome;
}

napi_value text_result(struct call *call, const char *text)
{
	napi_value string = NULL;
	napi_create_string_utf8(call->env, text ? text : "", NAPI_AUTO_LENGTH, &string);
	return string;
}

napi_value list_result(struct call *call, size_t count, const napi_value *items)
{
	napi_value list = NULL;
	napi_create_array_with_length(call->env, count, &list);
	for (uint32_t index = 0; index < count; index++)
		napi_set_element(call->env, list, index, items[index]);
	return list;
}

static napi_value dispatch(napi_env env, napi_callback_info info)
{
	struct call call = { .env = env };
	size_t count = MOST_ARGUMENTS;
	void *function;
	if (napi_get_cb_info(env, info, &count, call.arguments, NULL, &function) != napi_ok)
		return NULL;
	napi_value value = ((const struct function *)function)->run(&call);
	for (int index = 0; index < MOST_ARGUMENTS; index++)
		free(call.texts[index]);
	return value;
}

/* Those that differ between architectures and that Node does not export. */
#define CONSTANT(name) { #name, name }
static const struct { const char *name; int value; } constants[] = {
	CONSTANT(AT_FDCWD),
	CONSTANT(O_PATH), CONSTANT(SOCK_STREAM), CONSTANT(SOCK_DGRAM), CONSTANT(EAGAIN), CONSTANT(EINTR), CONSTANT(ESRCH),
	CONSTANT(ENOENT), CONSTANT(EEXIST), CONSTANT(EACCES), CONSTANT(EINVAL),
	CONSTANT(SOCK_SEQPACKET), CONSTANT(AF_UNIX), CONSTANT(AF_INET), CONSTANT(AF_INET6), CONSTANT(SOL_SOCKET),
	CONSTANT(SO_REUSEADDR),
	CONSTANT(RLIMIT_AS), CONSTANT(RLIMIT_CORE), CONSTANT(RLIMIT_CPU), CONSTANT(RLIMIT_DATA), CONSTANT(RLIMIT_FSIZE),
	CONSTANT(RLIMIT_LOCKS), CONSTANT(RLIMIT_MEMLOCK), CONSTANT(RLIMIT_MSGQUEUE), CONSTANT(RLIMIT_NICE),
	CONSTANT(RLIMIT_NOFILE), CONSTANT(RLIMIT_NPROC), CONSTANT(RLIMIT_RSS), CONSTANT(RLIMIT_RTPRIO),
	CONSTANT(RLIMIT_RTTIME), CONSTANT(RLIMIT_SIGPENDING), CONSTANT(RLIMIT_STACK),
};

NAPI_MODULE_INIT()
{
	const struct function *tables[] = {
		process_functions, descriptor_functions, file_functions, machine_functions, activation_functions,
		supervision_functions,
	};
	napi_value value;
	for (size_t table = 0; table < sizeof tables / sizeof *tables; table++)
		for (const struct function *function = tables[table]; function->name; function++)
			if (napi_create_function(env, NULL, 0, dispatch, (void *)function, &value) == napi_ok)
				napi_set_named_property(env, exports, function->name, value);
	for (size_t index = 0; index < sizeof constants / sizeof *constants; index++)
		if (napi_create_int32(env, constants[index].value, &value) == napi_ok)
			napi_set_named_property(env, exports, constants[index].name, value);
	return exports;
}
