#include "linalg/precise/dense.h"

#include "base/rates.h"

#include <math.h>

void view_copy(const Arithmetic *a, int rows, int columns, View from, View to) {
    for (int j = 0; j < columns; j++) {
        if (from.down == a->words) {
            numbers_copy(a, rows, view_from(from, 0, j).at, view_from(to, 0, j).at);
        } else {
            a->copy_strided(a, rows, view_from(from, 0, j).at, from.down, view_from(to, 0, j).at);
        }
    }
}

void dense_mirror(const Arithmetic *a, int order, Word *x) {
    const View view = view_of(a, x, order, FULL);
    for (int j = 1; j < order; j++) {
        a->copy_strided(a, j, view_from(view, j, 0).at, view.across, view_from(view, 0, j).at);
    }
}

void dense_symmetrise(const Arithmetic *a, int order, const Word *x, Word *out) {
    const View view = view_of(a, x, order, FULL);
    const Scalar half = scalar_of(a, 0.5);
    for (int j = 0; j < order; j++) {
        const Word *diagonal = view_from(view, j, j).at;
        Word *column = out + (diagonal - x);
        a->copy_strided(a, order - j, diagonal, view.across, column);
        a->add(a, order - j, 1, diagonal, column, column);
        a->scale(a, order - j, half.at, column, column);
    }
    dense_mirror(a, order, out);
}

double product_cost(const Arithmetic *a, double rows, double columns, double inner) {
    const double cut = rows * inner * ceil(columns / a->block) + columns * inner * ceil(rows / a->block);
    return a->call_cost + a->term_cost * rows * columns * inner +
           a->entry_cost * (cut + 2 * rows * columns * ceil(inner / a->inner_block));
}

static Product part_of(const Product *p, Interval rows, Interval columns, Interval inner) {
    return (Product){rows.end - rows.first,
                     columns.end - columns.first,
                     inner.end - inner.first,
                     view_from(p->a, rows.first, inner.first),
                     view_from(p->b, columns.first, inner.first),
                     view_from(p->c, rows.first, columns.first),
                     p->sign,
                     p->tops ? p->tops + columns.first : NULL,
                     p->top_shift + rows.first};
}

/* Returns the first of some nearly equal parts of the interval, none of which is longer than `most`. */
static Interval first_part(int first, int end, int most) {
    enum {
        ALIGNMENT = 16
    };
    const int parts = MAX(1, (end - first + most - 1) / most);
    const int length = ((end - first + parts - 1) / parts + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return (Interval){first, MIN(end, first + length)};
}

static void add_columns(const Arithmetic *a, const Product *p, Interval own) {
    /* dgemm forms all of a block, so narrower ones follow the edge of a triangle more closely. */
    const bool has_edge = p->tops || p->c.triangle == LOWER || p->b.triangle != FULL;
    const int width =
        has_edge && a->bits == DOUBLE_BITS ? MAX(32, MIN(a->block, p->columns / 128 * 16)) : a->block;
    for (Interval j = first_part(own.first, own.end, width); j.first < j.end;
         j = first_part(j.end, own.end, width)) {
        for (Interval i = first_part(product_top(p, j.first), p->rows, a->block); i.first < i.end;
             i = first_part(i.end, p->rows, a->block)) {
            const Interval inner = product_inner(p, i, j);
            for (Interval k = first_part(inner.first, inner.end, a->inner_block); k.first < k.end;
                 k = first_part(k.end, inner.end, a->inner_block)) {
                const Product part = part_of(p, i, j, k);
                a->multiply_block(a, &part);
            }
        }
    }
}

static double terms_of_column(const Product *p, int j) {
    const Interval rows = {MIN(p->rows, product_top(p, j)), p->rows};
    const Interval inner = product_inner(p, rows, (Interval){j, j + 1});
    return (double)(rows.end - rows.first) * MAX(1, inner.end - inner.first);
}

/* Gives each rank consecutive columns with about equal work. Returns false if the messages would cost more
 * than that saves. */
static bool share_columns(Engine engine, const Product *p, int *first, int *counts) {
    const int ranks = engine.group->size;
    double terms = 0;
    for (int j = 0; j < p->columns; j++) {
        terms += terms_of_column(p, j);
    }
    const double saving = terms * engine.a->term_cost * (1 - 1.0 / ranks);
    if (saving < 2 * COST_HOP * log2(ranks) + COST_SENT_WORD * p->rows * p->columns * engine.a->words) {
        return false;
    }
    double done = 0;
    for (int rank = 0, j = 0; rank < ranks; rank++) {
        first[rank] = j;
        for (; j < p->columns && (done < terms * (rank + 1) / ranks || rank == ranks - 1); j++) {
            done += terms_of_column(p, j);
        }
        counts[rank] = j - first[rank];
    }
    return true;
}

/* A rank clears only its own columns, since it gets the others whole. */
static void run_product(Engine engine, const Product *product, bool clears) {
    int *first = engine.cuts;
    int *counts = engine.group ? first + engine.group->size : NULL;
    const bool is_shared = engine.group && share_columns(engine, product, first, counts);
    const int rank = is_shared ? engine.group->rank : 0;
    const Interval own =
        is_shared ? (Interval){first[rank], first[rank] + counts[rank]} : (Interval){0, product->columns};
    if (clears) {
        numbers_zero(engine.a, (int64_t)product->rows * (own.end - own.first),
                     view_from(product->c, 0, own.first).at);
    }
    add_columns(engine.a, product, own);
    if (is_shared) {
        comm_share_rows(engine.group,
                        (WordRows){product->c.at, product->rows * engine.a->words, product->c.across}, first,
                        counts);
    }
}

void dense_add_product(Engine engine, Product product) {
    run_product(engine, &product, false);
}

void dense_product(Engine engine, int rows, int columns, int inner, View a, View b, View c) {
    run_product(engine, &(Product){rows, columns, inner, a, b, c, .sign = 1}, true);
}

/* Both eliminations are recursive halvings, unrolled. Once j columns are done, the last `span` of them update
 * as many next ones, where `span` is the largest power of two that divides j. */
static int span_after(int done) {
    return done & -done;
}

/* Below this many columns, a matrix product costs more than its arithmetic. */
static int least_span(const Arithmetic *a) {
    return a->bits > QUAD_DOUBLE_BITS ? 4 : 8;
}

/* Takes from column j of x what the columns since the last product give it. */
static void finish_column(const Arithmetic *a, int rows, int j, View l, View x) {
    static const Scalar zero;
    Scalar factor;
    for (int k = j - j % least_span(a); k < j; k++) {
        a->add(a, 1, -1, view_from(l, j, k).at, zero.at, factor.at);
        a->add_multiple(a, rows, factor.at, view_from(x, 0, k).at, view_from(x, 0, j).at);
    }
}

/* Returns false unless it is positive. */
static bool raise_pivot(const Arithmetic *a, PivotFloors floors, int j, Word *pivot) {
    Scalar excess;
    if (floors.least) {
        a->add(a, 1, -1, number_at(a, floors.least, j), pivot, excess.at);
        floors.was_raised[j] = number_value(a, excess.at) < 0;
        numbers_copy(a, floors.was_raised[j], number_at(a, floors.least, j), pivot);
    }
    return number_value(a, pivot) > 0;
}

bool dense_cholesky(Engine engine, int order, View x, PivotFloors floors) {
    const Arithmetic *a = engine.a;
    x.triangle = FULL;
    for (int j = 0; j < order; j++) {
        if (j > 0 && j % least_span(a) == 0) {
            const int span = span_after(j);
            const View done = view_from(x, j, j - span);
            View next = view_from(x, j, j);
            next.triangle = LOWER;
            next.diagonal = 0;
            dense_add_product(engine,
                              (Product){order - j, MIN(span, order - j), span, done, done, next, .sign = -1});
        }
        finish_column(a, order - j, j, x, view_from(x, j, 0));
        Word *pivot = view_from(x, j, j).at;
        Scalar factor;
        if (!raise_pivot(a, floors, j, pivot)) {
            return false;
        }
        a->root(a, pivot, factor.at);
        a->invert(a, 1, factor.at, factor.at);
        a->scale(a, order - j, factor.at, pivot, pivot);
    }
    return true;
}

void dense_divide(Engine engine, int rows, int order, View l, View x) {
    const Arithmetic *a = engine.a;
    l.triangle = FULL;
    for (int j = 0; j < order; j++) {
        if (j > 0 && j % least_span(a) == 0) {
            const int span = span_after(j);
            dense_add_product(engine, (Product){x.triangle == UPPER ? j : rows, MIN(span, order - j), span,
                                                view_from(x, 0, j - span), view_from(l, j, j - span),
                                                view_from(x, 0, j), .sign = -1});
        }
        const int height = x.triangle == UPPER ? j + 1 : rows;
        Word *column = view_from(x, 0, j).at;
        finish_column(a, height, j, l, x);
        Scalar factor;
        a->invert(a, 1, view_from(l, j, j).at, factor.at);
        a->scale(a, height, factor.at, column, column);
    }
}
