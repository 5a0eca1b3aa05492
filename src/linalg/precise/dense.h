/* Dense matrices in any arithmetic. A matrix is whole on every rank of a group, and the ranks share the work
 * of large products. Functions that take an Engine are collective over that group, and the others local. */
#ifndef LINALG_PRECISE_DENSE_H
#define LINALG_PRECISE_DENSE_H

#include "linalg/precise/arithmetic.h"

typedef struct {
    const Arithmetic *a;
    Context *group; /* It is NULL for a rank on its own. */
    int *cuts;      /* This is workspace: two for each rank of the group. */
} Engine;

/* The matrix is stored by columns, which are `stride` numbers apart. */
static inline View view_of(const Arithmetic *a, const Word *at, int64_t stride, Triangle triangle) {
    return (View){(Word *)at, a->words, stride * a->words, triangle, 0};
}

static inline View transposed(View view) {
    static const Triangle mirrors[] = {[FULL] = FULL, [LOWER] = UPPER, [UPPER] = LOWER};
    return (View){view.at, view.across, view.down, mirrors[view.triangle], -view.diagonal};
}

/* The numbers of a column of `to` are consecutive. */
void view_copy(const Arithmetic *a, int rows, int columns, View from, View to);

/* Copies the lower triangle of a square matrix to the upper. */
void dense_mirror(const Arithmetic *a, int order, Word *x);

/* out = (x + x') / 2, where out is not x. */
void dense_symmetrise(const Arithmetic *a, int order, const Word *x, Word *out);

double product_cost(const Arithmetic *a, double rows, double columns, double inner);

void dense_add_product(Engine engine, Product product);

/* c = a b'. The columns of c must follow each other. */
void dense_product(Engine engine, int rows, int columns, int inner, View a, View b, View c);

/* out = left u right', for square matrices. `work` holds one. */
void dense_sandwich(Engine engine, int order, View left, const Word *u, View right, View out, Word *work);

/* A pivot below its least is raised to that, and marked. */
typedef struct {
    const Word *least;
    bool *was_raised;
} PivotFloors;

/* Replaces the lower triangle by its Cholesky factor, and spoils the upper. Returns false at a pivot that is
 * not positive. The floors may be empty. */
bool dense_cholesky(Engine engine, int order, View x, PivotFloors floors);

/* x = x l^-', for lower triangular l. If x is upper triangular, it stays so. */
void dense_divide(const Arithmetic *a, int rows, int order, View l, View x);

/* out = l^-1, for lower triangular l. `work` holds a matrix of that order. */
void dense_invert_factor(Engine engine, int order, View l, Word *out, Word *work);

#endif
