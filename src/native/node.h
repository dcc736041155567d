#ifndef UNITRC_NODE_H
#define UNITRC_NODE_H

/* The last part of a path. */
const char *base_name(const char *path);

/* Writes where an upgrade puts this executable's successor into `path`, which holds PATH_MAX bytes. NULL on failure. */
char *successor_path(const char *argv0, char *path);

/* Replaces this process with the Node command of that name. Returns, after saying why, only if it cannot. */
void exec_node(const char *argv0, const char *command, char **arguments);

/* The same, with more flags for Node. The list ends with NULL. */
void exec_node_with(const char *argv0, char *const *flags, const char *command, char **arguments);

#endif
