/* Preloaded under valgrind, which does not know pidfds. Without them we would poll, and the count would follow the clock. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <valgrind/valgrind.h>

enum { ARGUMENTS = 6 };

static long (*real_syscall)(long, ...);

__attribute__((constructor)) static void begin(void)
{
	real_syscall = dlsym(RTLD_NEXT, "syscall");
	/* The services must not get this library. */
	if (RUNNING_ON_VALGRIND)
		unsetenv("LD_PRELOAD");
}

/* It runs on the real processor, where libc has no errno. */
static long call_kernel(long thread, long number, const long *words)
{
	(void)thread;
#ifdef __x86_64__
	register long fourth __asm__("r10") = words[3];
	__asm__ volatile("syscall" : "+a"(number) : "D"(words[0]), "S"(words[1]), "d"(words[2]), "r"(fourth) : "rcx", "r11", "memory");
	return number;
#else
	return -ENOSYS;
#endif
}

long syscall(long number, ...)
{
	long words[ARGUMENTS], outcome = -ENOSYS;
	va_list list;
	va_start(list, number);
	for (int at = 0; at < ARGUMENTS; at++)
		words[at] = va_arg(list, long);
	va_end(list);
	/* With close_range, a launch would share its table of descriptors, which valgrind cannot follow. */
	if (number == SYS_pidfd_open || number == SYS_pidfd_send_signal)
		outcome = (long)VALGRIND_NON_SIMD_CALL2(call_kernel, number, words);
	else if (number != SYS_close_range)
		return real_syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
	if (outcome >= 0)
		return outcome;
	errno = (int)-outcome;
	return -1;
}
