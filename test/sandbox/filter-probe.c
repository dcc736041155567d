/* filter-probe ABI: makes a socket through one of x86's ABIs, and exits with the errno. */
#include <string.h>

static long call32(long number, long first, long second)
{
	long result;
	__asm__ volatile("int $0x80" : "=a"(result) : "a"(number), "b"(first), "c"(second), "d"(0L) : "r8", "r9", "r10", "r11", "memory");
	return (int)result;
}

static long call64(long number, long first, long second)
{
	long result;
	__asm__ volatile("syscall" : "=a"(result) : "a"(number), "D"(first), "S"(second), "d"(0L) : "rcx", "r11", "memory");
	return result;
}

int main(int argc, char **argv)
{
	enum { INET = 2, STREAM = 1 };
	static int arguments[] = { INET, STREAM, 0 };
	long result;
	if (argc != 2)
		return 255;
	if (strcmp(argv[1], "x86") == 0)
		result = call32(359, INET, STREAM);
	else if (strcmp(argv[1], "socketcall") == 0)
		result = call32(102, 1, (long)arguments);
	else
		result = call64(strcmp(argv[1], "x32") == 0 ? 0x40000000 + 41 : 41, INET, STREAM);
	return result < 0 ? (int)-result : 0;
}
