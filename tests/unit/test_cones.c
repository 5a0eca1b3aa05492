/* One suite of properties over every algebra, on one rank and on grids. */
#include "base/array.h"
#include "base/comm/comm.h"
#include "sample.h"

#include <math.h>

typedef struct {
    Problem problem;
    Space space;
    Pool *pool;
} Bench;

static double *vector(const Bench *bench) {
    return space_new_vector(&bench->space, bench->pool);
}

static double *sum(const Bench *bench, double a, const double *x, double b, const double *y) {
    double *out = vector(bench);
    array_combine(bench->space.length, a, x, b, y, out);
    return out;
}

static double *product(const Bench *bench, const double *a, const double *b) {
    double *out = vector(bench);
    space_jordan(&bench->space, a, b, out);
    return out;
}

static double *mapped(const Bench *bench, const double *a, ScalarFunction *f, double parameter) {
    double *out = vector(bench);
    space_map(&bench->space, a, f, &parameter, out);
    return out;
}

static double *blended(const Bench *bench, Blend weights) {
    double *out = vector(bench);
    space_blend(&bench->space, weights, out);
    return out;
}

static double distance(const Bench *bench, const double *a, const double *b) {
    const double *difference = sum(bench, 1, a, -1, b);
    return sqrt(space_dot(&bench->space, difference, difference) / (1 + space_dot(&bench->space, b, b)));
}

static double least_eigenvalue(const Bench *bench, const double *a) {
    double *spectrum = space_new_spectrum(&bench->space, bench->pool);
    space_eigenvalues(&bench->space, a, spectrum);
    return comm_min(bench->space.context, array_min(bench->space.spectrum_length, spectrum));
}

static double power(double eigenvalue, const void *exponent) {
    return pow(eigenvalue, *(const double *)exponent);
}

static double part_with_sign(double eigenvalue, const void *sign) {
    return eigenvalue * *(const double *)sign > 0 ? eigenvalue : 0;
}

static void check_algebra(const Bench *bench) {
    const Space *space = &bench->space;
    const double *a = random_element(space, &bench->problem, bench->pool);
    const double *b = random_element(space, &bench->problem, bench->pool);
    const double *aa = product(bench, a, a);
    double *e = vector(bench);
    space_identity(space, e);
    CHECK_SMALL(distance(bench, product(bench, e, a), a), 1e-14);
    CHECK_SMALL(space_dot(space, e, e) - space->degree, 1e-12);
    CHECK_SMALL(distance(bench, product(bench, a, b), product(bench, b, a)), 1e-14);
    CHECK_SMALL(space_dot(space, product(bench, a, b), e) - space_dot(space, a, b), 1e-10);
    /* The Jordan identity. */
    CHECK_SMALL(
        distance(bench, product(bench, product(bench, a, b), aa), product(bench, a, product(bench, b, aa))),
        1e-13);
    /* Spectral reconstruction. */
    CHECK_SMALL(distance(bench, mapped(bench, a, power, 1), a), 1e-13);
    CHECK_SMALL(distance(bench, mapped(bench, a, power, 2), aa), 1e-13);
    CHECK_SMALL(distance(bench, mapped(bench, e, power, -1), e), 1e-13);
    /* The eigen-split. */
    const double *positive = mapped(bench, a, part_with_sign, 1);
    const double *negative = mapped(bench, a, part_with_sign, -1);
    CHECK_SMALL(distance(bench, sum(bench, 1, positive, 1, negative), a), 1e-13);
    CHECK_SMALL(space_dot(space, positive, negative), 1e-10);
    CHECK(least_eigenvalue(bench, positive) > -1e-12);
}

/* The error of the first order falls as the square of the step, whichever side is the smaller. */
static void check_split(Bench *bench) {
    Space *space = &bench->space;
    double *e = vector(bench);
    double *out = vector(bench);
    space_identity(space, e);
    const double shifts[] = {0.5, -0.5, -0.5, 100, -100, 0};
    for (int i = 0; i < COUNT_OF(shifts); i++) {
        const double *a = sum(bench, 1, random_element(space, &bench->problem, bench->pool), shifts[i], e);
        const double *nearby = sum(bench, 1, a, 1e-6, random_element(space, &bench->problem, bench->pool));
        const double *expected[] = {mapped(bench, a, part_with_sign, 1),
                                    mapped(bench, nearby, part_with_sign, 1)};
        space_split(space, a, out);
        CHECK_SMALL(distance(bench, out, expected[0]), 1e-13 * (1 + fabs(shifts[i])));
        space_split_nearby(space, nearby, out);
        CHECK_SMALL(distance(bench, out, expected[1]), 1e-10);
    }
}

static void check_boundary(const Bench *bench, const double *x, const double *s, const double *dx_unscaled,
                           const double *ds_unscaled, Steps steps) {
    /* Lanczos may be short by a few hundredths. */
    CHECK(least_eigenvalue(bench, sum(bench, 1, x, 0.999 * steps.primal, dx_unscaled)) > 0);
    CHECK(least_eigenvalue(bench, sum(bench, 1, s, 0.999 * steps.dual, ds_unscaled)) > 0);
    CHECK(least_eigenvalue(bench, sum(bench, 1, x, 1.05 * steps.primal, dx_unscaled)) < 0);
    CHECK(least_eigenvalue(bench, sum(bench, 1, s, 1.05 * steps.dual, ds_unscaled)) < 0);
}

static void check_frame(Bench *bench, Scaling scaling) {
    Space *space = &bench->space;
    space_set_scaling(space, SCALING_NT);
    const double *x = random_interior(space, &bench->problem, bench->pool);
    const double *s = random_interior(space, &bench->problem, bench->pool);
    const double *s_inverse = mapped(bench, s, power, -1);
    double *e = vector(bench);
    space_identity(space, e);
    const double *dx = sum(bench, 1, random_element(space, &bench->problem, bench->pool), -2, e);
    const double *ds = sum(bench, 1, random_element(space, &bench->problem, bench->pool), -2, e);
    space_set_scaling(space, scaling);
    CHECK(!space_scale(space, x, sum(bench, -1, s, 0, s)));
    CHECK(!space_scale(space, sum(bench, NAN, x, 0, x), s));
    CHECK(space_scale(space, x, s));

    double *scaled = vector(bench);
    double *image = vector(bench);
    space_scale_dual(space, s, scaled);
    CHECK_SMALL(distance(bench, scaled, blended(bench, (Blend){.dual = 1})), 1e-10);
    space_apply_hessian(space, scaled, image);
    space_unscale_primal(space, image, image);
    CHECK_SMALL(distance(bench, image, x), 1e-10); /* P(w) s = x */
    space_unscale_primal(space, blended(bench, (Blend){.inverse = 1}), image);
    CHECK_SMALL(distance(bench, image, s_inverse), 1e-10);

    /* The second-order term for dx~ = x~ is H ds~. */
    double *term = vector(bench);
    space_scale_dual(space, ds, scaled);
    space_subtract_product(space, blended(bench, (Blend){.primal = -1}), scaled, term);
    space_apply_hessian(space, scaled, image);
    CHECK_SMALL(distance(bench, term, image), 1e-10);

    if (scaling == SCALING_NT) { /* the eigenvalues of xs are those of v^2 */
        double *spectrum = space_new_spectrum(space, bench->pool);
        CHECK(space_product_eigenvalues(space, x, s, spectrum));
        CHECK_SMALL(space_least(space, spectrum, itself) / space_least(space, space->v, square) - 1, 1e-9);
        CHECK_SMALL(space_sum(space, spectrum, itself, NULL) / space_dot(space, x, s) - 1, 1e-12);
    }

    const Steps steps = space_boundary(space, dx, scaled, 1e6);
    space_unscale_primal(space, dx, image);
    space_set_scaling(space, SCALING_NT);
    check_boundary(bench, x, s, image, ds, steps);
}

static void check_cone(Context *context, Pool *pool, BlockSpec spec) {
    name_case("%s of order %d", traits_of(spec.kind)->name, spec.order);
    Bench bench = {.problem = {.block_count = 1, .blocks = &spec}, .pool = pool};
    Owners owners = {0, cone_for(spec.kind, SCALING_NT)->fits_a_grid ? context->size : 1, 1};
    owners.grid_rows = owners.ranks == 4 ? 2 : 1;
    const Ownership ownership = {context->size, 4, 1, &spec, &owners, 0};
    CHECK(space_create(context, &ownership, false, &bench.space) == OK);
    check_algebra(&bench);
    check_split(&bench);
    check_frame(&bench, SCALING_NT);
    check_frame(&bench, SCALING_HKM);
    space_destroy(&bench.space);
}

void run_tests(Context *context, Pool *pool) {
    const BlockSpec specs[] = {
        {CONE_NONNEGATIVE, 1, false}, {CONE_NONNEGATIVE, 9, false},  {CONE_SYMMETRIC, 2, false},
        {CONE_SYMMETRIC, 7, false},   {CONE_SYMMETRIC, 32, false},   {CONE_SYMMETRIC, 41, false},
        {CONE_SYMMETRIC, 110, false}, {CONE_SECOND_ORDER, 2, false}, {CONE_SECOND_ORDER, 11, false},
        {CONE_ROTATED, 2, false},     {CONE_ROTATED, 8, false},      {CONE_HERMITIAN, 2, false},
        {CONE_HERMITIAN, 13, false},  {CONE_HERMITIAN, 55, false},   {CONE_QUATERNION, 2, false},
        {CONE_QUATERNION, 6, false},  {CONE_EXCEPTIONAL, 2, false},  {CONE_EXCEPTIONAL, 3, false},
    };
    for (int i = 0; i < COUNT_OF(specs); i++) {
        check_cone(context, pool, specs[i]);
    }
}
