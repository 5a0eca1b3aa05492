/* A real symmetric matrix of rank one, which is kept as a vector. */
#ifndef LINALG_OUTER_PRODUCT_H
#define LINALG_OUTER_PRODUCT_H

#include <stdint.h>

enum {
    MOST_OUTER_PRODUCTS = 16 /* A sum has no more terms. */
};

/* This stands for weight aa'. */
typedef struct {
    double weight;
    const double *a;
} OuterProduct;

/* Every use of an entry rounds as this does. */
static inline double outer_entry(OuterProduct product, int64_t row, int64_t column) {
    return product.weight * (product.a[row] * product.a[column]);
}

/* Returns how many entries of one triangle are not 0. */
static inline double outer_entry_count(OuterProduct product, int64_t order) {
    double support = 0;
    for (int64_t i = 0; i < order; i++) {
        support += product.a[i] != 0;
    }
    return support * (support + 1) / 2;
}

#endif
