/* Terms w aa' beside a sparse matrix, which they would fill. With the leading part factored as LDL' without
 * them, let [U; V] be what those supernodes make of the vectors, and G = 1/W + U'U/D. The terms then add
 * V G^-1 V' to the trailing matrix. They make the leading part definite if D's negative pivots and G's
 * positive ones are as many as the positive weights. */
#ifndef LINALG_SPARSE_OUTER_TERMS_H
#define LINALG_SPARSE_OUTER_TERMS_H

#include "linalg/outer_product.h"
#include "linalg/sparse/trailing.h"

typedef struct {
    int count;
    const OuterProduct *products;
    int64_t order;
    double *carried; /* Each term has its part of [U; V] here, and then its pivot. */
    double *column;  /* A term is added as a supernode of this one column, */
    int64_t *rows;   /* with these rows. */
} OuterTerms;

/* Local. */
OuterTerms outer_terms_make(Pool *pool, int count, const OuterProduct *products, int64_t order);

/* Local, on the rank with the factored supernodes, whose row i is row order[i] of the vectors. Returns how
 * many negative pivots of D the terms make up for. It is negative if they spoil a part that was definite. */
int outer_terms_carry(const OuterTerms *terms, const Supernodes *leading, const int64_t *order);

/* Collective. This follows outer_terms_carry() on the holder. */
void outer_terms_add(const OuterTerms *terms, int holder, Trailing *trailing);

#endif
