/* Numbers of one width, and the kernels on arrays of them. The widths are one to four doubles, and beyond
 * them MPFR's numbers with any count of limbs. A number is plain data that can be copied or sent, and zero
 * bytes are 0. Every function is local unless marked collective. */
#ifndef LINALG_PRECISE_ARITHMETIC_H
#define LINALG_PRECISE_ARITHMETIC_H

#include "base/pool.h"

#include <mpfr.h>

enum {
    DOUBLE_BITS = 53,
    DOUBLE_DOUBLE_BITS = 106,
    QUAD_DOUBLE_BITS = 212,
    MOST_BITS = 4096,
    GUARD_BITS = 128, /* A check may be so much wider than what it checks. */
    MOST_WORDS = 1 + (MOST_BITS + GUARD_BITS) / 64,
};

/* A number is a run of these. */
typedef union {
    double real;
    int64_t head;
    mp_limb_t limb;
} Word;

typedef enum {
    FULL,
    LOWER,
    UPPER,
} Triangle;

/* A matrix inside an array. The strides count words, and one of them is the length of a number. */
typedef struct {
    Word *at;
    int64_t down;
    int64_t across;
    Triangle triangle; /* A factor holds zeros outside it. Of a result, only this part is wanted. */
    int diagonal;      /* The triangle's edge is where the column less the row is this. */
} View;

/* This stands for c += sign a b'. The numbers of a column of c are consecutive. */
typedef struct {
    int rows;
    int columns;
    int inner;
    View a;
    View b;
    View c;
    int sign;
    /* If there are tops, column j of c is wanted from row tops[j] - top_shift down. They ascend. */
    const int *tops;
    int top_shift;
} Product;

/* Row i has the values and indices from start[i] up to start[i + 1]. */
typedef struct {
    int64_t count;
    const int64_t *start;
    const int32_t *index;
    const Word *values;
} SparseRows;

typedef struct Arithmetic Arithmetic;

/* Where an operation has an `out` that is not added to, it may be one of the operands. */
struct Arithmetic {
    int bits;
    int sure_bits; /* A sum of products is right to so many bits of its terms. */
    int words;

    /* The costs are those of rates.h. The last three add up to that of a matrix product. */
    double scalar_cost;   /* This is for a multiply-add on numbers that an index picks. */
    double streamed_cost; /* This is for one on consecutive numbers. */
    double term_cost;
    double entry_cost;
    double call_cost;

    int block;       /* multiply_block() takes no more rows or columns, */
    int inner_block; /* and no longer an inner index. */
    int64_t scratch_bytes;
    void *scratch;

    void (*from_doubles)(const Arithmetic *a, int64_t n, const Word *doubles, Word *out);
    /* Only 0 becomes 0. */
    void (*to_doubles)(const Arithmetic *a, int64_t n, const Word *x, Word *doubles);
    void (*from_mpfr)(const Arithmetic *a, mpfr_srcptr x, Word *out);
    void (*to_mpfr)(const Arithmetic *a, const Word *x, mpfr_ptr out);

    /* out = y + sign x */
    void (*add)(const Arithmetic *a, int64_t n, int sign, const Word *x, const Word *y, Word *out);
    /* out += factor x */
    void (*add_multiple)(const Arithmetic *a, int64_t n, const Word *factor, const Word *x, Word *out);
    void (*scale)(const Arithmetic *a, int64_t n, const Word *factor, const Word *x, Word *out);
    void (*multiply)(const Arithmetic *a, int64_t n, const Word *x, const Word *y, Word *out);
    /* out = 1 / x */
    void (*invert)(const Arithmetic *a, int64_t n, const Word *x, Word *out);
    void (*root)(const Arithmetic *a, const Word *x, Word *out);
    /* out += x'y */
    void (*add_dot)(const Arithmetic *a, int64_t n, const Word *x, const Word *y, Word *out);

    /* out[i] is the number that starts i * stride words into x. */
    void (*copy_strided)(const Arithmetic *a, int64_t n, const Word *x, int64_t stride, Word *out);
    /* out[i] = x[index[i]] */
    void (*gather)(const Arithmetic *a, int64_t n, const Word *x, const int32_t *index, Word *out);
    /* out[i] = x[first[i]] + x[second[i]] */
    void (*gather_sums)(const Arithmetic *a, int64_t n, const Word *x, const int32_t *first,
                        const int32_t *second, Word *out);
    /* out[i] += x[first[i]] y[second[i]] + x[second[i]] y[first[i]] */
    void (*add_cross_products)(const Arithmetic *a, int64_t n, const Word *x, const Word *y,
                               const int32_t *first, const int32_t *second, Word *out);
    /* out[index[i]] += factor x[i], where the indices differ. A factor of NULL stands for 1. */
    void (*add_scattered)(const Arithmetic *a, int64_t n, const Word *factor, const Word *x,
                          const int32_t *index, Word *out);
    /* out[places[i]] += (row i) x */
    void (*add_row_dots)(const Arithmetic *a, SparseRows rows, const Word *x, const int32_t *places,
                         Word *out);

    void (*multiply_block)(const Arithmetic *a, const Product *product);
};

/* Returns the narrowest arithmetic with so many bits, without its scratch. It cannot multiply matrices. */
Arithmetic arithmetic_with(int bits);

/* This one has its scratch. */
Arithmetic arithmetic_make(Pool *pool, int bits);

/* These are the kinds. */
Arithmetic double_arithmetic(void);
Arithmetic double_double_arithmetic(void);
Arithmetic triple_double_arithmetic(void);
Arithmetic quad_double_arithmetic(void);
Arithmetic multiple_arithmetic(int bits);

/* Returns a strict bound on the error of a sum of so many products, as a share of their magnitudes. */
double rounding_bound(const Arithmetic *a, double count);

/* Returns how many decimal digits give a number back. */
int decimal_digits_of(int bits);

/* Returns how many bits keep so many digits apart. */
int bits_for_digits(int digits);

static inline Word *number_at(const Arithmetic *a, const Word *array, int64_t index) {
    return (Word *)array + index * a->words;
}

Word *numbers_make(Pool *pool, const Arithmetic *a, int64_t n);
void numbers_zero(const Arithmetic *a, int64_t n, Word *x);
void numbers_copy(const Arithmetic *a, int64_t n, const Word *x, Word *out);
void numbers_convert(const Arithmetic *from, int64_t n, const Word *x, const Arithmetic *to, Word *out);

/* Sets doubles to the magnitudes of numbers, times a factor. */
void numbers_magnitudes(const Arithmetic *a, int64_t n, const Word *x, double factor, Word *doubles);

/* MPI's handles for a number, and for a sum of them. */
typedef struct {
    MPI_Datatype number;
    MPI_Op sum;
} Summation;

Summation summation_open(const Arithmetic *a);
void summation_close(Summation *summation);

/* Collective. The sum over the ranks is in place, and has the same bits on each. */
void numbers_sum(Context *context, const Arithmetic *a, int64_t n, Word *x);

/* One number, as a value. */
typedef struct {
    Word at[MOST_WORDS];
} Scalar;

Scalar scalar_of(const Arithmetic *a, double value);
Scalar scalar_power_of_two(const Arithmetic *a, int exponent);
Scalar scalar_at(const Arithmetic *a, const Word *array, int64_t index);
Scalar scalar_dot(const Arithmetic *a, int64_t n, const Word *x, const Word *y);
Scalar scalar_sum(const Arithmetic *a, Scalar x, Scalar y);
Scalar scalar_difference(const Arithmetic *a, Scalar x, Scalar y);
Scalar scalar_product(const Arithmetic *a, Scalar x, Scalar y);
Scalar scalar_multiple(const Arithmetic *a, double factor, Scalar x);
Scalar scalar_inverse(const Arithmetic *a, Scalar x);
Scalar scalar_root(const Arithmetic *a, Scalar x);

/* These two round to a double. */
double number_value(const Arithmetic *a, const Word *x);
double scalar_ratio(const Arithmetic *a, Scalar x, Scalar y);

static inline View view_from(View view, int64_t row, int64_t column) {
    view.at += row * view.down + column * view.across;
    view.diagonal += (int)(row - column);
    return view;
}

/* Returns the first row of a column of c that is wanted. */
static inline int product_top(const Product *product, int column) {
    if (product->tops) {
        return MAX(0, product->tops[column] - product->top_shift);
    }
    return product->c.triangle == LOWER ? MAX(0, column - product->c.diagonal) : 0;
}

typedef struct {
    int first;
    int end;
} Interval;

/* Returns the part of the inner index that counts for these rows and columns of c. It may be reversed. */
static inline Interval product_inner(const Product *product, Interval rows, Interval columns) {
    Interval inner = {0, product->inner};
    const View *factors[] = {&product->a, &product->b};
    for (int i = 0; i < 2; i++) {
        const Interval own = i == 0 ? rows : columns;
        if (factors[i]->triangle == LOWER) {
            inner.end = MIN(inner.end, own.end + factors[i]->diagonal);
        } else if (factors[i]->triangle == UPPER) {
            inner.first = MAX(inner.first, own.first + factors[i]->diagonal);
        }
    }
    return inner;
}

#endif
