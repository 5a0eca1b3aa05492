/* Counts the constraints that meet a block and each of its coordinates. Every function is local. */
#ifndef SCHUR_SYMBOLIC_INCIDENCE_H
#define SCHUR_SYMBOLIC_INCIDENCE_H

#include "base/pool.h"
#include "cone/cone.h"

typedef struct {
    BlockSpec spec;
    SchurForm form;
    double dense_count; /* SchurStructure explains this. */
    int64_t first;      /* the block's entries of A */
    int64_t end;
    double constraints;
    bool whole;   /* M couples all of these; otherwise only those that share a coordinate */
    int64_t *met; /* Each coordinate of a block that is a vector has one. */
} Incidence;

/* Room for `met`. */
int64_t *incidence_workspace(Pool *pool, const Problem *problem);

/* Counts in the block of entry `first`. */
Incidence count_incidence(const Problem *problem, int64_t first, double dense_count, int64_t *workspace);

#endif
