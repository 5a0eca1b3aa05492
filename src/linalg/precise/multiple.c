/* MPFR's numbers as an Arithmetic. */
#include "linalg/precise/multiple.h"

#include <float.h>
#include <math.h>

static void put_double(const Arithmetic *a, double value, Word *out) {
    Register result;
    mpfr_set_d(register_open(a, &result), value, MPFR_RNDN);
    register_put(a, &result, out);
}

/* The lowest bit of the first limb stands for all the others, so the result is rounded once. */
static double get_double(const Arithmetic *a, const Word *x) {
    static const double signs[] = {0, 1, -1, NAN};
    const int64_t exponent = MAX(DBL_MIN_EXP, MIN(exponent_of(x), DBL_MAX_EXP + 1));
    return signs[kind_of(x)] * ldexp((double)(x[a->words - 1].limb | 1), (int)exponent - 64);
}

static void put_sum(const Arithmetic *a, int sign, const Word *x, const Word *y, Word *out) {
    if (x->head == 0 && out == y) {
        return;
    }
    mpfr_t first;
    mpfr_t second;
    Register result;
    multiple_open(a, y, first);
    multiple_open(a, x, second);
    (sign > 0 ? mpfr_add : mpfr_sub)(register_open(a, &result), first, second, MPFR_RNDN);
    register_put(a, &result, out);
}

INLINED void find_product(const Arithmetic *a, const Word *x, const Word *y, Register *product) {
    mpfr_t first;
    mpfr_t second;
    multiple_open(a, x, first);
    multiple_open(a, y, second);
    mpfr_mul(register_open(a, product), first, second, MPFR_RNDN);
}

static void put_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    Register product;
    find_product(a, x, y, &product);
    register_put(a, &product, out);
}

static void add_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    if (x->head != 0 && y->head != 0) {
        Register sum;
        mpfr_t before;
        find_product(a, x, y, &sum);
        multiple_open(a, out, before);
        mpfr_add(sum.number, sum.number, before, MPFR_RNDN);
        register_put(a, &sum, out);
    }
}

static void put_inverse(const Arithmetic *a, const Word *x, Word *out) {
    mpfr_t view;
    Register result;
    multiple_open(a, x, view);
    mpfr_ui_div(register_open(a, &result), 1, view, MPFR_RNDN);
    register_put(a, &result, out);
}

static void put_root(const Arithmetic *a, const Word *x, Word *out) {
    mpfr_t view;
    Register result;
    multiple_open(a, x, view);
    mpfr_sqrt(register_open(a, &result), view, MPFR_RNDN);
    register_put(a, &result, out);
}

#define WORDS a->words
#define ROOM MOST_WORDS
#define SUMS INT64_C(1)
#define NAME(f) f
#define KERNEL(f) static void f
#define VECTORISED
#include "linalg/precise/elementwise.h"

static void from_mpfr(const Arithmetic *a, mpfr_srcptr x, Word *out) {
    Register result;
    mpfr_set(register_open(a, &result), x, MPFR_RNDN);
    register_put(a, &result, out);
}

static void to_mpfr(const Arithmetic *a, const Word *x, mpfr_ptr out) {
    mpfr_t view;
    multiple_open(a, x, view);
    mpfr_set(out, view, MPFR_RNDN);
}

Arithmetic multiple_arithmetic(int bits) {
    const int limbs = (bits + 63) / 64;
    const double cost = 2500 + 30.0 * limbs * limbs;
    return with_sliced_product(with_loops((Arithmetic){.bits = 64 * limbs,
                                                       .sure_bits = 64 * limbs - 12,
                                                       .words = 1 + limbs,
                                                       .scalar_cost = cost,
                                                       .streamed_cost = cost,
                                                       .from_mpfr = from_mpfr,
                                                       .to_mpfr = to_mpfr,
                                                       .root = put_root}));
}
