#ifndef UNITRC_DESCRIPTORS_H
#define UNITRC_DESCRIPTORS_H

#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>

/* The kernel's limit for one message. */
enum { MOST_DESCRIPTORS = 253 };

/* Sends bytes on a Unix socket, with copies of `count` descriptors. */
ssize_t send_descriptors(int to, const void *bytes, size_t length, const void *descriptors, size_t count);

/* Receives one message, and the descriptors that came with it; the rest of the `most` are -1. EMFILE means that some were lost. */
ssize_t receive_descriptors(int from, void *bytes, size_t room, int *descriptors, size_t most);

/* For a blocking socket. Returns 0, or -1. */
int send_all(int to, const char *bytes, size_t length);

/* Returns the address's size, or 0 for a path that is too long. A path that begins with @ is abstract. */
socklen_t unix_address(const char *path, struct sockaddr_un *address);

#endif
