/* One PAM session. The library is loaded on demand, since a machine need not have it. Results are PAM's own codes. */
#include <dlfcn.h>
#include <stdlib.h>

#include "addon.h"

enum { PAM_OPEN_ERR = 1, PAM_CONV_ERR = 19, PAM_SILENT = 0x8000 };

static void *library, *handle;

#define PAM(type, name, ...) ((type (*)(__VA_ARGS__))dlsym(library, name))

/* Nobody is there to answer a module's question. */
static int refuse(int count, const void **messages, void **answers, void *data)
{
	(void)count;
	(void)messages;
	(void)answers;
	(void)data;
	return PAM_CONV_ERR;
}

static const struct conversation {
	int (*answer)(int, const void **, void **, void *);
	void *data;
} conversation = { refuse, NULL };

/* openPamSession(service, user): the session's variables. */
static napi_value open_session(struct call *call)
{
	library = dlopen("libpam.so.0", RTLD_NOW | RTLD_GLOBAL);
	if (!library)
		return result(call, PAM_OPEN_ERR);
	int code = PAM(int, "pam_start", const char *, const char *, const struct conversation *, void **)(
		TEXT(0), TEXT(1), &conversation, &handle);
	if (code != 0)
		return result(call, code);
	code = PAM(int, "pam_open_session", void *, int)(handle, PAM_SILENT);
	if (code != 0) {
		PAM(int, "pam_end", void *, int)(handle, code);
		return result(call, code);
	}
	napi_value list = list_result(call, 0, NULL);
	char **variables = PAM(char **, "pam_getenvlist", void *)(handle);
	for (uint32_t index = 0; variables && variables[index]; index++) {
		napi_set_element(call->env, list, index, text_result(call, variables[index]));
		free(variables[index]);
	}
	free(variables);
	return list;
}

/* Only after a session has been opened. */
static napi_value close_session(struct call *call)
{
	int code = PAM(int, "pam_close_session", void *, int)(handle, PAM_SILENT);
	PAM(int, "pam_end", void *, int)(handle, code);
	return result(call, code);
}

const struct function pam_functions[] = {
	{ "openPamSession", open_session }, { "closePamSession", close_session }, { NULL, NULL },
};
