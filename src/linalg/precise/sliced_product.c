/* The matrix product in multiple precision, through dgemm, by Ozaki's scheme.
 *
 * Each row of a factor is put in fixed point, and cut into slices of some 21 bits. Products of slices are
 * whole numbers that dgemm sums exactly, and those of equal weight take one call. The error is relative to
 * the rows' largest numbers, so each inner index is first scaled to be alike in both factors. */
#include "linalg/precise/multiple.h"

#include "linalg/fortran.h"

#include <math.h>

enum {
    MOST_BLOCK = 128,
    NO_EXPONENT = INT32_MIN,
};

typedef struct {
    int count;
    int bits; /* A slice has so many. */
} Slicing;

static Slicing slicing_for(int bits, int inner) {
    Slicing slicing = {.bits = 27};
    do {
        slicing.bits--;
        slicing.count = (bits + slicing.bits - 1) / slicing.bits;
    } while ((int64_t)slicing.count * inner > INT64_C(1) << (DOUBLE_BITS - 2 * slicing.bits));
    return slicing;
}

typedef struct {
    View view;
    int rows;
    int64_t shifts[MOST_BLOCK];    /* An inner index is scaled by this power of 2, or has NO_EXPONENT. */
    int64_t exponents[MOST_BLOCK]; /* A scaled row is below this power of 2. */
    double *first;                 /* A slice is a matrix. This is the one of most weight. */
    int64_t step;
    int used; /* The slices from this one on are zero. */
} Operand;

/* Sets the shifts to the exponent of each column. Returns false if there is something that is no number. */
static bool survey_columns(int inner, Operand *operand) {
    bool are_numbers = true;
    for (int k = 0; k < inner; k++) {
        int64_t most = NO_EXPONENT;
        for (int i = 0; i < operand->rows; i++) {
            const Word *x = view_from(operand->view, i, k).at;
            most = x->head != 0 ? MAX(most, exponent_of(x)) : most;
            are_numbers &= kind_of(x) != KIND_NO_NUMBER;
        }
        operand->shifts[k] = most;
    }
    return are_numbers;
}

static void survey_rows(int inner, Operand *operand) {
    for (int i = 0; i < operand->rows; i++) {
        int64_t most = NO_EXPONENT;
        for (int k = 0; k < inner; k++) {
            const Word *x = view_from(operand->view, i, k).at;
            if (x->head != 0 && operand->shifts[k] != NO_EXPONENT) {
                most = MAX(most, exponent_of(x) + operand->shifts[k]);
            }
        }
        operand->exponents[i] = most;
    }
}

/* A slice is read from the bytes of the limbs, which have zeros on both sides. */
static void cut(const Arithmetic *a, Slicing slicing, int inner, Operand *operand) {
    enum {
        MARGIN = 2
    };
    mp_limb_t padded[2 * (MOST_WORDS + MARGIN)];
    memset(padded, 0, 2 * (size_t)(a->words + MARGIN) * sizeof *padded);
    const uint64_t mask = (UINT64_C(1) << slicing.bits) - 1;
    const int64_t length = (int64_t)slicing.count * slicing.bits;
    int used = 0;
    for (int k = 0; k < inner; k++) {
        for (int i = 0; i < operand->rows; i++) {
            const Word *x = view_from(operand->view, i, k).at;
            const bool counts = x->head != 0 && operand->shifts[k] != NO_EXPONENT;
            const int64_t below =
                counts ? MIN(length, operand->exponents[i] - exponent_of(x) - operand->shifts[k]) : length;
            const int64_t sign = kind_of(x) == KIND_NEGATIVE ? -1 : 1;
            for (int limb = 1; limb < a->words; limb++) {
                padded[MARGIN + limb - 1] = x[limb].limb;
            }
            double *out = operand->first + i + (int64_t)k * operand->rows;
            int64_t bit = 64 * (int64_t)MARGIN + a->bits + below;
            for (int slice = 0; slice < slicing.count; slice++, out += operand->step) {
                uint64_t window = 0;
                bit -= slicing.bits;
                memcpy(&window, (const char *)padded + (bit >> 3), sizeof window);
                const int64_t digit = (int64_t)(window >> (bit & 7) & mask);
                *out = (double)(sign * digit);
                used = digit != 0 && slice >= used ? slice + 1 : used;
            }
        }
    }
    operand->used = used;
}

/* out += sign 2^exponent (the sum of level l times 2^-(l bits)), for levels that are `step` apart. */
static void add_levels(const Arithmetic *a, Slicing slicing, const double *levels, int64_t step, int sign,
                       int64_t exponent, Word *out) {
    mp_limb_t limbs[MOST_WORDS + 3];
    const uint64_t mask = (UINT64_C(1) << slicing.bits) - 1;
    int64_t carry = 0;
    uint64_t open = 0;
    int filled = 0;
    mp_size_t size = 0;
    for (int level = slicing.count - 1; level >= 0; level--) {
        carry += (int64_t)levels[level * step];
        const uint64_t digit = (uint64_t)carry & mask;
        carry >>= slicing.bits;
        open |= digit << filled;
        filled += slicing.bits;
        if (filled >= 64) {
            limbs[size++] = open;
            filled -= 64;
            open = digit >> (slicing.bits - filled);
        }
    }
    limbs[size++] = open | (uint64_t)carry << filled;
    limbs[size++] = (uint64_t)(carry >> 1 >> (63 - filled));
    if (carry < 0) {
        mpn_neg(limbs, limbs, size);
    }
    while (size > 0 && limbs[size - 1] == 0) {
        size--;
    }
    if (size == 0) {
        return;
    }
    const int zeros = __builtin_clzll(limbs[size - 1]);
    if (zeros > 0) {
        mpn_lshift(limbs, limbs, size, (unsigned)zeros);
    }
    mpfr_t term;
    mpfr_t before;
    Register sum;
    mpfr_custom_init_set(term, (carry < 0 ? -sign : sign) * MPFR_REGULAR_KIND,
                         exponent + 64 * size - zeros - (int64_t)(slicing.count - 1) * slicing.bits,
                         64 * size, limbs);
    multiple_open(a, out, before);
    mpfr_add(register_open(a, &sum), before, term, MPFR_RNDN);
    register_put(a, &sum, out);
}

/* The slices of b are stored in reverse, so that those of one level's products lie side by side in both. */
static void multiply_slices(const Product *p, const Operand *a, const Operand *b, int count, double *levels) {
    for (int level = 0; level < count; level++, levels += (int64_t)p->rows * p->columns) {
        const int first = MAX(0, level - b->used + 1);
        const int inner = (MIN(level, a->used - 1) - first + 1) * p->inner;
        dgemm_("N", "T", &p->rows, &p->columns, &inner, &(double){1}, a->first + first * a->step, &p->rows,
               b->first + (level - first) * b->step, &p->columns, &(double){0}, levels, &p->rows, 1, 1);
    }
}

static void multiply_block(const Arithmetic *a, const Product *p) {
    Slicing slicing = slicing_for(a->bits, p->inner);
    Operand left = {.view = p->a, .rows = p->rows, .first = a->scratch, .step = (int64_t)p->rows * p->inner};
    Operand right = {.view = p->b, .rows = p->columns, .step = -(int64_t)p->columns * p->inner};
    right.first = left.first + slicing.count * left.step - (slicing.count - 1) * right.step;
    double *levels = right.first - right.step;
    if (!survey_columns(p->inner, &left) || !survey_columns(p->inner, &right)) {
        for (int j = 0; j < p->columns; j++) {
            a->scale(a, p->rows, scalar_of(a, NAN).at, view_from(p->c, 0, j).at, view_from(p->c, 0, j).at);
        }
        return;
    }
    for (int k = 0; k < p->inner; k++) {
        const bool counts = left.shifts[k] != NO_EXPONENT && right.shifts[k] != NO_EXPONENT;
        left.shifts[k] = counts ? (right.shifts[k] - left.shifts[k]) / 2 : NO_EXPONENT;
        right.shifts[k] = counts ? -left.shifts[k] : NO_EXPONENT;
    }
    survey_rows(p->inner, &left);
    survey_rows(p->inner, &right);
    cut(a, slicing, p->inner, &left);
    cut(a, slicing, p->inner, &right);
    if (left.used == 0 || right.used == 0) {
        return;
    }
    slicing.count = MIN(slicing.count, left.used + right.used - 1);
    multiply_slices(p, &left, &right, slicing.count, levels);
    for (int j = 0; j < p->columns; j++) {
        for (int i = product_top(p, j); i < p->rows; i++) {
            add_levels(a, slicing, levels + i + (int64_t)j * p->rows, (int64_t)p->rows * p->columns, p->sign,
                       left.exponents[i] + right.exponents[j] - 2 * (int64_t)slicing.bits,
                       view_from(p->c, i, j).at);
        }
    }
}

Arithmetic with_sliced_product(Arithmetic a) {
    a.block = a.bits <= 1024 ? MOST_BLOCK / 2 : MOST_BLOCK / 4;
    a.inner_block = 2 * a.block;
    const int slices = slicing_for(a.bits, a.inner_block).count;
    a.scratch_bytes = (int64_t)slices * a.block * (2 * a.inner_block + a.block) * (int64_t)sizeof(double);
    a.term_cost = slices * (slices + 1.0);
    a.entry_cost = 500 + 120.0 * slices;
    a.call_cost = 1e4 * slices;
    a.multiply_block = multiply_block;
    return a;
}
