/* Douglas and Rachford's splitting seeks a point that is both in the cone and in the subspace of the side's
 * exposers. It starts at the identity e, and no plain step lowers the product with an exposer z. So a shadow
 * in the cone that is shorter than <e,z> / |z| >= 1 shows that there is none. It converges quickly only if
 * the face has an interior of its own. */
#include "solver/admm/exposer.h"

#include "base/array.h"

#include <math.h>

/* Acceleration may overshoot a little. */
static const double SHORTEST_SHADOW = 0.9;

/* The search ends at the first of these errors, or once it stops gaining. It must be within the second. */
static const double EXACT = 4e-15;
static const double USABLE = 1e-12;

/* The data has length 1. A shorter part of it is rounding. */
static const double SHORTEST_NORMAL = 1e-10;

enum {
    PATIENCE = 8,
    REFINEMENTS = 5,
};

typedef struct {
    const Gram *gram;
    Side side;
    Vector y;       /* Each solve with AA' starts from the last one's answer. */
    double *normal; /* This is the least x, or the least s, that meets its equations. It has length 1 or 0. */
} Subspace;

/* out = A'y, where y = (AA')^-1 (Aa + weight b). It may be a. */
static void project_on_rows(const Subspace *self, const double *a, double weight, int solves, double *out) {
    const Program *program = self->gram->program;
    for (int i = 0; i < solves; i++) {
        gram_solve(self->gram, a, weight, self->y, self->y);
    }
    array_zero(program->space->length, out);
    operator_add_adjoint(&program->a, 1, self->y, out);
}

static void find_normal(const Subspace *self) {
    const Program *program = self->gram->program;
    const Space *space = program->space;
    if (self->side == PRIMAL) {
        project_on_rows(self, self->normal, 1, REFINEMENTS, self->normal);
    } else {
        project_on_rows(self, program->c, 0, REFINEMENTS, self->normal);
        array_add(space->length, -1, program->c, self->normal);
    }
    const double length = sqrt(space_dot(space, self->normal, self->normal));
    array_scale(space->length, length > SHORTEST_NORMAL ? 1 / length : 0, self->normal);
}

static void project(const Subspace *self, const double *a, int solves, double *out) {
    const Space *space = self->gram->program->space;
    project_on_rows(self, a, 0, solves, out);
    if (self->side == DUAL) {
        array_combine(space->length, 1, a, -1, out, out);
    }
    array_add(space->length, -space_dot(space, self->normal, a), self->normal, out);
}

/* Returns the error that is left in the shadow, which is infinite if there is no exposer. */
static double search(const Subspace *subspace, Anderson *anderson, double *const work[3], double *shadow,
                     int *steps) {
    Space *space = subspace->gram->program->space;
    double *v = work[0];
    double *reflected = work[1];
    double *f = work[2];
    double gain_error = INFINITY;
    space_identity(space, v);
    for (int last_gain = 0; !should_stop(space->context);) {
        ++*steps;
        space_project(space, subspace->side == PRIMAL ? DUAL : PRIMAL, v, shadow);
        const double length = sqrt(space_dot(space, shadow, shadow));
        if (!(length >= SHORTEST_SHADOW)) {
            break;
        }
        array_combine(space->length, 2, shadow, -1, v, reflected);
        project(subspace, reflected, 1, f);
        array_add(space->length, -1, shadow, f);
        const double error = sqrt(space_dot(space, f, f)) / length;
        if (error < gain_error / 2) {
            gain_error = error;
            last_gain = *steps;
        }
        if (error < EXACT || *steps >= last_gain + PATIENCE + last_gain / 5) {
            array_scale(space->length, 1 / length, shadow);
            return error;
        }
        anderson_step(anderson, f, v);
    }
    return INFINITY;
}

Status exposer_find(Pool *pool, const Gram *gram, Side side, Anderson *anderson, Exposer *exposer) {
    const Program *program = gram->program;
    const Space *space = program->space;
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const Subspace subspace = {gram, side, vector_like(&scratch, program->b),
                               space_new_vector(space, &scratch)};
    double *const work[] = {space_new_vector(space, &scratch), space_new_vector(space, &scratch),
                            space_new_vector(space, &scratch)};
    double *shadow = space_new_vector(space, &scratch);
    *exposer = (Exposer){.side = side};
    TRY(agree(pool->context));
    find_normal(&subspace);
    anderson_forget(anderson);
    const double error = search(&subspace, anderson, work, shadow, &exposer->steps);
    anderson_forget(anderson);
    if (!(error < USABLE)) {
        return OK;
    }
    exposer->element = space_new_vector(space, pool);
    exposer->w = vector_like(pool, program->b);
    TRY(agree(pool->context));
    project(&subspace, shadow, REFINEMENTS, exposer->element);
    if (side == PRIMAL) {
        project_on_rows(&subspace, exposer->element, 0, REFINEMENTS, exposer->element);
        vector_add(-1, subspace.y, exposer->w);
    }
    return OK;
}
