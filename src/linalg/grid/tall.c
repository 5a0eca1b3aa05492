#include "linalg/grid/tall.h"

#include "base/array.h"
#include "base/comm/index_set.h"

#include <math.h>

Status row_pattern_link(Pool *pool, RowPattern *pattern) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const Range rows = pattern->rows;
    const int64_t count = pattern->start[rows.count];
    int32_t *keys = NEW(&scratch, int32_t, count);
    int *ranks = NEW(&scratch, int, MIN(count, rows.total));
    int32_t *foreign = NULL;
    TRY(agree(pool->context));
    for (int64_t k = 0; k < count; k++) {
        keys[k] = pattern->index[k] / rows.width == pool->context->rank ? -1 : pattern->index[k];
    }
    list_distinct(&scratch, rows.total, count, keys, &foreign, &pattern->copies);
    TRY(agree(pool->context));
    for (int64_t k = 0; k < count; k++) {
        pattern->index[k] = (int32_t)(keys[k] < 0 ? pattern->index[k] - rows.first : rows.count + keys[k]);
    }
    for (int64_t i = 0; i < pattern->copies; i++) {
        ranks[i] = foreign[i] / (int32_t)rows.width;
        foreign[i] %= (int32_t)rows.width;
    }
    return scatter_create(pool, pattern->copies, ranks, foreign, &pattern->scatter);
}

Tall tall_make(Pool *pool, const RowPattern *pattern, int columns) {
    const int width = columns * pattern->parts;
    return (Tall){pattern, columns, width, pattern->rows.count * width,
                  NEW(pool, double, (pattern->scatter.served_count * width))};
}

double *tall_new(Pool *pool, const Tall *tall, bool is_multiplied) {
    return NEW(pool, double, tall->length + (is_multiplied ? tall->pattern->copies * tall->width : 0));
}

void tall_fetch(const Tall *tall, double *x) {
    scatter_fetch_rows(&tall->pattern->scatter, tall->width, x, x + tall->length, tall->buffer);
}

/* For `span` doubles of each row, which is a constant. */
INLINED void multiply_span(const Tall *tall, int span, int64_t row, const double *values, const double *x,
                           double *out) {
    const RowPattern *pattern = tall->pattern;
    double sums[3 * LANES] = {0};
    for (int64_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
        row_add(span, values[k], x + (int64_t)pattern->index[k] * tall->width, sums);
    }
    row_set(span, 1, sums, out);
}

INLINED void multiply_complex_chunk(const Tall *tall, int64_t row, const double *values, const double *x,
                                    double *out) {
    const RowPattern *pattern = tall->pattern;
    double sums[2 * LANES] = {0};
    for (int64_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
        const double *from = x + (int64_t)pattern->index[k] * tall->width;
        row_add(2 * LANES, values[2 * k], from, sums);
        row_add(LANES, -values[2 * k + 1], from + LANES, sums);
        row_add(LANES, values[2 * k + 1], from, sums + LANES);
    }
    row_set(2 * LANES, 1, sums, out);
}

FOR_EACH_CPU static void cloned_tall_multiply(const Tall *tall, const double *values, const double *x,
                                              double *out) {
    const RowPattern *pattern = tall->pattern;
    for (int64_t row = 0; row < pattern->rows.count; row++, out += tall->width) {
        int k = 0;
        for (; pattern->parts == 2 && k < tall->width; k += 2 * LANES) {
            multiply_complex_chunk(tall, row, values, x + k, out + k);
        }
        for (; k + 3 * LANES <= tall->width; k += 3 * LANES) {
            multiply_span(tall, 3 * LANES, row, values, x + k, out + k);
        }
        if (k + 2 * LANES == tall->width) {
            multiply_span(tall, 2 * LANES, row, values, x + k, out + k);
        } else if (k < tall->width) {
            multiply_span(tall, LANES, row, values, x + k, out + k);
        }
    }
    pattern->context->flops +=
        2.0 * (double)pattern->start[pattern->rows.count] * tall->width * pattern->parts;
}

void tall_multiply(const Tall *tall, const double *values, const double *x, double *out) {
    cloned_tall_multiply(tall, values, x, out);
}

/* The longest row of any rank, with norm 1, and then i times it. Returns the square of its length. */
FOR_EACH_CPU static double find_pivot(const Tall *tall, const double *x, double *pivot) {
    Context *context = tall->pattern->context;
    const int width = tall->width;
    double longest = 0;
    for (const double *row = x; row < x + tall->length; row += width) {
        const double square = tall_row_dot(width, row, row);
        if (square > longest) {
            longest = square;
            array_combine(width, 1 / sqrt(square), row, 0, row, pivot);
        }
    }
    const double most = comm_max(context, longest);
    comm_broadcast(context, pivot, (size_t)width * sizeof *pivot,
                   (int)comm_min(context, longest == most ? context->rank : context->size));
    for (int k = 0; tall->pattern->parts == 2 && k < width; k++) {
        pivot[width + k] = k / LANES % 2 == 0 ? -pivot[k + LANES] : pivot[k - LANES];
    }
    return most;
}

/* Moves what the rows have of the pivot into a column of `out`. */
FOR_EACH_CPU static void take_pivot(const Tall *tall, const double *pivot, int column, int64_t length,
                                    double *x, double *out) {
    for (int64_t first = 0; first < length; first += tall->width) {
        for (int part = 0; part < tall->pattern->parts; part++) {
            const double *direction = pivot + (int64_t)part * tall->width;
            const double share = tall_row_dot(tall->width, x + first, direction);
            tall_row_add(tall->width, -share, direction, x + first);
            out[first + tall_place(tall, column, part)] = share;
        }
    }
}

Status tall_turn_to_pivots(const Tall *tall, double *x, double *others, int other_count, double *out,
                           double *sizes) {
    SCOPED(pool_release) Pool pool = {.context = tall->pattern->context};
    const int64_t other_length = (int64_t)other_count * tall->width;
    double *pivot = NEW(&pool, double, 2 * (int64_t)tall->width);
    double *rest = NEW(&pool, double, other_length);
    TRY(agree(pool.context));
    array_copy(other_length, others, rest);
    array_zero(other_length, others);
    array_zero(tall->length, out);
    array_zero(tall->columns, sizes);
    for (int column = 0; column < tall->columns; column++) {
        const double size = find_pivot(tall, x, pivot);
        if (!(size > 1e-24 * sizes[0])) { /* the rest is rounding */
            break;
        }
        sizes[column] = size;
        take_pivot(tall, pivot, column, tall->length, x, out);
        take_pivot(tall, pivot, column, other_length, rest, others);
    }
    return OK;
}
