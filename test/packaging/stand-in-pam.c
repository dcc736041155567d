/* A libpam.so.0 for a root that has none. It notes each call in /trace, and sets a limit and a variable as modules do. */
#include <stdio.h>
#include <sys/resource.h>

static int note(const char *first, const char *second)
{
	FILE *trace = fopen("/trace", "a");
	fprintf(trace, "%s %s\n", first, second);
	return fclose(trace);
}

int pam_start(const char *service, const char *user)
{
	return note(service, user);
}

int pam_open_session(void)
{
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 777, 888 });
	return note("open", "session");
}

char **pam_getenvlist(void)
{
	static char *variables[] = { "FROM_PAM=two words", NULL };
	return variables;
}

int pam_close_session(void)
{
	return note("close", "session");
}

int pam_end(void)
{
	return 0;
}
