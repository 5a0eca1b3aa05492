/* Weighs the rows of each block by powers of four, an automorphism of its cone that does not round. The
 * iterations start at the identity, so this is what brings a solution that is far away within their reach. */
#include "presolve/scaling/curtis_reid.h"
#include "presolve/step.h"

#include <math.h>

/* Weights that differ by fewer bits are not worth disturbing the start for. */
static const double UNEVEN = 16;

/* A fit that gains fewer bits may have followed entries that are mere noise. */
static const double LEAST_GAIN = 1.5;

/* In bits, so that no product of weights and data overflows. */
static const double MOST_WEIGHT = 200;

typedef struct {
    RowValues weights;
    BlockSpec *blocks;
} Weighing;

/* Whether a row has a weight of its own. */
static bool weighs(ConeKind kind, int32_t row) {
    return rows_that_weigh(kind, row, row).first == row;
}

static double bits_spanned_by_data(Context *context, const Problem *problem) {
    double extremes[] = {0, 0}; /* the largest magnitude, and the largest inverse */
    const int64_t count = problem->entries.count + constraint_range(context, problem).count;
    for (int64_t i = 0; i < count; i++) {
        const double size = fabs(i < problem->entries.count ? problem->entries.items[i].value
                                                            : problem->b[i - problem->entries.count]);
        extremes[0] = MAX(extremes[0], size);
        extremes[1] = size > 0 && size * extremes[1] < 1 ? 1 / size : extremes[1];
    }
    comm_reduce(context, extremes, 2, MPI_MAX);
    return log2(extremes[0] * extremes[1]);
}

/* Rounds the exponents to even numbers around 0, and returns the range that they span. */
static double centre(const Problem *problem, RowValues exponents) {
    double least = INFINITY;
    double most = -INFINITY;
    for (int64_t block = 0; block < problem->block_count; block++) {
        for (int32_t row = 0; row < problem->blocks[block].order && weighs(problem->blocks[block].kind, row);
             row++) {
            least = fmin(least, exponents.values[exponents.start[block] + row]);
            most = fmax(most, exponents.values[exponents.start[block] + row]);
        }
    }
    for (int64_t i = 0; i < exponents.count; i++) {
        exponents.values[i] =
            fmax(-MOST_WEIGHT, fmin(MOST_WEIGHT, 2 * rint((exponents.values[i] - (least + most) / 2) / 2)));
    }
    return most - least;
}

/* The exponents that would make x and s alike. */
static Status fit_point(Pool *pool, const Stage *stage, const PointSizes *sizes, RowValues diagonals[2],
                        RowValues *exponents) {
    const Problem *problem = &stage->problem;
    const double *before = stage->units.weights.values;
    TRY(row_values_of_diagonal(pool, problem, &sizes->x, &diagonals[PRIMAL]));
    TRY(row_values_of_diagonal(pool, problem, &sizes->s, &diagonals[DUAL]));
    TRY(row_values_make(pool, problem, 0, exponents));
    for (int64_t i = 0; i < exponents->count; i++) {
        exponents->values[i] = (before ? log2(before[i]) : 0) +
                               (log2(diagonals[PRIMAL].values[i]) - log2(diagonals[DUAL].values[i])) / 2;
    }
    return OK;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    Units *units = &stage->units;
    const bool by_point = rules.equilibration == EQUILIBRATE_BY_POINT;
    const double least_span = rules.equilibration == EQUILIBRATE_IF_UNEVEN ? UNEVEN : -INFINITY;
    stage->facts.is_even = bits_spanned_by_data(context, problem) < UNEVEN / 2;
    if (rules.keep_interior || rules.equilibration == EQUILIBRATE_NEVER ||
        (stage->facts.is_even && !by_point)) {
        return OK;
    }
    Weighing *weighing = NEW(pool, Weighing, 1);
    ColumnFit fit = {0};
    RowValues diagonals[2] = {{0}};
    const Unevenness least = {rules.equilibration == EQUILIBRATE_IF_UNEVEN ? LEAST_GAIN : -INFINITY,
                              least_span, rules.equilibration == EQUILIBRATE_BY_DATA};
    TRY(by_point ? fit_point(pool, stage, &rules.sizes, diagonals, &fit.exponents)
                 : fit_exponents(pool, problem, &units->given, least, &fit));
    const RowValues weights = fit.exponents;
    stage->facts.left_small_out = fit.left_small_out;
    if (!weights.values || centre(problem, weights) < least_span) {
        return OK;
    }
    TRY(stage_need_weights(pool, stage));
    for (int64_t block = 0; block < problem->block_count; block++) {
        for (int32_t row = 0; row < problem->blocks[block].order && weighs(problem->blocks[block].kind, row);
             row++) {
            const int64_t i = weights.start[block] + row;
            weights.values[i] = exp2(weights.values[i]);
            units->weights.values[i] /= weights.values[i];
            units->x_size =
                by_point ? fmax(units->x_size, diagonals[PRIMAL].values[i] * units->weights.values[i]) : 0;
            units->s_size =
                by_point ? fmax(units->s_size, diagonals[DUAL].values[i] / units->weights.values[i]) : 0;
        }
    }
    *weighing = (Weighing){weights, problem->blocks};
    *self = weighing;
    row_values_weigh(weights, problem->blocks, false, &problem->entries);
    stage->is_scaled = false;
    stage->facts.is_equilibrated = true;
    log_line(context, "balanced  by %s",
             by_point ? "the sizes of the last iterate" : "the sizes of the data");
    return OK;
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)context;
    (void)judge;
    const Weighing *weighing = self;
    row_values_weigh(weighing->weights, weighing->blocks, false, &solution->x);
    row_values_weigh(weighing->weights, weighing->blocks, true, &solution->s);
    return OK;
}

static Status forward(Context *context, const void *self, Solution *solution) {
    (void)context;
    const Weighing *weighing = self;
    row_values_weigh(weighing->weights, weighing->blocks, true, &solution->x);
    row_values_weigh(weighing->weights, weighing->blocks, false, &solution->s);
    return OK;
}

const PresolveStep EQUILIBRATE_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
