/* Where the numbers of SeDuMi's x and y are in a problem. Every function is local.
 *
 * Each cone is a block. A complex component of x has one more coordinate for its imaginary part: in its own
 * cone if it is under a norm, and else a free one. A complex equation has one more equation. */
#ifndef IO_SEDUMI_SEDUMI_LAYOUT_H
#define IO_SEDUMI_SEDUMI_LAYOUT_H

#include "base/pool.h"
#include "io/sedumi/mat_file.h"
#include "model/problem.h"

typedef struct {
    Pool pool;
    int64_t variables; /* x has so many. */
    int64_t equations; /* y has so many. */
    int64_t *first;    /* Each block starts here in x. The last number is `variables`. */
    int64_t block_count;
    int64_t in_vectors; /* the components before the matrices */
    struct ImaginaryPlace {
        int32_t block; /* It may be -1. */
        int32_t row;
    } * imaginary_places;         /* It is NULL if all are real. */
    int32_t *imaginary_equations; /* An equation without an imaginary part has 0. */
} SedumiLayout;

/* Where the real part of a component is, or its imaginary part. False if it has none. In a matrix the row may
 * be below the diagonal. */
bool place_component(const SedumiLayout *layout, const BlockSpec *blocks, int64_t index, int part,
                     Entry *place);

/* Lists the up to two entries that a component gives the Hermitian part of its vector. */
int entries_of_component(const SedumiLayout *layout, const BlockSpec *blocks, int64_t index, MatNumber number,
                         Entry entries[2]);

#endif
