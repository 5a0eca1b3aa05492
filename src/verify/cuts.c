#include "verify/cuts.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/hash.h"

#include <float.h>
#include <math.h>

enum {
    PROBES = 2
};

/* A variable that is no slack has this share of itself in its floor, which leaves room for rounding alone. */
static const double SHARE_OF_ITSELF = 1e-8;

/* The cones' elements as affine expressions. A probe is their linear part at a point whose numbers have
 * arbitrary weights. Terms that cancel in a cut cancel in a probe too, and the others seldom do, so a probe
 * estimates their size. A low estimate only makes the judgement stricter. */
typedef struct {
    double *value;
    double *constant;
    double *floor;
    double *probes[PROBES];
} Expressions;

static Expressions expressions_make(Pool *pool, const Space *space) {
    Expressions made = {space_new_vector(space, pool), space_new_vector(space, pool),
                        .floor = space_new_vector(space, pool)};
    for (int probe = 0; probe < PROBES; probe++) {
        made.probes[probe] = space_new_vector(space, pool);
    }
    return made;
}

/* It lies between -2 and 2. */
static double arbitrary_weight(int probe, int64_t index) {
    return (double)(hash_integer((uint64_t)probe + 1, index) >> 11) * 0x1p-51 - 2;
}

typedef struct {
    double violation;
    double norm;
} Spectrum;

static double mark_negative(double eigenvalue, const void *data) {
    Spectrum *spectrum = *(Spectrum *const *)data;
    spectrum->violation -= eigenvalue >= 0 ? 0 : eigenvalue;
    spectrum->norm = fmax(spectrum->norm, fabs(eigenvalue));
    return eigenvalue < 0;
}

static void judge_block(const Block *block, Expressions expressions, OwnError *worst) {
    const int64_t length = block->shape.length;
    double *w = expressions.value + block->offset;
    Spectrum spectrum = {0, 0};
    if (traits_of(block->kind)->is_separable ||
        (block->cone->is_interior && block->cone->is_interior(block, w))) {
        return;
    }
    block->cone->map(block, w, mark_negative, &(Spectrum *){&spectrum}, w);
    double sums[2 + PROBES] = {
        array_dot(length, w, expressions.constant + block->offset),
        vector_absolute_dot(vector_of(length, w), vector_of(length, expressions.floor + block->offset))};
    for (int probe = 0; probe < PROBES; probe++) {
        sums[2 + probe] = array_dot(length, w, expressions.probes[probe] + block->offset);
    }
    shape_reduce(&block->shape, sums, COUNT_OF(sums), MPI_SUM);
    double terms = 0;
    for (int probe = 0; probe < PROBES; probe++) {
        terms += fabs(sums[2 + probe]);
    }
    const double backward = worst->backward;
    own_take_worse(spectrum.violation, fabs(sums[0]) + sums[1], terms, worst);
    /* What rounding may explain costs the status, but does not make the point implausible. */
    if (spectrum.violation <= 2 * DBL_EPSILON * spectrum.norm) {
        worst->backward = backward;
    }
}

static void judge_blocks(const Space *space, Expressions expressions, OwnError *worst) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        judge_block(block, expressions, worst);
    }
    *worst = own_worst_of_ranks(space->context, *worst);
}

/* No cut can fail while every residual is small beside its floor alone. */
static bool is_beyond_doubt(CutInput input, int64_t count, const double *residual, const double *sizes) {
    bool is_small = input.outside <= input.tolerance;
    for (int64_t i = 0; i < count; i++) {
        is_small &= fabs(residual[i]) <= ROOM * input.tolerance * MIN(1, sizes[i]);
    }
    return comm_all(input.own->program->space->context, is_small);
}

Status judge_dual_cuts(CutInput input, const double *residual, OwnError *error) {
    const Program *program = input.own->program;
    const Space *space = program->space;
    const Vector y = input.point.y;
    if (is_beyond_doubt(input, space->length, residual, input.own->entries)) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = space->context};
    const Expressions slack = expressions_make(&pool, space);
    const Vector weighted = vector_like(&pool, y);
    TRY(agree(pool.context));
    program_slack(program, 1, y, slack.value);
    for (int64_t k = 0; k < space->length; k++) {
        slack.constant[k] = program->c[k];
        slack.floor[k] = MIN(1, input.own->entries[k]);
    }
    for (int probe = 0; probe < PROBES; probe++) {
        for (int64_t i = 0; i < y.length; i++) {
            weighted.values[i] = arbitrary_weight(probe, program->rows->numbers[i]) * y.values[i];
        }
        operator_add_adjoint(&program->a, 1, weighted, slack.probes[probe]);
    }
    judge_blocks(space, slack, error);
    return OK;
}

/* A coordinate of x that has one entry in A is a slack, and stands for the rest of its row. */
typedef struct {
    const Operator *a;
    double *is_slack; /* It is 1 or 0 for each coordinate. */
    Vector squares;   /* Each row has the sum of its slacks' squared entries. */
    Vector work;
} Slacks;

static void find_slacks(int64_t length, Slacks slacks) {
    const Operator *a = slacks.a;
    for (int64_t k = 0; a->run_count > 0 && k < a->runs[a->run_count - 1].end; k++) {
        slacks.is_slack[a->terms[k].offset]++;
    }
    for (int64_t k = 0; k < length; k++) {
        slacks.is_slack[k] = slacks.is_slack[k] == 1;
    }
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        for (; term < a->terms + run->end; term++) {
            slacks.squares.values[run->constraint] +=
                slacks.is_slack[term->offset] * term->value * term->value;
        }
    }
    index_set_combine(a->rows, COMBINE_SUM, slacks.squares.values);
}

/* Sets `out` to the least change of the slacks that changes each row by its number. */
static void carry_to_slacks(Slacks slacks, Vector rows, int64_t length, double *out) {
    for (int64_t i = 0; i < rows.length; i++) {
        slacks.work.values[i] = slacks.squares.values[i] > 0 ? rows.values[i] / slacks.squares.values[i] : 0;
    }
    array_zero(length, out);
    operator_add_adjoint(slacks.a, 1, slacks.work, out);
    vector_multiply(vector_of(length, slacks.is_slack), vector_of(length, out), vector_of(length, out));
}

Status judge_primal_cuts(CutInput input, Vector residual, OwnError *error) {
    const Program *program = input.own->program;
    const Space *space = program->space;
    const int64_t length = space->length;
    const double *x = input.point.x;
    if (is_beyond_doubt(input, residual.length, residual.values, input.own->rows.values)) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = space->context};
    const Expressions point = expressions_make(&pool, space);
    const Slacks slacks = {&program->a, space_new_vector(space, &pool), vector_like(&pool, residual),
                           vector_like(&pool, residual)};
    TRY(agree(pool.context));
    find_slacks(length, slacks);
    carry_to_slacks(slacks, residual, length, point.value);
    array_combine(length, 1, x, -1, point.value, point.value);
    carry_to_slacks(slacks, program->b, length, point.constant);
    for (int64_t i = 0; i < residual.length; i++) {
        slacks.work.values[i] = MIN(1, input.own->rows.values[i]);
    }
    carry_to_slacks(slacks, slacks.work, length, point.floor);
    for (int64_t k = 0; k < length; k++) {
        point.floor[k] = slacks.is_slack[k] == 1 ? point.floor[k] : 1 + SHARE_OF_ITSELF * fabs(x[k]);
    }
    for (int probe = 0; probe < PROBES; probe++) {
        for (int64_t k = 0; k < length; k++) {
            point.probes[probe][k] = (1 - slacks.is_slack[k]) * arbitrary_weight(probe, k) * x[k];
        }
        operator_apply(&program->a, point.probes[probe], slacks.work);
        carry_to_slacks(slacks, slacks.work, length, point.probes[probe]);
    }
    judge_blocks(space, point, error);
    return OK;
}
