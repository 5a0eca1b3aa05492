/* HKM scaling through a sparse factor of S, against the dense formulas. */
#include "base/array.h"
#include "sample.h"

#include <math.h>

enum {
    ORDER = 150,
    RESULTS = 3,
};

static Steps compute(Space *space, const double *x, const double *s, const double *dx, const double *ds,
                     double *results[RESULTS]) {
    CHECK(!space_scale(space, x, ds));
    CHECK(space_scale(space, x, s));
    space_blend(space, (Blend){.inverse = 1}, results[0]);
    space_apply_hessian(space, ds, results[1]);
    space_subtract_product(space, dx, ds, results[2]);
    return space_boundary(space, dx, ds, 1e6);
}

void run_tests(Context *context, Pool *pool) {
    BlockSpec spec = {CONE_SYMMETRIC, ORDER, true};
    Problem problem = {.constraint_count = 1, .b = (double[]){0}, .block_count = 1, .blocks = &spec};
    Owners owners = {0, context->size, 1};
    const Ownership ownership = {context->size, 8, 1, &spec, &owners, 0};
    Program program;
    add_random_entries(context, &problem, 0, OBJECTIVE, 0.01);
    add_random_entries(context, &problem, 0, 1, 0.01);
    CHECK(program_create(context, &problem, (ProgramLayout){&ownership, false, SET_WHOLE}, &program) == OK);
    Space *space = program.space;
    const double *x = random_interior(space, &problem, pool);
    const double *dx = random_element(space, &problem, pool);
    double *s = space_new_vector(space, pool);
    double *ds = space_new_vector(space, pool);
    double *marks = space_new_vector(space, pool);
    space_identity(space, s);
    array_combine(space->length, 6, s, 1, program.c, s);
    operator_add_adjoint(&program.a, 1, vector_of(1, (double[]){1}), ds);

    double *results[2][RESULTS];
    for (int i = 0; i < 2 * RESULTS; i++) {
        results[i / RESULTS][i % RESULTS] = space_new_vector(space, pool);
    }
    space_set_scaling(space, SCALING_HKM);
    const Steps dense = compute(space, x, s, dx, ds, results[0]);
    CHECK(program_use_pattern(&program, s, marks) == OK && space->blocks[0].slack);
    const Steps sparse = compute(space, x, s, dx, ds, results[1]);
    CHECK_SMALL(sparse.dual / dense.dual - 1, 0.03);
    for (int i = 0; i < RESULTS; i++) {
        array_add(space->length, -1, results[0][i], results[1][i]);
        CHECK_SMALL(sqrt(space_dot(space, results[1][i], results[1][i]) /
                         space_dot(space, results[0][i], results[0][i])),
                    1e-13);
    }
    program_destroy(&program);
    entries_free(&problem.entries);
}
