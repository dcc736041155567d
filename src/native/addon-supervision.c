/* What the supervisor and its callers need of a process's attributes, of launchers, and of name look-ups. */
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "addon.h"
#include "attributes.h"
#include "descriptors.h"

static napi_value own_private_attributes(struct call *call) { return text_result(call, private_attributes()); }
static napi_value new_session(struct call *call) { return result(call, setsid()); }

/* sendDescriptors(fd, text, a buffer of ints) */
static napi_value send_with(struct call *call)
{
	size_t length;
	const void *descriptors = buffer_argument(call, 2, &length);
	return result(call, send_descriptors(INT(0), TEXT(1), strlen(TEXT(1)), descriptors, length / sizeof(int)));
}

struct look_up {
	int answer;
	char host[];
};

static void *run_look_up(void *argument)
{
	struct look_up *job = argument;
	struct addrinfo *found = NULL;
	char address[NI_MAXHOST];
	int error = getaddrinfo(job->host, NULL, &(struct addrinfo){ .ai_socktype = SOCK_STREAM }, &found);
	if (error)
		dprintf(job->answer, "!%s", gai_strerror(error));
	for (struct addrinfo *each = found; each; each = each->ai_next)
		if (getnameinfo(each->ai_addr, each->ai_addrlen, address, sizeof address, NULL, 0, NI_NUMERICHOST) == 0)
			dprintf(job->answer, "%s\n", address);
	if (found)
		freeaddrinfo(found);
	close(job->answer);
	free(job);
	return NULL;
}

/* lookUp(host, fd): a thread of its own writes an address a line, or "!" and the error, and closes the descriptor. */
static napi_value look_up(struct call *call)
{
	pthread_t thread;
	struct look_up *job = malloc(sizeof *job + strlen(TEXT(0)) + 1);
	if (!job)
		return result(call, -1);
	job->answer = INT(1);
	strcpy(job->host, TEXT(0));
	int error = pthread_create(&thread, NULL, run_look_up, job);
	if (error)
		return free(job), errno = error, result(call, -1);
	pthread_detach(thread);
	return result(call, 0);
}

const struct function supervision_functions[] = {
	{ "privateAttributes", own_private_attributes }, { "newSession", new_session },
	{ "sendDescriptors", send_with }, { "lookUp", look_up }, { NULL, NULL },
};
