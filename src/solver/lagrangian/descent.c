#include "solver/lagrangian/descent.h"

#include "base/array.h"
#include "solver/lagrangian/rank.h"

#include <math.h>

/* The next change of y moves the minimum, so conjugate gradients stop at this share of the gradient. */
static const double FORCING = 0.1;

enum {
    MOST_PRODUCTS = 25,
    BISECTIONS = 50,
};

Lagrangian lagrangian_make(Pool *pool, const Gram *gram, double *x, Vector next_y) {
    const Program *program = gram->program;
    const Space *space = program->space;
    return (Lagrangian){program,
                        gram,
                        .y = vector_like(pool, program->b),
                        .x = x,
                        .next_y = next_y,
                        .slack = space_new_vector(space, pool),
                        .solved = vector_like(pool, program->b),
                        .zero = vector_like(pool, program->b),
                        .work = {space_new_vector(space, pool), space_new_vector(space, pool)}};
}

void lagrangian_project(const Lagrangian *self, const double *x, double weight, double *out) {
    const Program *program = self->program;
    if (self->gram->is_factored) {
        gram_solve(self->gram, x, -weight, self->zero, self->solved);
    } else {
        operator_apply(&program->a, x, self->solved);
        vector_add(-weight, program->b, self->solved);
    }
    array_zero(program->space->length, out);
    operator_add_adjoint(&program->a, 1, self->solved, out);
}

void lagrangian_evaluate(Lagrangian *self) {
    const Program *program = self->program;
    roots_form(&self->roots, self->x);
    lagrangian_project(self, self->x, 1, self->work[0]);
    self->violation = sqrt(space_dot(program->space, self->work[0], self->work[0]));
    vector_combine(1, self->y, -self->sigma, self->solved, self->next_y);
    array_copy(program->space->length, program->c, self->slack);
    operator_add_adjoint(&program->a, -1, self->next_y, self->slack);
    self->products++;
}

/* These are root vectors. */
typedef struct {
    double *residual;
    double *search;
    double *image;
    double *step;
} Conjugates;

static void apply_hessian(Lagrangian *self, const double *u, double *out) {
    roots_slope(&self->roots, u, self->work[0]);
    lagrangian_project(self, self->work[0], 0, self->work[1]);
    roots_pull(&self->roots, self->sigma, self->work[1], self->slack, u, out);
    self->products++;
}

/* The residual starts as the gradient. Where the curvature is negative, the line search does the rest. */
static void find_step(Lagrangian *self, Conjugates cg) {
    const Roots *roots = &self->roots;
    const int64_t length = roots_length(roots);
    double square = roots_dot(roots, cg.residual, cg.residual);
    const double goal = FORCING * FORCING * square;
    array_zero(length, cg.step);
    array_combine(length, -1, cg.residual, 0, cg.residual, cg.search);
    for (int i = 0; i < MOST_PRODUCTS && square > goal; i++) {
        apply_hessian(self, cg.search, cg.image);
        const double curvature = roots_dot(roots, cg.search, cg.image);
        if (!(curvature > 0)) {
            array_add(length, i == 0, cg.search, cg.step);
            return;
        }
        const double last = square;
        array_add(length, square / curvature, cg.search, cg.step);
        array_add(length, square / curvature, cg.image, cg.residual);
        square = roots_dot(roots, cg.residual, cg.residual);
        array_combine(length, -1, cg.residual, square / last, cg.search, cg.search);
    }
}

/* The coefficients are those of t to t^4. */
static bool falls_at(const double c[4], double t) {
    return c[0] + t * (2 * c[1] + t * (3 * c[2] + t * 4 * c[3])) < 0;
}

/* Returns a positive t at which the quartic has a minimum, or 0 if it does not fall at first. */
static double minimum_of(const double c[4]) {
    double low = 0;
    double high = 1;
    for (int i = 0; i < BISECTIONS && falls_at(c, high); i++) {
        low = high;
        high *= 2;
    }
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (low + high) / 2;
        *(falls_at(c, middle) ? &low : &high) = middle;
    }
    return low;
}

/* Along a line of roots the function is a quartic. */
static double search_line(Lagrangian *self, const double *step) {
    const Space *space = self->program->space;
    double *slope = self->work[0];
    double *bend = self->x;
    double *projected = self->work[1];
    roots_slope(&self->roots, step, slope);
    roots_bend(&self->roots, step, bend);
    lagrangian_project(self, slope, 0, projected);
    double c[4] = {space_dot(space, self->slack, slope), space_dot(space, self->slack, bend),
                   self->sigma * space_dot(space, projected, bend), 0};
    c[1] += self->sigma / 2 * space_dot(space, projected, slope);
    lagrangian_project(self, bend, 0, projected);
    c[3] = self->sigma / 2 * space_dot(space, projected, bend);
    self->products += 2;
    return minimum_of(c);
}

Status lagrangian_descend(Lagrangian *self, int steps, double *gradient) {
    Context *context = self->program->space->context;
    SCOPED(pool_release) Pool pool = {.context = context};
    Roots *roots = &self->roots;
    const int64_t length = roots_length(roots);
    const Conjugates cg = {NEW(&pool, double, length), NEW(&pool, double, length), NEW(&pool, double, length),
                           NEW(&pool, double, length)};
    TRY(agree(context));
    roots_pull(roots, 1, self->slack, NULL, NULL, cg.residual);
    for (int i = 0; i < steps && !should_stop(context); i++) {
        find_step(self, cg);
        array_add(length, search_line(self, cg.step), cg.step, roots->r);
        lagrangian_evaluate(self);
        roots_pull(roots, 1, self->slack, NULL, NULL, cg.residual);
    }
    *gradient = sqrt(roots_dot(roots, cg.residual, cg.residual));
    return OK;
}

Status lagrangian_widen(Lagrangian *self, const Roots *more) {
    const Space *space = self->program->space;
    double *element = self->work[0];
    roots_form(more, element);
    lagrangian_project(self, element, 0, self->work[1]);
    const double weight =
        -space_dot(space, self->slack, element) / (self->sigma * space_dot(space, element, self->work[1]));
    TRY(roots_add(&self->roots, weight > 0 && isfinite(weight) ? weight : 0, more));
    lagrangian_evaluate(self);
    return OK;
}
