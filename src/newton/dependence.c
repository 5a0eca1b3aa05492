#include "newton/dependence.h"

#include "base/array.h"

#include <math.h>
#include <string.h>

static const double SHIFT = 1e-13;
static const double WEAK_PIVOT = 1e-10;
static const double TRUE_DEPENDENCE = 1e-11; /* |A'y| / |y| */
static const double HEAVY_FREE_WEIGHT = 1e8;

enum {
    ROUNDS = 6
};

/* These numbers have no pattern that a problem would share. */
static double arbitrary(int64_t i) {
    return (double)(i * 7919 % 1009) - 500.5;
}

/* Inverse iteration draws y into the null space of M, if there is one. Returns the last growth. */
static double iterate_inversely(const SchurFactor *factor, int times, Vector y) {
    double growth = vector_norm(y);
    for (int i = 0; i < times && growth > 0; i++) {
        vector_scale(1 / growth, y);
        schur_factor_solve(factor, y);
        growth = vector_norm(y);
    }
    return growth;
}

/* Leaves A'y in the refiner's dual_work, and returns its norm. */
static double find_image(const Newton *newton, Vector y) {
    const Program *program = newton->iterate->program;
    double *image = newton->refiner.dual_work;
    array_zero(program->space->length, image);
    operator_add_adjoint(&program->a, 1, y, image);
    return sqrt(space_dot(program->space, image, image));
}

/* y -= (AA')^-1 A(A'y), which is nearer the null space than the factor of M alone can bring it. */
static void remove_image(const Newton *newton, double multiple, Vector y, Vector work) {
    const Program *program = newton->iterate->program;
    double *image = newton->refiner.dual_work;
    space_scale_free(program->space, program->space->free_weight / multiple, image);
    operator_apply(&program->a, image, work);
    schur_factor_solve(newton->factor, work);
    vector_add(-multiple, work, y);
}

/* A pivot is the square of a distance, so a small one proves little. This checks that a mixture of the
 * dropped rows really is a combination of the others. */
static bool are_dropped_rightly(Newton *newton, double multiple, Vector y, Vector work) {
    const Program *program = newton->iterate->program;
    for (int64_t i = 0; i < y.length; i++) {
        y.values[i] = newton->factor->setup.dropped[i] ? arbitrary(program->rows->numbers[i]) : 0;
    }
    for (int round = 0; round < ROUNDS && newton_factor_alone(newton); round++) {
        if (find_image(newton, y) <= TRUE_DEPENDENCE * vector_norm(y)) {
            return true;
        }
        remove_image(newton, multiple, y, work);
    }
    return false;
}

static int64_t drop_dependent(Newton *newton, FactorRequest planned, double multiple, Vector y, Vector work) {
    SchurFactor *factor = newton->factor;
    Context *context = newton->iterate->space->context;
    const int64_t count = factor->backend->find_weak(factor->self, WEAK_PIVOT, factor->setup.dropped);
    schur_factor_request(factor, planned);
    if (count > 0 && !are_dropped_rightly(newton, multiple, y, work)) {
        log_line(context, "%s", "      keeping all constraints: some are only nearly dependent");
        memset(factor->setup.dropped, 0, (size_t)y.length * sizeof(bool));
        schur_factor_request(factor, (FactorRequest){0});
        return 0;
    }
    if (count > 0) {
        log_line(context, "      leaving %.0f dependent constraints out of the Schur complement",
                 (double)count);
    }
    return count;
}

Dependence examine_dependence(Newton *newton, Vector y, Vector work) {
    SchurFactor *factor = newton->factor;
    const Iterate *iterate = newton->iterate;
    const Vector b = iterate->program->b;
    const FactorRequest planned = factor->request;
    const double multiple = space_dot(iterate->space, iterate->x, iterate->x) / iterate->gap; /* M over AA' */
    Dependence found = {0, false};
    for (int64_t i = 0; i < y.length; i++) {
        y.values[i] = arbitrary(iterate->program->rows->numbers[i]);
    }
    if (iterate->program->problem->constraint_count == 0 || !newton_factor_alone(newton) ||
        multiple * iterate_inversely(factor, 2, y) < (factor->request.single ? 1e6 : 1e11)) {
        return found;
    }
    schur_factor_request(factor, (FactorRequest){.shift = SHIFT, .is_plain = true});
    if (!newton_factor_alone(newton)) {
        return found;
    }
    vector_copy(b, y);
    iterate_inversely(factor, 3, y);
    const double objective = vector_dot(b, y);
    found.contradicts =
        objective * multiple * SHIFT > 1e-6; /* b has a part in the null space, beyond rounding */
    if (found.contradicts) {
        find_image(newton, y);
        remove_image(newton, multiple, y, work);
        vector_scale(1 / vector_dot(b, y), y);
    } else if (factor->backend->find_weak) {
        found.dropped = drop_dependent(newton, planned, multiple, y, work);
    } else {
        schur_factor_request(factor, (FactorRequest){.shift = SHIFT});
    }
    return found;
}

/* With a heavy weight h, z -> z - hF'(M + hFF')^-1 Fz is close to the projection on the null space of F. */
bool find_free_ray(Newton *newton, double *x, Vector work) {
    const Iterate *iterate = newton->iterate;
    const FreeVariables *variables = &newton->refiner.free;
    const Vector z = free_variables_view(variables, newton->refiner.residual.values);
    const Vector change = free_variables_view(variables, newton->refiner.correction.values);
    const FactorRequest planned = newton->factor->request;
    if (variables->count == 0) {
        return false;
    }
    const double h = HEAVY_FREE_WEIGHT * space_dot(iterate->space, iterate->x, iterate->x) / iterate->gap;
    space_weigh_free(iterate->space, h);
    schur_factor_request(newton->factor, (FactorRequest){.shift = SHIFT, .is_plain = true});
    const bool factored = schur_factor_run(newton->factor);
    free_variables_gather(variables, iterate->program->c, z);
    vector_scale(-1, z);
    for (int round = 0; factored && round < ROUNDS; round++) {
        operator_apply(&variables->columns, z.values, work);
        schur_factor_solve(newton->factor, work);
        free_variables_adjoint(variables, work, change);
        vector_add(-h, change, z);
    }
    schur_factor_request(newton->factor, planned);
    array_zero(iterate->space->length, x);
    free_variables_scatter(variables, z, x);
    return factored;
}
