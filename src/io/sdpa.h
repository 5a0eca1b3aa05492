/* SDPA's format. The file's F_0 is -c, its F_i is row i of A, and its cost vector is b. */
#ifndef IO_SDPA_H
#define IO_SDPA_H

#include "io/reader.h"

/* Collective. */
Status read_sdpa(Reader *reader);

#endif
