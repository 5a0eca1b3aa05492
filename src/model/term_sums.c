#include "model/term_sums.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    mpfr_t number;
    mp_limb_t limbs[MOST_WORDS + 1];
} Accumulator;

/* It has a limb more than the bits need. */
static mpfr_ptr accumulator_open(int bits, Accumulator *own) {
    mpfr_custom_init_set(own->number, MPFR_ZERO_KIND, 0, bits + 64, own->limbs);
    return own->number;
}

Status append_number(Context *context, Entry place, const Arithmetic *a, const Word *x, int digits,
                     Entries *terms) {
    Accumulator own;
    char text[LONGEST_DECIMAL];
    mpfr_exp_t exponent = 0;
    if (number_value(a, x) == 0) {
        return OK;
    }
    a->to_mpfr(a, x, accumulator_open(a->bits, &own));
    mpfr_get_str(text, &exponent, 10, (size_t)digits, own.number, MPFR_RNDN);
    place.value = *text == '-' ? -1 : 1;
    return append_digits(context, place, text, text + strlen(text), exponent - digits, terms);
}

static void shift_by_power(int power, mpfr_ptr x) {
    static const int MOST_IN_A_LIMB = 19;
    for (int left = abs(power); left > 0; left -= MOST_IN_A_LIMB) {
        unsigned long factor = 1;
        for (int i = 0; i < MIN(left, MOST_IN_A_LIMB); i++) {
            factor *= 10;
        }
        (power > 0 ? mpfr_mul_ui : mpfr_div_ui)(x, x, factor, MPFR_RNDN);
    }
}

/* This is Horner's rule. */
static void accumulate(const Entry *terms, int64_t count, mpfr_ptr sum) {
    for (int64_t i = 0; i < count; i++) {
        mpfr_add_d(sum, sum, terms[i].value, MPFR_RNDN);
        shift_by_power((int)terms[i].power - (i + 1 < count ? (int)terms[i + 1].power : 0), sum);
    }
}

void sum_terms(const Arithmetic *a, const Entry *terms, int64_t count, Word *out) {
    if (count == 1 && terms->power == 0) {
        a->from_doubles(a, 1, &(Word){terms->value}, out);
        return;
    }
    Accumulator sum;
    accumulate(terms, count, accumulator_open(a->bits, &sum));
    a->from_mpfr(a, sum.number, out);
}

/* MPFR's own printf would follow the caller's locale. */
static int format_mpfr(char *text, mpfr_srcptr x, int digits) {
    mpfr_exp_t exponent = 1;
    if (!mpfr_regular_p(x)) {
        return sprintf(text, "%s", mpfr_zero_p(x) ? "0" : "nan");
    }
    mpfr_get_str(text + 1, &exponent, 10, (size_t)digits, x, MPFR_RNDN);
    const int point = text[1] == '-' ? 2 : 1;
    memmove(text, text + 1, (size_t)point);
    text[point] = '.';
    return point + digits + sprintf(text + point + digits, "e%+03ld", (long)exponent - 1);
}

int format_number(char *text, const Arithmetic *a, const Word *x, int digits) {
    Accumulator own;
    a->to_mpfr(a, x, accumulator_open(a->bits, &own));
    return format_mpfr(text, own.number, digits);
}

int format_terms(char *text, const Entry *terms, int64_t count, int digits) {
    Accumulator sum;
    accumulate(terms, count, accumulator_open(bits_for_digits(digits), &sum));
    return format_mpfr(text, sum.number, digits);
}
