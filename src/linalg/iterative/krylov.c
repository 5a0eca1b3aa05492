#include "linalg/iterative/krylov.h"

#include <math.h>

enum {
    FRUITLESS_STEPS = 4
};

Krylov krylov_make(Pool *pool, Vector like) {
    Krylov krylov = {.residual = vector_like(pool, like)};
    double *all = NEW(pool, double, like.length * 2 * KRYLOV_DIMENSION);
    for (int64_t k = 0; all && k < KRYLOV_DIMENSION; k++) {
        krylov.searches[k] = vector_in(like, all + 2 * k * like.length);
        krylov.images[k] = vector_in(like, all + (2 * k + 1) * like.length);
    }
    return krylov;
}

/* Makes the newest image orthonormal to the others, and its search follow. False if nothing is left of it. */
static bool orthonormalise(const Krylov *krylov, Vector weights, int newest) {
    const Vector search = krylov->searches[newest];
    const Vector image = krylov->images[newest];
    for (int k = 0; k < newest; k++) {
        const double overlap = vector_weighted_dot(weights, krylov->images[k], image);
        vector_add(-overlap, krylov->images[k], image);
        vector_add(-overlap, krylov->searches[k], search);
    }
    const double size = vector_weighted_norm(weights, image);
    vector_scale(1 / size, image);
    vector_scale(1 / size, search);
    return size > 0 && size < INFINITY;
}

int krylov_solve(const Krylov *krylov, LinearSystem system, Vector r, int most_steps, Vector z) {
    const Vector left = krylov->residual;
    vector_copy(r, left);
    vector_copy(z, krylov->searches[0]);
    vector_fill(0, z);
    double record = vector_weighted_norm(system.weights, left);
    for (int step = 0, fruitless = 0;; step++) {
        system.multiply(system.data, krylov->searches[step], krylov->images[step]);
        if (!orthonormalise(krylov, system.weights, step)) {
            return step + 1;
        }
        const double length = vector_weighted_dot(system.weights, krylov->images[step], left);
        vector_add(length, krylov->searches[step], z);
        vector_add(-length, krylov->images[step], left);
        const double error = vector_weighted_norm(system.weights, left);
        fruitless = error < 0.9 * record ? 0 : fruitless + 1;
        record = fruitless == 0 ? error : record;
        if (step + 1 >= MIN(most_steps, KRYLOV_DIMENSION) || fruitless == FRUITLESS_STEPS ||
            system.precondition(system.data, left, error, krylov->searches[step + 1])) {
            return step + 1;
        }
    }
}
