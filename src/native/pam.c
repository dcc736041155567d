/*
 * pam FOLDER SERVICE USER PROGRAM [ARGUMENT...]: opens a PAM session and becomes PROGRAM (system/pam.ts). Modules set
 * limits, a keyring and a cgroup on the process that opens the session, so PROGRAM has to be that process. FOLDER holds
 * the settings, or is empty for the machine's.
 *
 * A child stays to close the session, when PROGRAM sends it SIGTERM or dies. Descriptor 4 gets fields that end in NUL:
 * PAM's code and, if that is 0, the child's pid and the session's variables. Descriptor 3 is PROGRAM's.
 *
 * It is linked dynamically, to load the machine's PAM. With no arguments, its status says whether it can.
 */
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { PROGRAMS_OWN = 3, REPORT = 4 };
enum { PAM_SYSTEM_ERR = 4, PAM_CONV_ERR = 19, PAM_SILENT = 0x8000 };

static void *library, *handle;

#define PAM(type, name, ...) (__extension__(type (*)(__VA_ARGS__))dlsym(library, name))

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

static int start(const char *folder, const char *service, const char *user)
{
	if (!*folder)
		return PAM(int, "pam_start", const char *, const char *, const struct conversation *, void **)(
			service, user, &conversation, &handle);
	/* It came with Linux-PAM 1.4. */
	if (!dlsym(library, "pam_start_confdir"))
		return PAM_SYSTEM_ERR;
	return PAM(int, "pam_start_confdir", const char *, const char *, const struct conversation *, const char *, void **)(
		service, user, &conversation, folder, &handle);
}

static int open_session(const char *folder, const char *service, const char *user)
{
	int code = start(folder, service, user);
	if (code != 0)
		return code;
	code = PAM(int, "pam_open_session", void *, int)(handle, PAM_SILENT);
	if (code != 0)
		PAM(int, "pam_end", void *, int)(handle, code);
	return code;
}

static void close_session(void)
{
	int code = PAM(int, "pam_close_session", void *, int)(handle, PAM_SILENT);
	PAM(int, "pam_end", void *, int)(handle, code);
}

/* A signal to the whole service must not close the session under daemons that are still stopping. */
static void wait_for_word(pid_t parent, const sigset_t *signals)
{
	siginfo_t sent = { 0 };
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	while (getppid() == parent && sent.si_pid != parent)
		sigwaitinfo(signals, &sent);
}

static pid_t fork_closer(void)
{
	sigset_t signals, before;
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, &before);
	pid_t parent = getpid();
	pid_t child = fork();
	if (child == 0) {
		prctl(PR_SET_NAME, "unitrc-pam");
		close(PROGRAMS_OWN);
		close(REPORT);
		wait_for_word(parent, &signals);
		close_session();
		_exit(0);
	}
	sigprocmask(SIG_SETMASK, &before, NULL);
	return child;
}

static void hold_session(void)
{
	pid_t closer = fork_closer();
	if (closer < 0) {
		close_session();
		dprintf(REPORT, "%d%c", PAM_SYSTEM_ERR, 0);
		return;
	}
	dprintf(REPORT, "0%c%d%c", 0, closer, 0);
	for (char **variable = PAM(char **, "pam_getenvlist", void *)(handle); variable && *variable; variable++)
		dprintf(REPORT, "%s%c", *variable, 0);
}

int main(int argc, char **argv)
{
	library = dlopen("libpam.so.0", RTLD_NOW | RTLD_GLOBAL);
	if (!library || argc < 5)
		return !library;
	int code = open_session(argv[1], argv[2], argv[3]);
	if (code == 0)
		hold_session();
	else
		dprintf(REPORT, "%d%c", code, 0);
	execv(argv[4], argv + 4);
	perror(argv[4]);
	return 1;
}
