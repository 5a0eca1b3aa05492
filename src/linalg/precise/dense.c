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

/* The middle row stands for all. */
static double terms_of_column(int count, const Product *products, int j) {
    double terms = 0;
    for (const Product *p = products; p < products + count; p++) {
        const int top = MIN(p->rows, product_top(p, j));
        const int middle = top + (p->rows - top) / 2;
        const Interval inner = product_inner(p, (Interval){middle, middle + 1}, (Interval){j, j + 1});
        terms += (double)(p->rows - top) * MAX(1, inner.end - inner.first);
    }
    return terms;
}

typedef struct {
    Interval own;
    bool is_shared;
} Division;

/* Gives each rank consecutive columns of the products, with about equal work. All ranks get all columns if
 * the messages would cost more than that saves. */
static Division divide_columns(Engine engine, int count, const Product *products) {
    const Product *last = &products[count - 1];
    const int ranks = engine.group ? engine.group->size : 1;
    double terms = 0;
    for (int j = 0; ranks > 1 && j < last->columns; j++) {
        terms += terms_of_column(count, products, j);
    }
    const double saving = terms * engine.a->term_cost * (1 - 1.0 / ranks);
    if (ranks == 1 || saving <= 2 * COST_HOP * log2(ranks) +
                                    COST_SENT_WORD * last->rows * last->columns * engine.a->words) {
        return (Division){{0, last->columns}, false};
    }
    int *first = engine.cuts;
    int *counts = first + ranks;
    double done = 0;
    for (int rank = 0, j = 0; rank < ranks; rank++) {
        first[rank] = j;
        for (; j < last->columns && (done < terms * (rank + 1) / ranks || rank == ranks - 1); j++) {
            done += terms_of_column(count, products, j);
        }
        counts[rank] = j - first[rank];
    }
    const int rank = engine.group->rank;
    return (Division){{first[rank], first[rank] + counts[rank]}, true};
}

static void share_result(Engine engine, Division division, int rows, View c) {
    if (division.is_shared) {
        comm_share_rows(engine.group, (WordRows){c.at, rows * engine.a->words, c.across}, engine.cuts,
                        engine.cuts + engine.group->size);
    }
}

static void clear_columns(const Arithmetic *a, int rows, Interval columns, View c) {
    numbers_zero(a, (int64_t)rows * (columns.end - columns.first), view_from(c, 0, columns.first).at);
}

void dense_add_product(Engine engine, Product product) {
    const Division division = divide_columns(engine, 1, &product);
    add_columns(engine.a, &product, division.own);
    share_result(engine, division, product.rows, product.c);
}

/* A column of each product may depend on the same column of the one before. Only the last is made whole. */
static void run_products(Engine engine, int count, const Product *products) {
    const Division division = divide_columns(engine, count, products);
    for (const Product *p = products; p < products + count; p++) {
        clear_columns(engine.a, p->rows, division.own, p->c);
        add_columns(engine.a, p, division.own);
    }
    share_result(engine, division, products[count - 1].rows, products[count - 1].c);
}

void dense_product(Engine engine, int rows, int columns, int inner, View a, View b, View c) {
    run_products(engine, 1, &(Product){rows, columns, inner, a, b, c, .sign = 1});
}

/* The lower triangle of an upper triangular matrix times T needs only that of T. */
void dense_sandwich(Engine engine, int order, View left, const Word *u, View right, View out, Word *work) {
    const Arithmetic *a = engine.a;
    const Triangle needed = left.triangle == UPPER ? out.triangle : FULL;
    const Product products[] = {
        {order, order, order, view_of(a, u, order, FULL), right, view_of(a, work, order, needed), .sign = 1},
        {order, order, order, left, transposed(view_of(a, work, order, FULL)), out, .sign = 1}};
    run_products(engine, COUNT_OF(products), products);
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

void dense_divide(const Arithmetic *a, int rows, int order, View l, View x) {
    l.triangle = FULL;
    for (int j = 0; j < order && rows > 0; j++) {
        const int height = x.triangle == UPPER ? MIN(rows, j + 1) : rows;
        if (j > 0 && j % least_span(a) == 0) {
            const int span = span_after(j);
            dense_add_product((Engine){.a = a},
                              (Product){x.triangle == UPPER ? MIN(rows, j) : rows, MIN(span, order - j), span,
                                        view_from(x, 0, j - span), view_from(l, j, j - span),
                                        view_from(x, 0, j), .sign = -1});
        }
        Word *column = view_from(x, 0, j).at;
        finish_column(a, height, j, l, x);
        Scalar factor;
        a->invert(a, 1, view_from(l, j, j).at, factor.at);
        a->scale(a, height, factor.at, column, column);
    }
}

/* A column of the inverse is a row of I l^-', and costs as that of a product of two triangles does. */
void dense_invert_factor(Engine engine, int order, View l, Word *out, Word *work) {
    const Arithmetic *a = engine.a;
    const View inverse = view_of(a, out, order, LOWER);
    const Division division = divide_columns(
        engine, 1, &(Product){order, order, order, l, transposed(inverse), inverse, .sign = 1});
    const int first = division.own.first;
    const int count = division.own.end - first;
    const View rows = view_of(a, work, count, UPPER);
    const Scalar one = scalar_of(a, 1);
    numbers_zero(a, (int64_t)count * (order - first), work);
    for (int i = 0; i < count; i++) {
        numbers_copy(a, 1, one.at, view_from(rows, i, i).at);
    }
    dense_divide(a, count, order - first, view_from(l, first, first), rows);
    clear_columns(a, order, division.own, inverse);
    view_copy(a, order - first, count, transposed(rows), view_from(inverse, first, first));
    share_result(engine, division, order, inverse);
}
