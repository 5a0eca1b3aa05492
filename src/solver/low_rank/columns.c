#include "solver/low_rank/columns.h"

#include "base/array.h"
#include "base/hash.h"

#include <math.h>

static const double FIRST_COLUMNS = 0.3; /* times the root of the order */

/* Mean squares of the entries of a column. */
static const double NEEDED_COLUMN = 1e-2;
static const double NEW_COLUMN = 1e-4;
static const double IDLE_COLUMN = 1e-5;
static const double EMPTY_COLUMN = 1e-20;

static int in_whole_chunks(double columns) {
    return (int)ceil(columns / LANES) * LANES;
}

/* With so many, every local minimum is global (Boumal, Voroninski and Bandeira). */
static int most_columns(const Problem *problem) {
    return in_whole_chunks(fmin(problem->blocks->order, sqrt(2 * (double)problem->constraint_count)) + 2);
}

int first_columns(const Problem *problem) {
    return in_whole_chunks(FIRST_COLUMNS * sqrt(problem->blocks->order));
}

/* Adds numbers of this mean square to the columns from `first` on. They do not depend on the ranks. */
static void seed_columns(const Spheres *spheres, int seed, int first, double square) {
    const Tall *tall = &spheres->tall;
    const RowPattern *pattern = tall->pattern;
    for (int64_t row = 0; row < pattern->rows.count; row++) {
        for (int k = first * pattern->parts; k < tall->width; k++) {
            const uint64_t bits =
                hash_integer(hash_integer(1 + (uint64_t)seed, k), pattern->rows.first + row);
            spheres->u[row * tall->width + tall_place(tall, k / pattern->parts, k % pattern->parts)] +=
                sqrt(12 * square) * ((double)(bits >> 11) * 0x1p-53 - 0.5);
        }
    }
}

Status columns_start(const FixedDiagonal *form, const BlockFactor *factor, bool is_exact, Spheres *spheres) {
    const Range rows = form->pattern.rows;
    const int64_t width = (int64_t)factor->columns * factor->parts;
    TRY(spheres_create(
        form, width > 0 ? in_whole_chunks(factor->columns + !is_exact) : first_columns(form->problem),
        spheres));
    for (int64_t row = 0; row < rows.count; row++) {
        const double root = sqrt(form->fixings[rows.first + row].value);
        for (int k = 0; k < width; k++) {
            spheres->u[row * spheres->tall.width +
                       tall_place(&spheres->tall, k / factor->parts, k % factor->parts)] =
                factor->values[(rows.first + row) * width + k] / root;
        }
    }
    seed_columns(spheres, 0, 0, 1e-30); /* no row may be zero */
    seed_columns(spheres, 0, factor->columns, is_exact ? 0 : NEW_COLUMN);
    return OK;
}

/* Leaves U as it is. `turned` and `sizes` get what tall_turn_to_pivots() gives, and `rows` the weight rows.
 */
static Status turn(const Spheres *spheres, double *rows, double *turned, double *sizes) {
    const Tall *tall = &spheres->tall;
    const int row_count = rows ? spheres->form->side_count : 0;
    array_copy(tall->length, spheres->u, spheres->model.residual);
    array_copy((int64_t)row_count * tall->width, spheres->weight_rows, rows);
    return tall_turn_to_pivots(tall, spheres->model.residual, rows, row_count, turned, sizes);
}

static int count_above(const double *sizes, int count, double bound) {
    while (count > 0 && sizes[count - 1] <= bound) {
        count--;
    }
    return count;
}

static Status resize(Spheres *spheres, int columns, const double *u, const double *weight_rows) {
    const Spheres old = *spheres;
    spheres_destroy(spheres);
    TRY(spheres_create(old.form, columns, spheres));
    const int64_t width = spheres->tall.width;
    const int64_t kept = MIN(width, old.tall.width);
    for (int64_t row = 0; row < old.form->pattern.rows.count; row++) {
        array_copy(kept, u + row * old.tall.width, spheres->u + row * width);
    }
    for (int64_t k = 0; k < old.form->side_count; k++) {
        array_copy(kept, weight_rows + k * old.tall.width, spheres->weight_rows + k * width);
        spheres->weights[k] = old.weights[k];
    }
    spheres->penalty = old.penalty;
    return OK;
}

Status columns_fit(Spheres *spheres, Growth growth, ColumnHistory *history, bool *has_grown) {
    const FixedDiagonal *form = spheres->form;
    SCOPED(pool_release) Pool pool = {.context = form->pattern.context};
    const int old = spheres->tall.columns;
    double *turned = tall_new(&pool, &spheres->tall, false);
    double *rows = NEW(&pool, double, ((int64_t)form->side_count * spheres->tall.width));
    double *sizes = NEW(&pool, double, old);
    TRY(agree(pool.context));
    TRY(turn(spheres, rows, turned, sizes));
    const int used = count_above(sizes, old, IDLE_COLUMN);
    const bool grows = growth == GROW_NOW || (growth == GROW_IF_FULL && sizes[old - 1] > NEEDED_COLUMN);
    const int wanted = grows ? MIN(most_columns(form->problem), in_whole_chunks(1.25 * used + 2))
                             : in_whole_chunks(used + 2);
    const int columns = grows ? MAX(old, wanted) : MIN(old, MAX(history->least, wanted));
    *has_grown = columns > old || growth == GROW_NOW;
    if (columns == old && !*has_grown) {
        return OK;
    }
    TRY(resize(spheres, columns, turned, rows));
    if (*has_grown) {
        history->least = columns;
        seed_columns(spheres, ++history->seed, used, NEW_COLUMN);
    }
    spheres_evaluate(spheres);
    return OK;
}

Status columns_to_factor(const Spheres *spheres, Entries *factor) {
    const Tall *tall = &spheres->tall;
    const RowPattern *pattern = tall->pattern;
    SCOPED(pool_release) Pool pool = {.context = pattern->context};
    double *turned = spheres->model.image;
    double *sizes = NEW(&pool, double, tall->columns);
    TRY(agree(pool.context));
    TRY(turn(spheres, NULL, turned, sizes));
    const int columns = MIN(count_above(sizes, tall->columns, EMPTY_COLUMN), (int)pattern->rows.total);
    for (int64_t i = 0; i < pattern->rows.count; i++) {
        const int32_t row = (int32_t)(pattern->rows.first + i);
        const double root = sqrt(spheres->form->fixings[row].value);
        for (int k = 0; k < columns * pattern->parts; k++) {
            const int column = k / pattern->parts;
            const int part = k % pattern->parts;
            const double value = root * turned[i * tall->width + tall_place(tall, column, part)];
            entries_append(pool.context, factor, (Entry){0, OBJECTIVE, row, column, value, .part = part});
        }
    }
    return agree(pool.context);
}
