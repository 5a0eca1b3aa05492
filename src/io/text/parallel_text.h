/* Parsing on all ranks, from where rank 0's text stands. Each reads its own piece of a plain file that they
 * share. Otherwise rank 0 deals the text out. Collective throughout. */
#ifndef IO_TEXT_PARALLEL_TEXT_H
#define IO_TEXT_PARALLEL_TEXT_H

#include "io/reader.h"

/* Local. */
typedef Status LineParser(Reader *reader, Span line);

/* Parses every line with data that is left. The error on the earliest line counts. */
Status parse_lines_in_parallel(Reader *reader, LineParser *parse);

/* Reads b if the next line is long, the file is shared, and the line has just b's numbers. Otherwise it
 * leaves the text as it was. */
Status read_b_in_parallel(Reader *reader, bool *was_read);

#endif
