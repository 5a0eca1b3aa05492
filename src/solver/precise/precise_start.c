/* The steps do not depend on the units of the rows or of the cones, but the start does. So the data stays as
 * it is, and the start is the identity in units that equilibrate it. */
#include "solver/precise/precise_start.h"

#include "base/array.h"

#include <math.h>

enum {
    ROUNDS = 12
};

/* No weight is further from 1, so that the start fits in doubles. */
static const double MOST_WEIGHT = 1e60;

/* A start of which this much is needed is as good as the cold one. */
static const double MOST_BLEND = 0.01;

static RowPair pair_at(const PreciseBlock *block, int64_t k) {
    const int32_t row = (int32_t)(k % block->spec.order);
    return rows_that_weigh(block->spec.kind, row,
                           traits_of(block->spec.kind)->is_matrix ? (int32_t)(k / block->spec.order) : row);
}

/* The largest scaled entry of each row of A goes to `largest`. */
static void measure_rows(const Setting *setting, double *largest) {
    const PreciseProgram *sizes = &setting->gauge.magnitudes;
    const PreciseSpace *space = &setting->space;
    array_zero(space->m, largest);
    for (EACH_PRECISE_BLOCK(block, space)) {
        const Word *weights = setting->weights + block->offset;
        for (int32_t j = 0; j < block->count; j++) {
            double *own = &largest[block->constraints[j]];
            for (int64_t k = block->start[j]; k < block->start[j + 1]; k++) {
                *own = MAX(*own, sizes->values[k].real *
                                     weights[block->positions.offsets[space->entry_positions[k]]].real);
            }
        }
    }
    comm_reduce(space->context, largest, space->m, MPI_MAX);
}

/* This is Ruiz's step for the rows of one block, whose own weights are in `rows`. */
static void weigh_block(Setting *setting, const PreciseBlock *block, const double *of_constraints,
                        double *rows, double *largest) {
    const PreciseProgram *sizes = &setting->gauge.magnitudes;
    const Positions *at = &block->positions;
    array_zero(block->spec.order, largest);
    for (int32_t j = 0; j < block->count; j++) {
        for (int64_t k = block->start[j]; k < block->start[j + 1]; k++) {
            const int32_t p = setting->space.entry_positions[k];
            const RowPair pair = rows_that_weigh(block->spec.kind, at->rows[p], at->columns[p]);
            const double size = sizes->values[k].real *
                                setting->weights[block->offset + at->offsets[p]].real /
                                of_constraints[block->constraints[j]];
            largest[pair.first] = MAX(largest[pair.first], size);
            largest[pair.second] = MAX(largest[pair.second], size);
        }
    }
    for (int i = 0; i < block->spec.order; i++) {
        rows[i] /= largest[i] > 0 ? sqrt(sqrt(largest[i])) : 1;
        rows[i] = fmax(1 / sqrt(MOST_WEIGHT), fmin(sqrt(MOST_WEIGHT), rows[i]));
    }
}

static void spread_weights(Setting *setting, const PreciseBlock *block, const double *rows) {
    for (int64_t k = 0; k < block->length; k++) {
        const RowPair pair = pair_at(block, k);
        setting->weights[block->offset + k].real = rows[pair.first] * rows[pair.second];
    }
}

static double size_or_one(double size) {
    return size > 0 ? fmax(1 / MOST_WEIGHT, fmin(MOST_WEIGHT, size)) : 1;
}

static Status choose_start(Pool *pool, Setting *setting) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const PreciseProgram *sizes = &setting->gauge.magnitudes;
    const PreciseSpace *space = &setting->space;
    double *rows = NEW(&scratch, double, space->length);
    double *largest = NEW(&scratch, double, space->m);
    setting->weights = precise_vector(pool, sizes);
    setting->row_sizes = precise_row_vector(pool, sizes);
    TRY(agree(pool->context));
    for (int64_t k = 0; k < space->length; k++) {
        setting->weights[k].real = rows[k] = 1;
    }
    for (int round = 0; measure_rows(setting, largest), round < ROUNDS; round++) {
        for (EACH_PRECISE_BLOCK(block, space)) {
            weigh_block(setting, block, largest, rows + block->offset, &sizes->work->real);
            spread_weights(setting, block, rows + block->offset);
        }
    }
    double of_b = 0;
    double of_c = 0;
    for (int i = 0; i < space->m; i++) {
        of_b = fmax(of_b, largest[i] > 0 ? sizes->b[i].real / largest[i] : 0);
    }
    for (int64_t k = 0; k < space->length; k++) {
        of_c = MAX(of_c, sizes->c[k].real * setting->weights[k].real);
    }
    setting->x_size = size_or_one(of_b);
    setting->s_size = size_or_one(comm_max(pool->context, of_c));
    precise_apply(sizes, setting->weights, setting->row_sizes);
    for (int i = 0; i < space->m; i++) {
        setting->row_sizes[i].real = setting->x_size * setting->row_sizes[i].real + sizes->b[i].real;
    }
    return OK;
}

Status setting_create(Pool *pool, const PrecisePlan *plan, const Decimals *decimals, Setting *setting) {
    setting->grid = cyclic_grid_open(pool->context);
    TRY(precise_space_create(pool, plan->problem, decimals, plan->holders, &setting->space));
    setting->is_suspended = NEW(pool, bool, setting->space.m);
    TRY(gauge_create(pool, &setting->space, &plan->scales, &setting->gauge));
    return choose_start(pool, setting);
}

void setting_destroy(Setting *setting) {
    precise_space_destroy(&setting->space);
    cyclic_grid_close(&setting->grid);
}

void add_start(Embedding *e, double share) {
    const Setting *setting = e->setting;
    const Arithmetic *a = &e->program.a;
    const int64_t length = setting->space.length;
    Word *own = e->doubles[0];
    for (Side side = PRIMAL; side <= DUAL; side++) {
        numbers_zero(&setting->gauge.magnitudes.a, length, own);
        precise_add_identity(&setting->gauge.magnitudes, side == PRIMAL ? setting->x_size : setting->s_size,
                             own);
        for (int64_t k = 0; k < length; k++) {
            own[k].real *= side == PRIMAL ? setting->weights[k].real : 1 / setting->weights[k].real;
        }
        a->from_doubles(a, length, own, e->work);
        a->add_multiple(a, length, scalar_of(a, share).at, e->work, side == PRIMAL ? e->point.x : e->point.s);
    }
    a->add_multiple(a, 1, scalar_of(a, share).at, scalar_of(a, setting->x_size * setting->s_size).at,
                    e->point.kappa.at);
}

bool start_cold(Embedding *e) {
    const Arithmetic *a = &e->program.a;
    numbers_zero(a, e->setting->space.length, e->point.x);
    numbers_zero(a, e->setting->space.m, e->point.y);
    numbers_zero(a, e->setting->space.length, e->point.s);
    e->point.tau = scalar_of(a, 1);
    e->point.kappa = scalar_of(a, 0);
    add_start(e, 1);
    return embedding_find_frame(e);
}

void lift_free_variables(Embedding *e) {
    const Arithmetic *a = &e->program.a;
    const PreciseSpace *space = &e->setting->space;
    for (EACH_PRECISE_BLOCK(block, space)) {
        for (int64_t k = block->offset;
             space->problem->blocks[block->id].kind == CONE_FREE && k < block->offset + block->length; k++) {
            Word *half = number_at(a, e->point.x, k);
            const double lift =
                2 * fabs(number_value(a, half)) + e->setting->x_size * e->setting->weights[k].real;
            a->add(a, 1, 1, scalar_of(a, lift).at, half, half);
        }
    }
}

/* A blend with the start is about as well centred as the solution is strictly complementary. */
bool move_inward(Embedding *e, double error) {
    double share = 100 * fmax(error, DBL_MIN);
    lift_free_variables(e);
    while (share <= MOST_BLEND) {
        add_start(e, share);
        if (embedding_find_frame(e)) {
            return true;
        }
        share = sqrt(share) / 3;
    }
    return false;
}
