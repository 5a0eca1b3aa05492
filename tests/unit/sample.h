/* Random elements of a space. */
#ifndef TESTS_SAMPLE_H
#define TESTS_SAMPLE_H

#include "harness.h"
#include "product/program.h"

/* Appends a random matrix with about this share of the block's positions. Every rank draws the same numbers,
 * and one keeps them. */
void add_random_entries(Context *context, Problem *problem, int block, int matrix, double density);

/* Collective. Entries between -1 and 1. */
double *random_element(const Space *space, const Problem *problem, Pool *pool);

/* Collective. An interior element with eigenvalues from about 0.1 up. */
double *random_interior(const Space *space, const Problem *problem, Pool *pool);

#endif
