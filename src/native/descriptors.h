#ifndef UNITRC_DESCRIPTORS_H
#define UNITRC_DESCRIPTORS_H

#include <stddef.h>
#include <sys/types.h>

/* The kernel's limit for one message. */
enum { MOST_DESCRIPTORS = 253 };

/* Sends bytes on a Unix socket, with copies of `count` descriptors. */
ssize_t send_descriptors(int to, const void *bytes, size_t length, const void *descriptors, size_t count);

/* Receives one message. `descriptor` gets the one that came with it, or -1. Fails with EMFILE if there was no room for it. */
ssize_t receive_descriptor(int from, void *bytes, size_t room, int *descriptor);

#endif
