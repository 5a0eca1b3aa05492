/* A multiple-precision number is a head word with its exponent and kind, and then MPFR's limbs. Local. */
#ifndef LINALG_PRECISE_MULTIPLE_H
#define LINALG_PRECISE_MULTIPLE_H

#include "base/simd.h"
#include "linalg/precise/arithmetic.h"

#include <string.h>

_Static_assert(GMP_NUMB_BITS == 64 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "limbs are read as bytes");

/* The head is 4 * exponent + kind, and 0 for the number 0. An infinity counts as no number. */
enum {
    KIND_POSITIVE = 1,
    KIND_NEGATIVE = 2,
    KIND_NO_NUMBER = 3,
};

INLINED int kind_of(const Word *x) {
    return (int)(x->head & 3);
}

/* The magnitude is below 2 to this power, and at least half of that. */
INLINED int64_t exponent_of(const Word *x) {
    return x->head >> 2;
}

/* Lets MPFR read the number where it is. Limbs of zeros are left out, since most data is short. */
INLINED void multiple_open(const Arithmetic *a, const Word *x, mpfr_ptr view) {
    static const int kinds[] = {MPFR_ZERO_KIND, MPFR_REGULAR_KIND, -MPFR_REGULAR_KIND, MPFR_NAN_KIND};
    int first = 1;
    while (x[first].limb == 0 && first + 1 < a->words) {
        first++;
    }
    mpfr_custom_init_set(view, kinds[kind_of(x)], exponent_of(x), 64 * (mpfr_prec_t)(a->words - first),
                         (mp_limb_t *)&x[first].limb);
}

/* MPFR cannot see that two views share their limbs, so it writes to one of these. */
typedef struct {
    mpfr_t number;
    mp_limb_t limbs[MOST_WORDS];
} Register;

INLINED mpfr_ptr register_open(const Arithmetic *a, Register *own) {
    mpfr_custom_init_set(own->number, MPFR_ZERO_KIND, 0, a->bits, own->limbs);
    return own->number;
}

INLINED void register_put(const Arithmetic *a, const Register *own, Word *out) {
    if (mpfr_regular_p(own->number)) {
        out->head = 4 * mpfr_custom_get_exp(own->number) +
                    (mpfr_signbit(own->number) ? KIND_NEGATIVE : KIND_POSITIVE);
        memcpy(out + 1, own->limbs, (size_t)(a->words - 1) * sizeof(Word));
    } else {
        memset(out, 0, (size_t)a->words * sizeof(Word));
        out->head = mpfr_zero_p(own->number) ? 0 : KIND_NO_NUMBER;
    }
}

/* Gives the arithmetic its multiply_block(), with the sizes and the costs of that. */
Arithmetic with_sliced_product(Arithmetic a);

#endif
