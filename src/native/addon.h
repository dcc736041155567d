/* The addon's functions are plain system calls. Each returns its result, or minus errno. */
#ifndef UNITRC_ADDON_H
#define UNITRC_ADDON_H

#include <node_api.h>
#include <stddef.h>

enum { MOST_ARGUMENTS = 5 };

struct call {
	napi_env env;
	napi_value arguments[MOST_ARGUMENTS];
	char *texts[MOST_ARGUMENTS];
};

struct function {
	const char *name;
	napi_value (*run)(struct call *);
};

extern const struct function process_functions[], descriptor_functions[], file_functions[], machine_functions[], activation_functions[];
extern const struct function supervision_functions[];

long long integer_argument(struct call *call, int index);
#define INT(index) ((int)integer_argument(call, index))
/* Lives until the call returns. Anything but a string without NUL reads as "", which names nothing. */
const char *text_argument(struct call *call, int index);
#define TEXT(index) text_argument(call, index)
void *buffer_argument(struct call *call, int index, size_t *length);

/* `value`, or minus errno when it is negative. */
napi_value result(struct call *call, long long value);
/* The same, and then it closes `fd`. */
napi_value closing(struct call *call, int fd, long long value);
napi_value text_result(struct call *call, const char *text);
napi_value list_result(struct call *call, size_t count, const napi_value *items);
#define LIST(...) \
	list_result(call, sizeof((napi_value[]){ __VA_ARGS__ }) / sizeof(napi_value), (napi_value[]){ __VA_ARGS__ })

#endif
