#ifndef UNITRC_ATTRIBUTES_H
#define UNITRC_ATTRIBUTES_H

/* The inherited attributes that /proc does not show to other processes, as text to compare. It is overwritten by the next call. */
const char *private_attributes(void);

#endif
