/* What a MAT file shows without matio. Every function is local. */
#ifndef IO_SEDUMI_MAT_FORMAT_H
#define IO_SEDUMI_MAT_FORMAT_H

#include "io/text/text.h"

enum {
    MAT_HEADER_BYTES = 128
};

/* Nothing must have been read of the text. If it looks so, it is binary from now on. */
bool looks_like_mat(Text *text);

/* Octave saves text of its own unless it is told otherwise. The text is left to be read. */
bool looks_like_octave_text(Text *text);

/* Fails if a file of version 5 to 7 is cut short, or a checksum is wrong. matio takes the first for a file
 * with fewer variables, and does not see the second. `name` is for the message. */
Status check_mat_elements(Context *context, const char *path, const char *name);

#endif
