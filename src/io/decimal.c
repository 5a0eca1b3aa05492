#include "io/decimal.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    DECIMALS = 16,
    EXACT_POWER = 27, /* of ten, in 64 bits */
};

/* Two roundings to 64 bits move a number below 1e17 by less than this. */
static const long double DOUBT = 0.02L;

static void write_digits(char *text, int count, uint64_t number) {
    for (int i = count - 1; i >= 0; i--, number /= 10) {
        text[i] = (char)('0' + number % 10);
    }
}

int format_count(char *text, int32_t count) {
    int length = 1;
    for (int32_t rest = count; rest >= 10; rest /= 10) {
        length++;
    }
    write_digits(text, length, (uint64_t)count);
    return length;
}

long double times_power_of_ten(long double value, int exponent) {
    long double power = 1;
    long double square = 10;
    for (int bits = abs(exponent); bits > 0; bits /= 2, square *= square) {
        power *= bits % 2 ? square : 1;
    }
    return exponent < 0 ? value / power : value * power;
}

/* The 17 digits of a positive value with this decimal exponent; or 0 where they are in doubt. */
static uint64_t leading_digits(double value, int exponent) {
    const int shift = DECIMALS - exponent;
    if (LDBL_MANT_DIG < 64 || abs(shift) > 2 * EXACT_POWER) {
        return 0;
    }
    const long double scaled = times_power_of_ten(times_power_of_ten(value, shift / 2), shift - shift / 2);
    if (!(scaled > 1e16L + 1 && scaled < 1e17L - 1)) {
        return 0;
    }
    const uint64_t whole = (uint64_t)(int64_t)scaled;
    const long double rest = scaled - (long double)(int64_t)whole;
    return fabsl(rest - 0.5L) < DOUBT ? 0 : whole + (rest > 0.5L);
}

int format_real(char text[LONGEST_NUMBER], double value) {
    const int exponent = isnormal(value) ? (int)floor(log10(fabs(value))) : 0;
    const uint64_t digits = leading_digits(fabs(value), exponent);
    if (digits == 0) {
        return snprintf(text, LONGEST_NUMBER, "%.16e", value);
    }
    text[0] = '-';
    char *first = text + (value < 0);
    write_digits(first + 1, 1 + DECIMALS, digits);
    first[0] = first[1];
    first[1] = '.';
    first[DECIMALS + 2] = 'e';
    first[DECIMALS + 3] = exponent < 0 ? '-' : '+';
    write_digits(first + DECIMALS + 4, 2, (uint64_t)abs(exponent));
    return (value < 0) + DECIMALS + 6;
}
