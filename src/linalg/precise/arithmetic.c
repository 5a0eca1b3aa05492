#include "linalg/precise/arithmetic.h"

#include <float.h>
#include <math.h>
#include <string.h>

Arithmetic arithmetic_with(int bits) {
    static Arithmetic (*const OF_DOUBLES[])(void) = {double_arithmetic, double_double_arithmetic,
                                                     triple_double_arithmetic, quad_double_arithmetic};
    return bits <= QUAD_DOUBLE_BITS ? OF_DOUBLES[MAX(0, bits - 1) / DOUBLE_BITS]()
                                    : multiple_arithmetic(bits);
}

Arithmetic arithmetic_make(Pool *pool, int bits) {
    Arithmetic a = arithmetic_with(bits);
    a.scratch = NEW(pool, char, a.scratch_bytes);
    return a;
}

/* The words of a sum of doubles are settled only at its end, so each may grow by the count. The bound stays
 * clear of underflow. */
double rounding_bound(const Arithmetic *a, double count) {
    static const double LEAST_BOUND = 1e-280;
    const double unsettled = a->bits <= QUAD_DOUBLE_BITS ? pow(2 * count * DBL_EPSILON, a->words) : 0;
    return count * fmax(ldexp(1, -a->sure_bits), LEAST_BOUND) + unsettled;
}

int decimal_digits_of(int bits) {
    return 1 + (int)ceil(bits * log10(2));
}

int bits_for_digits(int digits) {
    return (int)ceil(digits * log2(10));
}

Word *numbers_make(Pool *pool, const Arithmetic *a, int64_t n) {
    return pool_allocate(pool, n, (size_t)a->words * sizeof(Word));
}

void numbers_zero(const Arithmetic *a, int64_t n, Word *x) {
    memset(x, 0, (size_t)(n * a->words) * sizeof(Word));
}

void numbers_copy(const Arithmetic *a, int64_t n, const Word *x, Word *out) {
    memmove(out, x, (size_t)(n * a->words) * sizeof(Word));
}

void numbers_convert(const Arithmetic *from, int64_t n, const Word *x, const Arithmetic *to, Word *out) {
    if (from->bits == to->bits) {
        numbers_copy(from, n, x, out);
        return;
    }
    if (from->bits == DOUBLE_BITS) {
        to->from_doubles(to, n, x, out);
        return;
    }
    if (from->bits < to->bits && to->bits <= QUAD_DOUBLE_BITS) {
        numbers_zero(to, n, out);
        for (int64_t i = 0; i < n; i++) {
            numbers_copy(from, 1, number_at(from, x, i), number_at(to, out, i));
        }
        return;
    }
    mp_limb_t limbs[MOST_WORDS];
    mpfr_t between;
    mpfr_custom_init_set(between, MPFR_ZERO_KIND, 0, MAX(from->bits, to->bits), limbs);
    for (int64_t i = 0; i < n; i++) {
        from->to_mpfr(from, number_at(from, x, i), between);
        to->from_mpfr(to, between, number_at(to, out, i));
    }
}

void numbers_magnitudes(const Arithmetic *a, int64_t n, const Word *x, double factor, Word *doubles) {
    a->to_doubles(a, n, x, doubles);
    for (int64_t i = 0; i < n; i++) {
        doubles[i].real = fabs(doubles[i].real) * factor;
    }
}

/* MPI tells an operation only its type, whose size gives the arithmetic. */
static void add_for_mpi(void *x, void *sum, int *count, MPI_Datatype *type) {
    int bytes = 0;
    MPI_Type_size(*type, &bytes);
    const int words = bytes / (int)sizeof(Word);
    const Arithmetic a =
        arithmetic_with(words * DOUBLE_BITS <= QUAD_DOUBLE_BITS ? words * DOUBLE_BITS : 64 * (words - 1));
    /* A sum of several doubles rounds by the order of its operands, which MPI may exchange from rank to rank.
     */
    for (int i = 0; i < *count; i++) {
        const Word *other = number_at(&a, x, i);
        Word *own = number_at(&a, sum, i);
        const bool is_first = memcmp(other, own, (size_t)a.words * sizeof(Word)) < 0;
        a.add(&a, 1, 1, is_first ? other : own, is_first ? own : other, own);
    }
}

Summation summation_open(const Arithmetic *a) {
    Summation summation = {MPI_DOUBLE, MPI_SUM};
    if (a->bits != DOUBLE_BITS) {
        MPI_Type_contiguous(a->words, MPI_UINT64_T, &summation.number);
        MPI_Type_commit(&summation.number);
        MPI_Op_create(add_for_mpi, 1, &summation.sum);
    }
    return summation;
}

void summation_close(Summation *summation) {
    if (summation->sum != MPI_SUM) {
        MPI_Op_free(&summation->sum);
        MPI_Type_free(&summation->number);
    }
}

void numbers_sum(Context *context, const Arithmetic *a, int64_t n, Word *x) {
    if (context->size > 1) {
        SCOPED(summation_close) Summation summation = summation_open(a);
        comm_reduce_as(context, x, n, summation.number, summation.sum);
    }
}

Scalar scalar_of(const Arithmetic *a, double value) {
    Scalar x;
    a->from_doubles(a, 1, &(Word){value}, x.at);
    return x;
}

Scalar scalar_power_of_two(const Arithmetic *a, int exponent) {
    Scalar x;
    MPFR_DECL_INIT(power, DOUBLE_BITS);
    mpfr_set_si_2exp(power, 1, exponent, MPFR_RNDN);
    a->from_mpfr(a, power, x.at);
    return x;
}

Scalar scalar_at(const Arithmetic *a, const Word *array, int64_t index) {
    Scalar x;
    numbers_copy(a, 1, number_at(a, array, index), x.at);
    return x;
}

Scalar scalar_dot(const Arithmetic *a, int64_t n, const Word *x, const Word *y) {
    Scalar sum = scalar_of(a, 0);
    a->add_dot(a, n, x, y, sum.at);
    return sum;
}

Scalar scalar_sum(const Arithmetic *a, Scalar x, Scalar y) {
    a->add(a, 1, 1, y.at, x.at, x.at);
    return x;
}

Scalar scalar_difference(const Arithmetic *a, Scalar x, Scalar y) {
    a->add(a, 1, -1, y.at, x.at, x.at);
    return x;
}

Scalar scalar_product(const Arithmetic *a, Scalar x, Scalar y) {
    a->multiply(a, 1, x.at, y.at, x.at);
    return x;
}

Scalar scalar_multiple(const Arithmetic *a, double factor, Scalar x) {
    return scalar_product(a, scalar_of(a, factor), x);
}

Scalar scalar_inverse(const Arithmetic *a, Scalar x) {
    a->invert(a, 1, x.at, x.at);
    return x;
}

Scalar scalar_root(const Arithmetic *a, Scalar x) {
    a->root(a, x.at, x.at);
    return x;
}

double number_value(const Arithmetic *a, const Word *x) {
    Word value;
    a->to_doubles(a, 1, x, &value);
    return value.real;
}

double scalar_ratio(const Arithmetic *a, Scalar x, Scalar y) {
    return number_value(a, scalar_product(a, x, scalar_inverse(a, y)).at);
}
