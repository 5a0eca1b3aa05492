/* The Conic Benchmark Format, versions 1 to 4, with this project's extension: a letter after the order of a
 * matrix names its algebra, and its entries then have several parts. Both functions are local. */
#ifndef IO_CBF_H
#define IO_CBF_H

#include "io/reader.h"

bool looks_like_cbf(Text *text);
Parser parse_cbf;

#endif
