/* The steps that make a sandbox's namespaces and mounts (src/sandbox/). They keep descriptors in numbered slots. */
#ifndef UNITRC_NAMESPACES_H
#define UNITRC_NAMESPACES_H

/* Fails with ENOSYS for a name that it does not know. */
int run_namespace_step(const char *name, char **arg);

/* Opens a path below the folder in a slot, and follows no link. */
int open_below(const char *slot, const char *path, int flags, int mode);

/* 1 if a path with no link in it leads to a file, 0 if there is none within reach, and -1 if that is not known. */
int is_present(const char *path);

#endif
