/* The nearest solution is A'(AA')^-1 r away, where r is the residual. That is at most |r| over the root of
 * the least eigenvalue of AA', which a Cholesky factorisation of AA' - cI bounds from below. The same factor
 * refines x. */
#include "certify/equations.h"

#include "certify/inclusion.h"

#include <math.h>

/* A row of a smaller square norm is taken to be empty, and so may have no residual. */
static const double LEAST_SQUARE = 1e-200;

enum {
    MOST_PROJECTIONS = 100
};

Status equations_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *program,
                        const PreciseProgram *magnitudes, Equations *equations) {
    const PreciseSpace *space = program->space;
    *equations = (Equations){pool,
                             grid,
                             program,
                             magnitudes,
                             precise_row_vector(pool, program),
                             precise_row_vector(pool, magnitudes),
                             precise_vector(pool, magnitudes),
                             .gram_pool.context = pool->context};
    equations->weights = precise_row_vector(pool, magnitudes);
    TRY(agree(pool->context));
    double longest = 0;
    for (EACH_PRECISE_BLOCK(block, space)) {
        int64_t most = 0;
        for (int32_t j = 0; j < block->count && leads(block); j++) {
            most = MAX(most, block->start[j + 1] - block->start[j]);
        }
        longest += (double)most;
    }
    equations->longest_row = comm_sum(space->context, longest) + space->context->size + 4;
    return OK;
}

void equations_destroy(Equations *equations) {
    pool_release(&equations->gram_pool);
}

/* The eigenvalue is shown to be as large as the errors of forming and factoring AA'. */
static Status factor_gram(Equations *equations, int bits) {
    Pool *pool = &equations->gram_pool;
    const PreciseSpace *space = equations->program->space;
    PreciseProgram *narrow = &equations->narrow;
    const Arithmetic *a = &narrow->a;
    PreciseAssembly assembly;
    pool_release(pool);
    TRY(precise_program_create(pool, space, bits, narrow));
    equations->gram = cyclic_make(pool, equations->grid, a, space->m);
    Word *identity = precise_vector(pool, narrow);
    Word *shifts = equations->narrow_side = precise_row_vector(pool, narrow);
    Word *floors = precise_row_vector(pool, narrow);
    bool *was_raised = NEW(pool, bool, space->m);
    TRY(agree(pool->context));
    TRY(precise_assembly_create(pool, narrow, &equations->gram, &assembly));
    precise_add_identity(narrow, 1, identity);
    if (!precise_assemble(&assembly, identity, identity, &equations->gram)) {
        return OK;
    }
    const double error =
        cholesky_error_bound(a, space->m) + 8 * space->m * rounding_bound(a, equations->longest_row);
    cyclic_diagonal(&equations->gram, shifts);
    for (int i = 0; i < space->m; i++) {
        const double square = number_value(a, number_at(a, shifts, i));
        const bool is_empty = square < LEAST_SQUARE;
        equations->weights[i].real = is_empty ? INFINITY : 1 / sqrt(square);
        a->from_doubles(a, 1, &(Word){is_empty ? 1 : -2 * error * square}, number_at(a, shifts, i));
        a->from_doubles(a, 1, &(Word){is_empty ? 0 : error * square}, number_at(a, floors, i));
    }
    cyclic_add_to_diagonal(&equations->gram, shifts);
    bool is_definite = cyclic_cholesky(&equations->gram, (PivotFloors){floors, was_raised});
    cyclic_diagonal(&equations->gram, shifts);
    for (int i = 0; i < space->m; i++) {
        is_definite &= !was_raised[i] && isfinite(number_value(a, number_at(a, shifts, i)));
    }
    equations->least_eigenvalue = comm_all(pool->context, is_definite) ? error : 0;
    return OK;
}

/* Products of wider numbers err by a share of their largest, which the rows' sizes would have to allow for.
 */
static void need_gram(Equations *equations) {
    const int most_bits = MIN(equations->program->a.bits, QUAD_DOUBLE_BITS);
    for (int bits = DOUBLE_BITS; !equations->was_factored; bits += DOUBLE_BITS) {
        equations->was_factored =
            factor_gram(equations, bits) != OK || equations->least_eigenvalue > 0 || bits >= most_bits;
    }
}

static void find_residual(Equations *equations, const Word *x) {
    const PreciseProgram *program = equations->program;
    precise_apply(program, x, equations->residual);
    program->a.add(&program->a, program->space->m, -1, equations->residual, program->b, equations->residual);
}

void bound_residual(Equations *equations, const Word *x) {
    const Arithmetic *a = &equations->program->a;
    const PreciseSpace *space = equations->program->space;
    const double rounding = rounding_bound(a, equations->longest_row);
    find_residual(equations, x);
    numbers_magnitudes(a, space->length, x, 1, equations->sizes);
    for (int64_t k = 0; k < space->length; k++) {
        equations->sizes[k].real += 1e-100; /* No product with the data may vanish. */
    }
    precise_apply(equations->magnitudes, equations->sizes, equations->bounds);
    for (int i = 0; i < space->m; i++) {
        const double terms = equations->bounds[i].real + equations->magnitudes->b[i].real;
        equations->bounds[i].real = fabs(number_value(a, number_at(a, equations->residual, i))) +
                                    rounding * terms + (terms > 0 ? UNDERFLOW_BOUND : 0);
    }
}

/* The sum of magnitudes is no less than the norm, and cannot underflow. */
static double weighted_size(const Equations *equations) {
    double sum = 0;
    for (int i = 0; i < equations->program->space->m; i++) {
        sum += equations->bounds[i].real == 0 ? 0 : equations->bounds[i].real * equations->weights[i].real;
    }
    return sum;
}

double project_on_equations(Equations *equations, Word *x) {
    const Arithmetic *a = &equations->program->a;
    const int m = equations->program->space->m;
    if (m == 0) {
        bound_residual(equations, x);
        return 0;
    }
    need_gram(equations);
    if (equations->least_eigenvalue == 0) {
        return INFINITY;
    }
    double size = INFINITY;
    for (int round = 0;; round++) {
        const double before = size;
        bound_residual(equations, x);
        size = weighted_size(equations);
        if (round == MOST_PROJECTIONS || !(size < before / 4)) {
            return 2 * size / sqrt(equations->least_eigenvalue);
        }
        numbers_convert(a, m, equations->residual, &equations->narrow.a, equations->narrow_side);
        cyclic_solve(&equations->gram, equations->narrow_side);
        numbers_convert(&equations->narrow.a, m, equations->narrow_side, a, equations->residual);
        precise_add_adjoint(equations->program, 1, equations->residual, x);
    }
}
