/* SDPA's format. The file's F_0 is -c, its F_i is row i of A, and its cost vector is b. */
#ifndef IO_SDPA_SDPA_H
#define IO_SDPA_SDPA_H

#include "io/reader.h"

/* Local. Reads on past the sizes and the costs, and records an error if they are missing. */
bool looks_like_sdpa(Text *text);

/* Collective. */
Status read_sdpa(Reader *reader);

#endif
