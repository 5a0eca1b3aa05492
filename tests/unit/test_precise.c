/* Every width of arithmetic against MPFR at a far greater one, on seeded numbers of very different sizes. */
#include "harness.h"

#include "io/numeral.h"
#include "linalg/precise/cyclic.h"
#include "model/term_sums.h"

#include <math.h>
#include <string.h>

static const int WIDTHS[] = {53, 106, 159, 212, 256, 320, 1024, 4096};

enum {
    EXACT_BITS = MOST_BITS + 256
};

/* The number fills its width. */
static void draw(const Arithmetic *a, int exponent, Word *x) {
    MPFR_DECL_INIT(value, EXACT_BITS);
    mpfr_set_d(value, random_between(0.1, 10), MPFR_RNDN);
    mpfr_sqrt(value, value, MPFR_RNDN);
    mpfr_mul_2si(value, value, exponent, MPFR_RNDN);
    mpfr_setsign(value, value, random_below(2), MPFR_RNDN);
    a->from_mpfr(a, value, x);
}

/* Returns the error of `sum` as start + sign x'y, over the magnitudes of those terms, in units of the last
 * sure bit. The strides count words. */
static double error_of_sum(const Arithmetic *a, const Word *start, int sign, int count, const Word *x,
                           int64_t x_stride, const Word *y, int64_t y_stride, const Word *sum) {
    MPFR_DECL_INIT(exact, EXACT_BITS);
    MPFR_DECL_INIT(first, EXACT_BITS);
    MPFR_DECL_INIT(second, EXACT_BITS);
    a->to_mpfr(a, start, exact);
    double terms = fabs(mpfr_get_d(exact, MPFR_RNDN)) + 1e-300;
    for (int k = 0; k < count; k++) {
        a->to_mpfr(a, x + k * x_stride, first);
        a->to_mpfr(a, y + k * y_stride, second);
        mpfr_mul(first, first, second, MPFR_RNDN);
        (sign > 0 ? mpfr_add : mpfr_sub)(exact, exact, first, MPFR_RNDN);
        terms += fabs(mpfr_get_d(first, MPFR_RNDN));
    }
    a->to_mpfr(a, sum, first);
    mpfr_sub(exact, exact, first, MPFR_RNDN);
    mpfr_mul_2si(exact, exact, a->sure_bits, MPFR_RNDN);
    return fabs(mpfr_get_d(exact, MPFR_RNDN)) / terms;
}

static double error_of_term(const Arithmetic *a, Scalar start, int sign, Scalar x, Scalar y, Scalar sum) {
    return error_of_sum(a, start.at, sign, 1, x.at, 0, y.at, 0, sum.at);
}

/* Some differences cancel one word or several, and are then used again. */
static void check_scalars(const Arithmetic *a) {
    const Scalar zero = scalar_of(a, 0);
    const Scalar one = scalar_of(a, 1);
    for (int round = 0; round < 100; round++) {
        Scalar x;
        Scalar y;
        draw(a, random_below(200) - 100, x.at);
        draw(a, (int)ilogb(number_value(a, x.at)) - random_below(MIN(a->bits, 220) - 20), y.at);
        const Scalar sum = scalar_sum(a, x, y);
        const Scalar small = scalar_difference(a, sum, x);
        const Scalar square = scalar_product(a, small, small);
        CHECK_SMALL(error_of_term(a, x, 1, y, one, sum), 1);
        CHECK_SMALL(error_of_term(a, sum, -1, x, one, small), 1);
        CHECK_SMALL(error_of_term(a, zero, 1, small, small, square), 1);
        CHECK_SMALL(error_of_term(a, zero, 1, small, scalar_inverse(a, small), one), 1);
        CHECK_SMALL(error_of_term(a, zero, 1, scalar_root(a, square), scalar_root(a, square), square), 1);
        CHECK_SMALL(fabs(number_value(a, small.at) / number_value(a, y.at) - 1), 1e-3);
    }
}

static Word *draw_many(Pool *pool, const Arithmetic *a, int count) {
    Word *x = numbers_make(pool, a, count);
    for (int i = 0; i < count; i++) {
        draw(a, random_below(8), number_at(a, x, i));
    }
    return x;
}

static void check_loops(Pool *pool, const Arithmetic *a) {
    enum {
        COUNT = 75
    };
    const Word *x = draw_many(pool, a, COUNT);
    const Word *y = draw_many(pool, a, COUNT);
    Word *picked = numbers_make(pool, a, COUNT);
    Word *out = numbers_make(pool, a, COUNT);
    int32_t first[COUNT];
    int32_t second[COUNT];
    for (int i = 0; i < COUNT; i++) {
        first[i] = (7 * i + 3) % COUNT;
        second[i] = random_below(COUNT);
    }
    const Scalar zero = scalar_of(a, 0);
    CHECK_SMALL(error_of_sum(a, zero.at, 1, COUNT, x, a->words, y, a->words, scalar_dot(a, COUNT, x, y).at),
                1);
    a->gather(a, COUNT, y, second, picked);
    a->add_row_dots(a, (SparseRows){1, (int64_t[]){0, COUNT}, second, x}, y, first, out);
    CHECK_SMALL(
        error_of_sum(a, zero.at, 1, COUNT, x, a->words, picked, a->words, number_at(a, out, first[0])), 1);
    numbers_zero(a, COUNT, out);
    numbers_copy(a, COUNT, y, picked);
    a->add_cross_products(a, COUNT, x, y, first, second, out);
    a->add_scattered(a, COUNT, y, x, first, picked);
    for (int i = 0; i < COUNT; i++) {
        const int64_t step = (second[i] - first[i]) * (int64_t)a->words;
        CHECK_SMALL(error_of_sum(a, zero.at, 1, 2, number_at(a, x, first[i]), step,
                                 number_at(a, y, second[i]), -step, number_at(a, out, i)),
                    1);
        CHECK_SMALL(error_of_sum(a, number_at(a, y, first[i]), 1, 1, y, 0, number_at(a, x, i), 0,
                                 number_at(a, picked, first[i])),
                    1);
    }
}

/* Its rows and its inner index are in very different units, and some of its numbers are 0 or short. */
static View draw_factor(Pool *pool, const Arithmetic *a, int rows, int inner, int direction,
                        Triangle triangle) {
    const bool is_transposed = random_below(2);
    View view = view_of(a, numbers_make(pool, a, (int64_t)rows * inner), is_transposed ? inner : rows, FULL);
    view = is_transposed ? transposed(view) : view;
    view.triangle = triangle;
    for (int i = 0; i < rows; i++) {
        for (int k = triangle == UPPER ? i : 0; k < (triangle == LOWER ? MIN(i + 1, inner) : inner); k++) {
            const int exponent = triangle == FULL ? i % 7 * 20 + direction * (k % 5) * 30 : 0;
            Word *x = view_from(view, i, k).at;
            draw(a, exponent, x);
            if (random_below(10) == 0 && inner > 30) {
                a->from_doubles(a, 1, &(Word){ldexp(random_below(3), exponent)}, x);
            }
        }
    }
    return view;
}

/* A sliced product's error is relative to the largest numbers of two rows, so the triangles are left in one
 * unit. */
static void check_product(Pool *pool, Engine engine, int size, Triangle triangle) {
    const Arithmetic *a = engine.a;
    const int rows = 1 + random_below(size);
    const int columns = 1 + random_below(size);
    const int inner = 1 + random_below(size);
    const View left = draw_factor(pool, a, rows, inner, triangle == FULL, triangle);
    const View right = draw_factor(pool, a, columns, inner, triangle == FULL ? -1 : 0, FULL);
    const Word *before = draw_many(pool, a, rows * columns);
    const View c =
        view_of(a, numbers_make(pool, a, (int64_t)rows * columns), rows, random_below(2) ? LOWER : FULL);
    const int sign = random_below(2) ? 1 : -1;
    numbers_copy(a, (int64_t)rows * columns, before, c.at);
    dense_add_product(engine, (Product){rows, columns, inner, left, right, c, .sign = sign});
    double worst = 0;
    for (int sample = 0; sample < 100; sample++) {
        const int i = sample == 0 ? rows - 1 : random_below(rows);
        const int j = random_below(c.triangle == LOWER ? MIN(i + 1, columns) : columns);
        worst = fmax(worst, error_of_sum(a, number_at(a, before, i + j * rows), sign, inner,
                                         view_from(left, i, 0).at, left.across, view_from(right, j, 0).at,
                                         right.across, view_from(c, i, j).at));
    }
    CHECK_SMALL(worst, triangle == FULL ? 2 : 30);
}

/* M = BB' + I on the grid of all ranks, with two right-hand sides. */
static void check_cyclic(Context *context, Pool *pool, const Arithmetic *a, int order) {
    CyclicGrid grid = cyclic_grid_open(context);
    Cyclic m = cyclic_make(pool, &grid, a, order);
    const View b = view_of(a, draw_many(pool, a, 3 * order), order, FULL);
    const View whole = view_of(a, numbers_make(pool, a, (int64_t)order * order), order, FULL);
    const Word *sides = draw_many(pool, a, 2 * order);
    Word *x = numbers_make(pool, a, 2 * (int64_t)order);
    dense_product((Engine){.a = a}, order, order, 3, b, b, whole);
    for (int i = 0; i < order; i++) {
        a->add(a, 1, 1, scalar_of(a, 1e4).at, view_from(whole, i, i).at, view_from(whole, i, i).at);
    }
    for (int j = 0; j < m.layout.columns; j++) {
        for (int i = 0; i < m.layout.rows; i++) {
            numbers_copy(
                a, 1, view_from(whole, cycle_global(m.layout.down, i), cycle_global(m.layout.across, j)).at,
                view_from(m.entries, i, j).at);
        }
    }
    bool *was_raised = NEW(pool, bool, order);
    CHECK(cyclic_cholesky(&m, (PivotFloors){numbers_make(pool, a, order), was_raised}));
    CHECK(!memchr(was_raised, true, (size_t)order));
    numbers_copy(a, 2 * (int64_t)order, sides, x);
    cyclic_solve(&m, x);
    cyclic_solve(&m, number_at(a, x, order));
    for (int i = 0; i < 2 * order; i += 5) {
        CHECK_SMALL(error_of_sum(a, scalar_of(a, 0).at, 1, order, view_from(whole, 0, i % order).at, a->words,
                                 number_at(a, x, i - i % order), a->words, number_at(a, sides, i)),
                    100);
    }
    cyclic_grid_close(&grid);
}

static void check_numerals(Context *context) {
    static const char *const CASES[][2] = {
        {"0.1", "1.000000000000000000000000000000000000000e-01"},
        {"-.5D+3", "-5.000000000000000000000000000000000000000e+02"},
        {"+1.25-102", "1.250000000000000000000000000000000000000e-102"},
        {"314356183087923162040257062815924224e-20", "3.143561830879231620402570628159242240000e+15"},
        {"0.000000000000000000001000000000000000000000000000007",
         "1.000000000000000000000000000007000000000e-21"},
        {"1000000000000000000000000000000000000001.", "1.000000000000000000000000000000000000001e+39"},
        {"1e-400", "1.000000000000000000000000000000000000000e-400"},
        {"1e-99999999999999999999", "0"},
        {"-0.0e999999", "0"},
    };
    for (int i = 0; i < COUNT_OF(CASES); i++) {
        SCOPED(entries_free) Entries terms = {0};
        char text[LONGEST_DECIMAL];
        name_case("the numeral %s", CASES[i][0]);
        const Numeral numeral = {.text = {CASES[i][0], CASES[i][0] + strlen(CASES[i][0])}};
        CHECK(append_numeral(context, (Entry){.value = 1}, numeral, &terms) == OK);
        text[format_terms(text, terms.items, terms.count, 40)] = '\0';
        CHECK(strcmp(text, CASES[i][1]) == 0);
    }
}

static void check_round_trip(Context *context, const Arithmetic *a) {
    for (int round = 0; round < 20; round++) {
        SCOPED(entries_free) Entries terms = {0};
        Scalar x;
        Scalar back;
        draw(a, random_below(800) - 400, x.at);
        CHECK(append_number(context, (Entry){0}, a, x.at, decimal_digits_of(a->bits), &terms) == OK);
        sum_terms(a, terms.items, terms.count, back.at);
        CHECK_SMALL(error_of_sum(a, x.at, 1, 0, NULL, 0, NULL, 0, back.at), 0.125);
    }
}

/* The ranks decide alike only if a sum has the same bits on each. */
static void check_sum_of_ranks(Context *context, Pool *pool, const Arithmetic *a) {
    static const int COUNT = 200;
    const size_t bytes = (size_t)COUNT * (size_t)a->words * sizeof(Word);
    Word *sums = numbers_make(pool, a, COUNT);
    Word *of_first = numbers_make(pool, a, COUNT);
    for (int i = 0; i < COUNT; i++) {
        draw(a, random_below(60) - 30, number_at(a, sums, i));
    }
    a->scale(a, COUNT, scalar_root(a, scalar_of(a, 2 + context->rank)).at, sums, sums);
    numbers_sum(context, a, COUNT, sums);
    memcpy(of_first, sums, bytes);
    comm_broadcast(context, of_first, bytes, 0);
    CHECK(memcmp((const char *)of_first, (const char *)sums, bytes) == 0);
}

void run_tests(Context *context, Pool *pool) {
    check_numerals(context);
    for (int k = 0; k < COUNT_OF(WIDTHS); k++) {
        const Arithmetic a = arithmetic_make(pool, WIDTHS[k]);
        const Engine engine = {&a, context, NEW(pool, int, 2 * (int64_t)context->size)};
        const int size = a.bits <= 256 ? 300 : 40;
        name_case("%d bits", a.bits);
        check_scalars(&a);
        check_loops(pool, &a);
        check_round_trip(context, &a);
        check_sum_of_ranks(context, pool, &a);
        for (Triangle triangle = FULL; triangle <= UPPER; triangle++) {
            check_product(pool, engine, 12, triangle);
            check_product(pool, engine, size, triangle);
        }
        check_cyclic(context, pool, &a, 1);
        check_cyclic(context, pool, &a, size / 2 + 7);
    }
}
