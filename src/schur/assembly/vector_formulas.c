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

/* Takes their entries out of the incidence's counts, as the piece will. */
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

static double task_cost(const Piece *piece, int constraint) {
    const SchurForm form = piece->form;
    const double later = piece->count - constraint;
    if (!piece->pairs) {
        return cost_of(1, later * (1 + IN_A_COLUMN * (double)(form.height + form.terms)));
    }
    const double entries = (double)(piece->start[constraint + 1] - piece->start[constraint]);
    const double heavy = piece->heavy.count - piece->heavy.before[constraint];
    double products = piece->term_border < 0 ? form.terms * later : 0;
    for (int64_t k = piece->start[constraint]; k < piece->start[constraint + 1]; k++) {
        products += (double)(piece->by_coordinate.end[piece->pairs[k].p] - piece->pairs[k].q);
    }
    return is_heavy_in(piece, constraint) ? cost_of(0, products + (double)form.height * (1 + BY_BLAS * heavy))
                                          : cost_of(entries, products + entries * heavy);
}

static int64_t length_of_images(const Piece *piece) {
    return (int64_t)piece->count * (piece->form.terms + 1);
}

static int64_t work_length(const Piece *piece) {
    return length_of_images(piece) +
           MIN(STRIP, piece->heavy.count) * (piece->form.height + piece->heavy.count);
}

static void add_one(Sink *sink, int row, int column, double value) {
    sink->add(sink, (Contribution){column, &row, &value, 1, 1, 1});
}

/* But for that of two heavy constraints. */
static void add_diagonal_part(const Piece *piece, const double *h, int j, Sink *sink) {
    const ByCoordinate *index = &piece->by_coordinate;
    const Heavy *heavy = &piece->heavy;
    const int later_heavy = is_heavy_in(piece, j) ? 0 : heavy->count - heavy->before[j];
    for (const Pair *pair = piece->pairs + piece->start[j]; pair < piece->pairs + piece->start[j + 1];
         pair++) {
        const int border = index->border[pair->p];
        const int later = (int)(index->end[pair->p] - pair->q);
        if (later_heavy > 0) {
            sink->add(sink, (Contribution){piece->columns[j], heavy->columns + heavy->before[j],
                                           heavy->values + heavy->before[j] + (int64_t)pair->p * heavy->count,
                                           1, later_heavy, pair->weight * h[pair->p]});
        }
        if (border < 0 && later > 0) {
            sink->add(sink, (Contribution){piece->columns[j], index->columns + pair->q,
                                           index->values + pair->q, 1, later, pair->weight * h[pair->p]});
        }
        if (border < 0) {
            continue;
        }
        add_one(sink, border, piece->columns[j], pair->weight * sqrt(h[pair->p]));
        if (later == 1) { /* once for each coordinate */
            add_one(sink, border, border, -1);
        }
    }
}

/* For some heavy constraints, by their ascending numbers among those. */
static void add_heavy_strip(const Piece *piece, const double *h, const int *strip, int width, double *work,
                            Sink *sink) {
    const Heavy *heavy = &piece->heavy;
    const int64_t length = piece->form.height;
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
        sink->add(sink, (Contribution){heavy->columns[i], heavy->columns + i,
                                       product + (int64_t)k * rows + (i - strip[0]), 1, heavy->count - i, 1});
    }
}

static void add_heavy_part(const Piece *piece, const double *h, int first, int end, double *work,
                           Sink *sink) {
    int strip[STRIP] = {0};
    for (int task = first, width = 0; task < end; task++) {
        strip[width] = piece->heavy.before[piece->tasks[task]];
        width += is_heavy_in(piece, piece->tasks[task]);
        if (width == STRIP || (width > 0 && task == end - 1)) {
            add_heavy_strip(piece, h, strip, width, work, sink);
            width = 0;
        }
    }
}

/* The terms are those of a second-order cone. */
FOR_EACH_CPU static void run_tiny(const Piece *piece, Factors factors, int first, int end, double *work,
                                  Sink *sink) {
    const int count = piece->count;
    const double *h = factors.left[0];
    double *plus = work;
    double *minus = plus + count;
    double *column = minus + count;
    row_set(count, factors.left[1][0], piece->heavy.values, plus);
    row_set(count, factors.left[2][0], piece->heavy.values, minus);
    for (int64_t p = 1; p < piece->form.height; p++) {
        row_add(count, factors.left[1][p], piece->heavy.values + p * count, plus);
        row_add(count, factors.left[2][p], piece->heavy.values + p * count, minus);
    }
    for (int task = first; task < end; task++) {
        const int j = piece->tasks[task];
        row_set(count - j, plus[j], plus + j, column);
        row_add(count - j, -minus[j], minus + j, column);
        for (int64_t p = 0; p < piece->form.height; p++) {
            const double *a = piece->heavy.values + p * count + j;
            row_add(a[0] != 0 ? count - j : 0, h[p] * a[0], a, column);
        }
        sink->add(sink, (Contribution){piece->columns[j], piece->columns + j, column, 1, count - j, 1});
    }
}

/* `images` holds Au for each term, and then room for a column. */
static void add_terms(const Piece *piece, SchurForm form, double *images, int j, Sink *sink) {
    const int64_t count = piece->count;
    double *column = images + form.terms * count;
    array_zero(piece->term_border < 0 ? count - j : 0, column);
    for (int term = 0; term < form.terms; term++) {
        const double sign = term < form.terms - form.negative_terms ? 1 : -1;
        const double *image = images + term * count + j;
        if (piece->term_border < 0) {
            array_add(count - j, sign * image[0], image, column);
            continue;
        }
        add_one(sink, piece->term_border + term, piece->columns[j], image[0]);
        if (j == count - 1) {
            add_one(sink, piece->term_border + term, piece->term_border + term, -sign);
        }
    }
    if (piece->term_border < 0) {
        sink->add(sink,
                  (Contribution){piece->columns[j], piece->columns + j, column, 1, piece->count - j, 1});
    }
}

static void run(const Piece *piece, Factors factors, int first, int end, double *work, Sink *sink) {
    const SchurForm form = piece->form;
    if (!piece->pairs) {
        run_tiny(piece, factors, first, end, work, sink);
        return;
    }
    if (piece->heavy.count > 0) {
        add_heavy_part(piece, factors.left[0], first, end, work + length_of_images(piece), sink);
    }
    for (int term = 0; term < form.terms; term++) {
        const double *u = factors.left[form.diagonals + term];
        for (int i = piece->tasks[first]; i < piece->count; i++) {
            double sum = 0;
            for (int64_t k = piece->start[i]; k < piece->start[i + 1]; k++) {
                sum += piece->pairs[k].weight * u[piece->pairs[k].p];
            }
            work[(int64_t)term * piece->count + i] = sum;
        }
    }
    for (int task = first; task < end; task++) {
        if (form.diagonals > 0) {
            add_diagonal_part(piece, factors.left[0], piece->tasks[task], sink);
        }
        if (form.terms > 0) {
            add_terms(piece, form, work, piece->tasks[task], sink);
        }
    }
}

const SchurKernel VECTOR_KERNEL = {predict, build_vector_piece, task_cost, work_length, run, NULL};
