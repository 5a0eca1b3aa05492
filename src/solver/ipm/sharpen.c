#include "solver/ipm/sharpen.h"

#include "base/array.h"
#include "base/comm/comm.h"

#include <float.h>
#include <math.h>

enum {
    MOST_STEPS = 200
};

/* Both masks hold 1 or 0. */
typedef struct {
    const Program *program;
    Vector is_used;    /* The ray keeps these numbers of y. */
    double *is_zeroed; /* These numbers of A'y are to be 0. */
    double *image;
} Subspace;

static double largest_of(Context *context, int64_t count, const double *values) {
    double largest = 0;
    for (int64_t i = 0; i < count; i++) {
        largest = fmax(largest, fabs(values[i]));
    }
    return comm_max(context, largest);
}

/* Sets the image to the part of A'y that is to be 0, and returns its squared norm. */
static double find_image(Subspace subspace, Vector y) {
    const Space *space = subspace.program->space;
    const Vector image = vector_of(space->length, subspace.image);
    vector_fill(0, image);
    operator_add_adjoint(&subspace.program->a, 1, y, image.values);
    vector_multiply(vector_in(image, subspace.is_zeroed), image, image);
    return space_dot(space, image.values, image.values);
}

/* Drops the small numbers of y, and returns the squared norm that rounding alone gives the image. */
static double choose_subspace(Subspace subspace, double share, Vector y) {
    const Space *space = subspace.program->space;
    const double least = share * largest_of(space->context, y.length, y.values);
    for (int64_t i = 0; i < y.length; i++) {
        subspace.is_used.values[i] = fabs(y.values[i]) > least;
    }
    vector_multiply(subspace.is_used, y, y);
    double *terms = subspace.is_zeroed;
    double rounding = 0;
    operator_add_adjoint(&subspace.program->a, 1, y, subspace.image);
    operator_add_adjoint_terms(&subspace.program->a, y, terms);
    for (int64_t k = 0; k < space->length; k++) {
        const bool cancels = fabs(subspace.image[k]) <= share * terms[k];
        rounding += cancels ? terms[k] * terms[k] : 0;
        subspace.is_zeroed[k] = cancels;
    }
    return DBL_EPSILON * DBL_EPSILON * comm_sum(space->context, rounding);
}

/* Conjugate gradients on the normal equations lead to the nearest point of the subspace. */
static void project(Subspace subspace, double rounding, Vector gradient, Vector search, Vector y) {
    double previous = INFINITY;
    for (int step = 0; step < MOST_STEPS && find_image(subspace, y) > rounding; step++) {
        operator_apply(&subspace.program->a, subspace.image, gradient);
        vector_multiply(subspace.is_used, gradient, gradient);
        const double square = vector_dot(gradient, gradient);
        vector_combine(1, gradient, square / previous, search, search);
        previous = square;
        const double curvature = find_image(subspace, search);
        if (!(curvature > 0)) {
            return;
        }
        vector_add(-square / curvature, search, y);
    }
}

static Status sharpen_below(const Monitor *monitor, double share, Kept *ray) {
    const Program *program = monitor->program;
    SCOPED(pool_release) Pool pool = {.context = program->space->context};
    const Subspace subspace = {program, vector_like(&pool, program->b),
                               space_new_vector(program->space, &pool), monitor->work};
    const Vector y = vector_like(&pool, program->b);
    const Vector search = vector_like(&pool, program->b);
    TRY(agree(pool.context));
    vector_copy(ray->point.y, y);
    array_zero(program->space->length, subspace.image);
    const double rounding = choose_subspace(subspace, share, y);
    project(subspace, rounding, monitor->row_work, search, y);
    const Measures measures = measure_ray(monitor, CLAIM_DUAL_RAY, (Point){.y = y, .tau = 1});
    if (measures.error[CLAIM_DUAL_RAY] < ray->error) {
        vector_copy(y, ray->point.y);
        ray->error = measures.error[CLAIM_DUAL_RAY];
        ray->dual_weight = 1 / measures.by;
    }
    return OK;
}

/* What the point has left is as large as the violation, or as its root where it lies across a face of the
 * cone. Each threshold lies halfway between one of those and the ray's own numbers. */
Status sharpen_dual_ray(const Monitor *monitor, Kept *ray) {
    const double share = sqrt(fmax(ray->error, DBL_EPSILON));
    TRY(sharpen_below(monitor, share, ray));
    return ray->error > DBL_EPSILON ? sharpen_below(monitor, sqrt(share), ray) : OK;
}
