/* The Conic Benchmark Format, versions 1 to 4, with this project's extension: a letter after the order of a
 * matrix names its algebra, and its entries then have several parts. */
#ifndef IO_CBF_CBF_H
#define IO_CBF_CBF_H

#include "io/reader.h"

/* Local. */
bool looks_like_cbf(Text *text);

/* Collective. Rank 0 parses. */
Status read_cbf(Reader *reader);

#endif
