/* A matrix is definite if a Cholesky factorisation still succeeds after its diagonal is lowered by more than
 * all errors, those of the factorisation included. See Rump, "Verification of positive definiteness". */
#include "certify/inclusion.h"

#include <math.h>

/* A bound is a sum of positive doubles, and is raised by this factor for their own rounding. */
static const double ROOM = 1.001;

InclusionWork inclusion_work_make(Pool *pool, const PreciseProgram *program) {
    return (InclusionWork){program,
                           {precise_vector(pool, program), precise_vector(pool, program)},
                           NEW(pool, Word, program->space->length)};
}

/* The error is at most the rounding of a sum times the trace, and a few more roundings for the pivots and the
 * lowering. */
double cholesky_error_bound(const Arithmetic *a, double order) {
    return 16 * order * rounding_bound(a, order + 4);
}

static void lower_by(const Arithmetic *a, double amount, Word *number) {
    a->add(a, 1, -1, scalar_of(a, ROOM * amount).at, number, number);
}

/* A scalar that is surely 0 is in the cone, and gets a positive stand-in. */
static void lower_scalars(const InclusionWork *work, const PreciseBlock *block, Neighbourhood set, Word *x) {
    const Arithmetic *a = &work->program->a;
    for (int64_t k = 0; k < block->length; k++) {
        const double radius = set.radii[k].real + set.distance;
        const bool is_zero = radius == 0 && number_value(a, number_at(a, x, k)) == 0;
        lower_by(a, is_zero ? -1 : radius, number_at(a, x, k));
    }
}

/* A change moves the eigenvalues by less than twice its norm. The test for the interior rounds as such a
 * change does. */
static void lower_vector(const InclusionWork *work, const PreciseBlock *block, Neighbourhood set, Word *x) {
    const Arithmetic *a = &work->program->a;
    const double rounding = 4 * rounding_bound(a, (double)block->length + 4);
    double radius = set.distance;
    for (int64_t k = 0; k < block->length; k++) {
        radius += set.radii[k].real + rounding * fabs(number_value(a, number_at(a, x, k)));
    }
    const double underflow =
        a->bits <= QUAD_DOUBLE_BITS ? sqrt(UNDERFLOW_BOUND) : 0; /* The test takes squares. */
    block->cone->add_identity(element_of(work->program, block),
                              scalar_of(a, radius == 0 ? 1 : -2 * (radius + underflow)).at, x);
}

/* Powers of two bring the diagonal near 1, which rounds nothing. The radii then count by their row sums. */
static void lower_matrix(const InclusionWork *work, const PreciseBlock *block, Neighbourhood set, Word *x) {
    const Arithmetic *a = &work->program->a;
    const int64_t n = block->spec.order;
    Word *scales = work->doubles;
    Word *wide_scales = work->vectors[1];
    for (int64_t i = 0; i < n; i++) {
        const double diagonal = number_value(a, number_at(a, x, i * (n + 1)));
        scales[i].real = isnormal(diagonal) ? ldexp(1, -ilogb(diagonal) / 2) : 1;
    }
    a->from_doubles(a, n, scales, wide_scales);
    for (int64_t j = 0; j < n; j++) {
        Word *column = number_at(a, x, j * n);
        double radius = set.distance * scales[j].real;
        for (int64_t i = 0; i < n; i++) {
            radius += set.radii[i + j * n].real * scales[i].real;
        }
        const bool is_zero = radius == 0 && number_value(a, scalar_dot(a, n, column, column).at) == 0;
        a->multiply(a, n, wide_scales, column, column);
        a->scale(a, n, number_at(a, wide_scales, j), column, column);
        lower_by(a, is_zero ? -1 : radius * scales[j].real + cholesky_error_bound(a, (double)n),
                 number_at(a, column, j));
    }
}

bool is_surely_inside(const InclusionWork *work, Neighbourhood set) {
    const PreciseProgram *program = work->program;
    bool is_inside = isfinite(set.distance);
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        const ConeTraits *traits = traits_of(block->spec.kind);
        const Neighbourhood own = {part_in(program, block, set.centre), set.radii + block->offset,
                                   set.distance};
        if (program->space->problem->blocks[block->id].kind == CONE_FREE || !(is_inside || block->group)) {
            continue;
        }
        numbers_copy(&program->a, block->length, own.centre, work->vectors[0]);
        (traits->is_matrix ? lower_matrix : (traits->is_separable ? lower_scalars : lower_vector))(
            work, block, own, work->vectors[0]);
        is_inside &= block->cone->find_frame(element_of(program, block), work->vectors[0],
                                             (Frame){.root = work->vectors[1]});
    }
    return comm_all(program->space->context, is_inside);
}
