/* Arithmetic on the unrounded sum of a few doubles, each far smaller than the one before. A file that has
 * defined WORDS and NAME(f) includes this to get multiword_arithmetic(); see elementwise.h.
 *
 * Nothing branches, so the loops run in vector registers. An operation's error is a few units of the last
 * word of its operands. That relies on fma(), and on the compiler contracting nothing else. */
#include "base/simd.h"
#include "linalg/precise/arithmetic.h"

#include <math.h>
#include <string.h>

#define UNROLLED _Pragma("GCC unroll 4")
#define VECTORISED _Pragma("omp simd")

typedef struct {
    double words[WORDS];
} Multiword;

INLINED Multiword load(const Word *x) {
    Multiword own;
    UNROLLED for (int i = 0; i < WORDS; i++) {
        own.words[i] = ((const double *)x)[i];
    }
    return own;
}

/* This is Knuth's TwoSum. It adds x to the sum, and returns what that has lost. */
INLINED double add_exactly(double x, double *sum) {
    const double before = *sum;
    *sum += x;
    const double of_x = *sum - before;
    return (before - (*sum - of_x)) + (x - of_x);
}

/* Adds a double that is about as small as this word, or smaller. */
INLINED void deposit(int word, double x, Multiword *sum) {
    UNROLLED for (int i = 0; i < WORDS - 1; i++) {
        x = i >= word ? add_exactly(x, &sum->words[i]) : x;
    }
    sum->words[WORDS - 1] += x;
}

INLINED void deposit_product(Multiword x, Multiword y, Multiword *sum) {
    UNROLLED for (int i = 0; i < WORDS; i++) {
        UNROLLED for (int j = 0; j < WORDS; j++) {
            if (i + j < WORDS - 1) {
                const double product = x.words[i] * y.words[j];
                deposit(i + j, product, sum);
                deposit(i + j + 1, fma(x.words[i], y.words[j], -product), sum);
            } else if (i + j == WORDS - 1) {
                sum->words[WORDS - 1] = fma(x.words[i], y.words[j], sum->words[WORDS - 1]);
            }
        }
    }
}

/* Each sweep from the last word settles one more. The first is made twice, as the leading words may cancel.
 */
INLINED void store(Multiword x, Word *out) {
    UNROLLED for (int sweep = WORDS > 2 ? -1 : 0; sweep < WORDS - 1; sweep++) {
        UNROLLED for (int i = WORDS - 1; i > 0; i--) {
            x.words[i] = i > sweep ? add_exactly(x.words[i], &x.words[i - 1]) : x.words[i];
        }
    }
    UNROLLED for (int i = 0; i < WORDS; i++) {
        ((double *)out)[i] = x.words[i];
    }
}

INLINED void put_double(const Arithmetic *a, double value, Word *out) {
    (void)a;
    UNROLLED for (int i = 0; i < WORDS; i++) {
        out[i].real = i == 0 ? value : 0;
    }
}

INLINED double get_double(const Arithmetic *a, const Word *x) {
    (void)a;
    return load(x).words[0] + load(x).words[1];
}

INLINED void put_sum(const Arithmetic *a, int sign, const Word *x, const Word *y, Word *out) {
    (void)a;
    Multiword sum = load(y);
    UNROLLED for (int i = 0; i < WORDS; i++) {
        deposit(i, sign * load(x).words[i], &sum);
    }
    store(sum, out);
}

INLINED void put_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    (void)a;
    Multiword sum = {{0}};
    deposit_product(load(x), load(y), &sum);
    store(sum, out);
}

INLINED void add_product(const Arithmetic *a, const Word *x, const Word *y, Word *out) {
    (void)a;
    Multiword sum = load(out);
    deposit_product(load(x), load(y), &sum);
    store(sum, out);
}

/* y += factor (target - uv). With the right factor this is a step of Newton's method that gains a word. */
INLINED void correct(double factor, const Word *target, const Word *u, const Word *v, Word *y) {
    Word error[WORDS];
    Word weight[WORDS];
    put_product(NULL, u, v, error);
    put_sum(NULL, -1, error, target, error);
    put_double(NULL, factor, weight);
    add_product(NULL, weight, error, y);
}

INLINED void put_inverse(const Arithmetic *a, const Word *x, Word *out) {
    const double rough = 1 / get_double(a, x);
    Word one[WORDS];
    Word inverse[WORDS];
    put_double(a, 1, one);
    put_double(a, rough, inverse);
    for (int step = 1; step < WORDS; step++) {
        correct(rough, one, x, inverse, inverse);
    }
    memcpy(out, inverse, sizeof inverse);
}

#define ROOM WORDS
#define SUMS (2 * (int64_t)LANES)
#define KERNEL(f) FOR_EACH_CPU static void NAME(f)
#include "linalg/precise/elementwise.h"
#include "linalg/precise/multiword_product.h"

KERNEL(root)(const Arithmetic *a, const Word *x, Word *out) {
    const double rough = sqrt(get_double(a, x));
    Word root[WORDS];
    put_double(a, rough, root);
    for (int step = 1; step < WORDS && rough > 0; step++) {
        correct(0.5 / rough, x, root, root, root);
    }
    memcpy(out, root, sizeof root);
}

static void from_mpfr(const Arithmetic *a, mpfr_srcptr x, Word *out) {
    (void)a;
    MPFR_DECL_INIT(rest, (mpfr_prec_t)WORDS * 64);
    mpfr_set(rest, x, MPFR_RNDN);
    for (int i = 0; i < WORDS; i++) {
        out[i].real = mpfr_get_d(rest, MPFR_RNDN);
        mpfr_sub_d(rest, rest, out[i].real, MPFR_RNDN);
    }
}

static void to_mpfr(const Arithmetic *a, const Word *x, mpfr_ptr out) {
    (void)a;
    mpfr_set_d(out, x[WORDS - 1].real, MPFR_RNDN);
    for (int i = WORDS - 2; i >= 0; i--) {
        mpfr_add_d(out, out, x[i].real, MPFR_RNDN);
    }
}

/* The costs are those of double-doubles, times the factor. */
static Arithmetic multiword_arithmetic(double factor) {
    return with_loops(
        (Arithmetic){.bits = WORDS * DOUBLE_BITS,
                     .sure_bits = WORDS * DOUBLE_BITS - BITS_LOST_IN_A_WORD * (WORDS - 1),
                     .words = WORDS,
                     .scalar_cost = 60 * factor,
                     .streamed_cost = 25 * factor,
                     .term_cost = 9 * factor,
                     .entry_cost = 40 * factor,
                     .call_cost = 1e4 * factor,
                     .block = BLOCK,
                     .inner_block = INNER_BLOCK,
                     .scratch_bytes = (int64_t)sizeof(double) * WORDS * (HEIGHT + BLOCK) * INNER_BLOCK,
                     .from_mpfr = from_mpfr,
                     .to_mpfr = to_mpfr,
                     .root = NAME(root),
                     .multiply_block = NAME(multiply_block)});
}
