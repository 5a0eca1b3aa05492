/* M = A (diag(h) + the sum of +-uu') A' for a vector block: one coordinate at a time, and then the terms. */
#include "schur/kernel.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

static double cost_of(double entries, double products) {
    return COST_VECTOR_ENTRY * entries + COST_VECTOR_PRODUCT * products;
}

static void predict(const Incidence *incidence, const Entries *entries, BlockLoad *load) {
    (void)entries;
    const SchurForm form = incidence->form;
    double products = 0;
    for (int row = 0; row < incidence->spec.order && form.diagonals > 0; row++) {
        const double met = (double)incidence->met[row];
        load->borders += met > incidence->dense_count;
        products += met > incidence->dense_count ? met : met * (met + 1) / 2;
    }
    if (incidence->whole) { /* the terms are added in contiguous columns, four products at a time */
        products += form.terms * (load->products / 4);
    } else {
        load->borders += form.terms;
        load->positive_borders = form.negative_terms;
        load->products = products;
    }
    load->cost = cost_of(load->entries, products);
}

static double task_cost(const Piece *piece, int constraint) {
    const SchurForm form = piece->form;
    double products = piece->term_border < 0 ? (double)form.terms * (piece->count - constraint) : 0;
    for (int64_t k = piece->start[constraint]; k < piece->start[constraint + 1]; k++) {
        products += (double)(piece->by_coordinate.end[piece->pairs[k].p] - piece->pairs[k].q);
    }
    return cost_of((double)(piece->start[constraint + 1] - piece->start[constraint]), products);
}

static int64_t work_length(const Piece *piece) {
    return (int64_t)piece->count * (piece->form.terms + 1);
}

static void add_one(Sink *sink, int row, int column, double value) {
    sink->add(sink, (Contribution){column, &row, &value, 1, 1, 1});
}

static void add_diagonal_part(const Piece *piece, const double *h, int j, Sink *sink) {
    const ByCoordinate *index = &piece->by_coordinate;
    for (const Pair *pair = piece->pairs + piece->start[j]; pair < piece->pairs + piece->start[j + 1];
         pair++) {
        const int border = index->border[pair->p];
        const int later = (int)(index->end[pair->p] - pair->q);
        if (border < 0) {
            sink->add(sink, (Contribution){piece->columns[j], index->columns + pair->q,
                                           index->values + pair->q, 1, later, pair->weight * h[pair->p]});
            continue;
        }
        add_one(sink, border, piece->columns[j], pair->weight * sqrt(h[pair->p]));
        if (later == 1) { /* once for each coordinate */
            add_one(sink, border, border, -1);
        }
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

const SchurKernel VECTOR_KERNEL = {predict, build_vector_piece, task_cost, work_length, run};
