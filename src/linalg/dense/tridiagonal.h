/* Householder's reduction of a real symmetric matrix to tridiagonal form. Local. */
#ifndef LINALG_DENSE_TRIDIAGONAL_H
#define LINALG_DENSE_TRIDIAGONAL_H

#include <stdint.h>

/* Each has room for as many numbers as the order. */
typedef struct {
    double *diagonal;
    double *off;
    double *factors; /* Each reflector has one. */
} Tridiagonal;

int64_t tridiagonal_work_length(int order);

/* Takes the lower triangle, and leaves the reflectors there as dsytrd does. */
void reduce_to_tridiagonal(int order, double *a, Tridiagonal out, double *work);

#endif
