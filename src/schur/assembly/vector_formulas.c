/* M = A (diag(h) + the sum of +-uu') A' for a vector block: one coordinate at a time, but a dense product for
 * the heavy constraints; and then the terms. */
#include "schur/assembly/formulas.h"

#include "base/array.h"
#include "base/rates.h"
#include "base/simd.h"
#include "linalg/dense/blas.h"

#include <math.h>

enum {
    STRIP = 64 /* heavy columns of one product */
};

/* What a product counts for, beside one that is added to M alone, if it is in a contiguous column, or by
 * BLAS. */
static const double IN_A_COLUMN = 0.25;
static const double BY_BLAS = 0.08;

static double cost_of(double entries, double products) {
    return COST_VECTOR_ENTRY * entries + COST_VECTOR_PRODUCT * products;
}

/* Takes their entries out of the incidence's counts, as the block's data will. */
static double count_heavy(const Incidence *incidence, const Entries *entries, double *heavy_entries) {
    double count = 0;
    for (int pass = 0; pass == 0 || (pass == 1 && count >= LEAST_HEAVY_COUNT); pass++) {
        for (int64_t first = incidence->first, end = 0; first < incidence->end; first = end) {
            end = entries_matrix_end(entries, first);
            const bool counts = is_heavy(incidence->form, end - first);
            count += pass == 0 && counts;
            for (int64_t k = first; pass == 1 && counts && k < end; k++) {
                incidence->met[entries->items[k].row]--;
                ++*heavy_entries;
            }
        }
    }
    return count >= LEAST_HEAVY_COUNT ? count : 0;
}

static void predict(const Incidence *incidence, const Entries *entries, BlockLoad *load) {
    const SchurForm form = incidence->form;
    const int length = form.diagonals > 0 ? incidence->spec.order : 0;
    if (is_tiny(form, incidence->constraints, incidence->dense_count)) {
        load->cost = cost_of(load->constraints, load->products * (1 + IN_A_COLUMN * (length + form.terms)));
        return;
    }
    for (int row = 0; row < length; row++) {
        load->borders += (double)incidence->met[row] > incidence->dense_count;
    }
    double heavy_entries = 0;
    const double heavy = load->borders > 0 ? 0 : count_heavy(incidence, entries, &heavy_entries);
    double products = heavy * (heavy + 1) / 2;
    for (int row = 0; row < length; row++) {
        const double met = (double)incidence->met[row];
        products += met > incidence->dense_count ? met : met * ((met + 1) / 2 + heavy);
    }
    load->cost =
        cost_of(load->entries - heavy_entries, products + heavy * length * (1 + BY_BLAS * heavy / 2));
    if (incidence->whole) {
        load->cost += cost_of(0, form.terms * IN_A_COLUMN * load->products);
    } else {
        load->borders += form.terms;
        load->positive_borders = form.negative_terms;
        load->products = products;
    }
}

static double task_cost(const BlockData *block_data, int constraint) {
    const SchurForm form = block_data->form;
    const double later = block_data->count - constraint;
    if (!block_data->pairs) {
        return cost_of(1, later * (1 + IN_A_COLUMN * (double)(form.height + form.terms)));
    }
    const double entries = (double)(block_data->start[constraint + 1] - block_data->start[constraint]);
    const double heavy = block_data->heavy.count - block_data->heavy.before[constraint];
    double products = block_data->term_border < 0 ? form.terms * later : 0;
    for (int64_t k = block_data->start[constraint]; k < block_data->start[constraint + 1]; k++) {
        products += (double)(block_data->by_coordinate.end[block_data->pairs[k].p] - block_data->pairs[k].q);
    }
    return is_heavy_in(block_data, constraint)
               ? cost_of(0, products + (double)form.height * (1 + BY_BLAS * heavy))
               : cost_of(entries, products + entries * heavy);
}

static int64_t length_of_images(const BlockData *block_data) {
    return (int64_t)block_data->count * (block_data->form.terms + 1);
}

static int64_t work_length(const BlockData *block_data) {
    return length_of_images(block_data) +
           MIN(STRIP, block_data->heavy.count) * (block_data->form.height + block_data->heavy.count);
}

static void add_one(AssemblyTarget *target, int row, int column, double value) {
    target->add(target, (Contribution){column, &row, &value, 1, 1, 1});
}

/* But for that of two heavy constraints. */
static void add_diagonal_part(const BlockData *block_data, const double *h, int j, AssemblyTarget *target) {
    const ByCoordinate *index = &block_data->by_coordinate;
    const Heavy *heavy = &block_data->heavy;
    const int later_heavy = is_heavy_in(block_data, j) ? 0 : heavy->count - heavy->before[j];
    for (const Pair *pair = block_data->pairs + block_data->start[j];
         pair < block_data->pairs + block_data->start[j + 1]; pair++) {
        const int border = index->border[pair->p];
        const int later = (int)(index->end[pair->p] - pair->q);
        if (later_heavy > 0) {
            target->add(target,
                        (Contribution){block_data->columns[j], heavy->columns + heavy->before[j],
                                       heavy->values + heavy->before[j] + (int64_t)pair->p * heavy->count, 1,
                                       later_heavy, pair->weight * h[pair->p]});
        }
        if (border < 0 && later > 0) {
            target->add(target, (Contribution){block_data->columns[j], index->columns + pair->q,
                                               index->values + pair->q, 1, later, pair->weight * h[pair->p]});
        }
        if (border < 0) {
            continue;
        }
        add_one(target, border, block_data->columns[j], pair->weight * sqrt(h[pair->p]));
        if (later == 1) { /* This holds once for each coordinate. */
            add_one(target, border, border, -1);
        }
    }
}

/* For some heavy constraints, by their ascending numbers among those. */
static void add_heavy_strip(const BlockData *block_data, const double *h, const int *strip, int width,
                            double *work, AssemblyTarget *target) {
    const Heavy *heavy = &block_data->heavy;
    const int64_t length = block_data->form.height;
    const int rows = heavy->count - strip[0];
    double *product = work + width * length;
    for (int64_t p = 0; p < length; p++) {
        for (int k = 0; k < width; k++) {
            work[k + p * width] = h[p] * heavy->values[strip[k] + p * heavy->count];
        }
    }
    blas_product(rows, width, (int)length, heavy->values + strip[0], heavy->count, work, product);
    for (int k = 0; k < width; k++) {
        const int i = strip[k];
        target->add(target,
                    (Contribution){heavy->columns[i], heavy->columns + i,
                                   product + (int64_t)k * rows + (i - strip[0]), 1, heavy->count - i, 1});
    }
}

static void add_heavy_part(const BlockData *block_data, const double *h, int first, int end, double *work,
                           AssemblyTarget *target) {
    int strip[STRIP] = {0};
    for (int task = first, width = 0; task < end; task++) {
        strip[width] = block_data->heavy.before[block_data->tasks[task]];
        width += is_heavy_in(block_data, block_data->tasks[task]);
        if (width == STRIP || (width > 0 && task == end - 1)) {
            add_heavy_strip(block_data, h, strip, width, work, target);
            width = 0;
        }
    }
}

/* The terms are those of a second-order cone. */
FOR_EACH_CPU static void run_tiny(const BlockData *block_data, Factors factors, int first, int end,
                                  double *work, AssemblyTarget *target) {
    const int count = block_data->count;
    const double *h = factors.left[0];
    double *plus = work;
    double *minus = plus + count;
    double *column = minus + count;
    row_set(count, factors.left[1][0], block_data->heavy.values, plus);
    row_set(count, factors.left[2][0], block_data->heavy.values, minus);
    for (int64_t p = 1; p < block_data->form.height; p++) {
        row_add(count, factors.left[1][p], block_data->heavy.values + p * count, plus);
        row_add(count, factors.left[2][p], block_data->heavy.values + p * count, minus);
    }
    for (int task = first; task < end; task++) {
        const int j = block_data->tasks[task];
        row_set(count - j, plus[j], plus + j, column);
        row_add(count - j, -minus[j], minus + j, column);
        for (int64_t p = 0; p < block_data->form.height; p++) {
            const double *a = block_data->heavy.values + p * count + j;
            row_add(a[0] != 0 ? count - j : 0, h[p] * a[0], a, column);
        }
        target->add(target,
                    (Contribution){block_data->columns[j], block_data->columns + j, column, 1, count - j, 1});
    }
}

/* `images` holds Au for each term, and then room for a column. */
static void add_terms(const BlockData *block_data, SchurForm form, double *images, int j,
                      AssemblyTarget *target) {
    const int64_t count = block_data->count;
    double *column = images + form.terms * count;
    array_zero(block_data->term_border < 0 ? count - j : 0, column);
    for (int term = 0; term < form.terms; term++) {
        const double sign = term < form.terms - form.negative_terms ? 1 : -1;
        const double *image = images + term * count + j;
        if (block_data->term_border < 0) {
            array_add(count - j, sign * image[0], image, column);
            continue;
        }
        add_one(target, block_data->term_border + term, block_data->columns[j], image[0]);
        if (j == count - 1) {
            add_one(target, block_data->term_border + term, block_data->term_border + term, -sign);
        }
    }
    if (block_data->term_border < 0) {
        target->add(target, (Contribution){block_data->columns[j], block_data->columns + j, column, 1,
                                           block_data->count - j, 1});
    }
}

static void run(const BlockData *block_data, Factors factors, int first, int end, double *work,
                AssemblyTarget *target) {
    const SchurForm form = block_data->form;
    if (!block_data->pairs) {
        run_tiny(block_data, factors, first, end, work, target);
        return;
    }
    if (block_data->heavy.count > 0) {
        add_heavy_part(block_data, factors.left[0], first, end, work + length_of_images(block_data), target);
    }
    for (int term = 0; term < form.terms; term++) {
        const double *u = factors.left[form.diagonals + term];
        for (int i = block_data->tasks[first]; i < block_data->count; i++) {
            double sum = 0;
            for (int64_t k = block_data->start[i]; k < block_data->start[i + 1]; k++) {
                sum += block_data->pairs[k].weight * u[block_data->pairs[k].p];
            }
            work[(int64_t)term * block_data->count + i] = sum;
        }
    }
    for (int task = first; task < end; task++) {
        if (form.diagonals > 0) {
            add_diagonal_part(block_data, factors.left[0], block_data->tasks[task], target);
        }
        if (form.terms > 0) {
            add_terms(block_data, form, work, block_data->tasks[task], target);
        }
    }
}

const SchurFormulas VECTOR_FORMULAS = {predict, build_vector_block_data, task_cost, work_length, run, NULL};
