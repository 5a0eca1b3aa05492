/* Steihaug's and Toint's conjugate gradients, for a quadratic model on tall matrices within a trust region.
 */
#ifndef LINALG_ITERATIVE_TRUST_REGION_H
#define LINALG_ITERATIVE_TRUST_REGION_H

#include "linalg/grid/tall.h"

typedef struct {
    const Tall *tall;
    const double *gradient;
    const double *weights; /* A row's weight gives the preconditioner, and the square of the region's norm. */
    /* Collective. Sets `image` to the Hessian's product, and returns its dot product with `search`. */
    double (*hessian)(const void *data, double *search, double *image);
    const void *data;
    double *search; /* These three are workspace. The first is multiplied. */
    double *image;
    double *residual;
} QuadraticModel;

typedef struct {
    double decrease; /* The model falls by this. */
    bool is_at_boundary;
    int products;
} Descent;

/* Collective. Goes on until the model's gradient has fallen to this share, or for so many products. */
Descent descend_in_region(const QuadraticModel *model, double radius, double share, int most_products,
                          double *step);

#endif
