/* The matrices of SDPA's formats. Every function is local. Matrix 0 is negated, to become c. */
#ifndef IO_SDPA_SDPA_BODY_H
#define IO_SDPA_SDPA_BODY_H

#include "io/reader.h"
#include "io/text/fields.h"

/* In a solution, the matrix whose entries are those of R, for a block that is RR'. */
enum {
    FACTOR_MATRIX = 3
};

/* Whether the lines ahead are those of this many dense matrices, and not a list of entries. */
bool looks_dense(Text *text, const Problem *problem, int64_t matrices);

Status read_sparse_entry(Reader *reader, Span line, int64_t first_matrix, int64_t last_matrix);

/* Reads to the end of the file. */
Status read_dense_matrices(Reader *reader, int32_t first_matrix, int32_t last_matrix);

#endif
