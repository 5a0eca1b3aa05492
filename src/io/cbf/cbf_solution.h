/* The solution of a CBF model in the model's own terms: its scalar variables, and for each cone the value in
 * it and the multiplier. The blocks are the matrix constraints, the matrix variables, then one for all scalar
 * constraints and one for all scalar variables. */
#ifndef IO_CBF_CBF_SOLUTION_H
#define IO_CBF_CBF_SOLUTION_H

#include "io/problem_file.h"

/* What a solution file lists. */
typedef struct {
    int64_t variable_count;
    Entries variables; /* An entry's row is its variable. */
    int64_t block_count;
    BlockSpec *blocks;
    Entries values;
    Entries multipliers;
    int digits;        /* Unless this is 0, the lists have terms; see decimals.h. */
    bool may_be_dense; /* The file that is read may be so. */
} Listed;

/* Local. The shape of the listing, without entries. */
Listed listed_shape(Pool *pool, const ProblemFile *file);

/* Local. Frees its entries. */
void listed_free(Listed *listed);

/* Collective. Fills a listing of that shape from a solution's lists, of terms or of doubles. */
Status list_cbf_solution(Context *context, const ProblemFile *file, const Digits *lists, Listed *listed);

/* Local. This goes the other way, and appends to the lists. */
Status unlist_cbf_solution(Context *context, const ProblemFile *file, const Listed *listed, Digits *lists);

#endif
