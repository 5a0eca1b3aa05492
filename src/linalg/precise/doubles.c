/* Plain doubles as an Arithmetic. They take the first steps, and the work that needs few digits. */
#include "linalg/precise/arithmetic.h"

#include "base/simd.h"
#include "linalg/fortran.h"

#include <math.h>
#include <string.h>

INLINED void put_double(const Arithmetic *a, double value, Word *out) {
    (void)a;
    *(double *)out = value;
}

INLINED double get_double(const Arithmetic *a, const Word *x) {
    (void)a;
    return *(const double *)x;
}

INLINED void put_sum(const Arithmetic *a, int sign, const Word *x, const Word *y, Word *out) {
    put_double(a, get_double(a, y) + sign * get_double(a, x), out);
}

INLINED void put_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    put_double(a, get_double(a, x) * get_double(a, y), out);
}

INLINED void add_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    put_double(a, get_double(a, out) + get_double(a, x) * get_double(a, y), out);
}

INLINED void put_inverse(const Arithmetic *a, const Word *x, Word *out) {
    put_double(a, 1 / get_double(a, x), out);
}

#define WORDS 1
#define ROOM 1
#define SUMS ((int64_t)LANES)
#define NAME(f) f##_of_doubles
#define KERNEL(f) FOR_EACH_CPU static void NAME(f)
#define VECTORISED _Pragma("omp simd")
#include "linalg/precise/elementwise.h"

static void put_root(const Arithmetic *a, const Word *x, Word *out) {
    put_double(a, sqrt(x->real), out);
}

static void from_mpfr(const Arithmetic *a, mpfr_srcptr x, Word *out) {
    put_double(a, mpfr_get_d(x, MPFR_RNDN), out);
}

static void to_mpfr(const Arithmetic *a, const Word *x, mpfr_ptr out) {
    mpfr_set_d(out, get_double(a, x), MPFR_RNDN);
}

/* BLAS wants a long enough stride even where there is no second column. A stride is an order, so it fits. */
static int stride_of(View view, int rows, int columns) {
    return (int)(view.down == 1 ? MAX(view.across, rows) : MAX(view.down, columns));
}

static void multiply_block(const Arithmetic *a, const Product *p) {
    (void)a;
    const int strides[] = {stride_of(p->a, p->rows, p->inner), stride_of(p->b, p->columns, p->inner),
                           stride_of(p->c, p->rows, p->columns)};
    dgemm_(p->a.down == 1 ? "N" : "T", p->b.down == 1 ? "T" : "N", &p->rows, &p->columns, &p->inner,
           fortran_number(false, p->sign), p->a.at, &strides[0], p->b.at, &strides[1],
           fortran_number(false, 1), p->c.at, &strides[2], 1, 1);
}

Arithmetic double_arithmetic(void) {
    return with_loops((Arithmetic){.bits = DOUBLE_BITS,
                                   .sure_bits = DOUBLE_BITS - 3,
                                   .words = WORDS,
                                   .scalar_cost = 40,
                                   .streamed_cost = 10,
                                   .term_cost = 2,
                                   .entry_cost = 10,
                                   .call_cost = 5e3,
                                   .block = 256,
                                   .inner_block = 512,
                                   .from_mpfr = from_mpfr,
                                   .to_mpfr = to_mpfr,
                                   .root = put_root,
                                   .multiply_block = multiply_block});
}
