#include "model/decimals.h"

#include <float.h>
#include <math.h>

Status decimals_of_doubles(Context *context, const Problem *problem, Decimals *decimals) {
    const Range constant = {.first = problem->constraint_count, .count = context->rank == 0};
    TRY(entries_of_range(context, constraint_range(context, problem), problem->b, &decimals->b));
    TRY(entries_of_range(context, constant, &problem->offset, &decimals->b));
    return entries_copy(context, &problem->entries, &decimals->entries);
}

Status decimals_copy(Context *context, const Decimals *decimals, Decimals *copy) {
    TRY(entries_copy(context, &decimals->b, &copy->b));
    return entries_copy(context, &decimals->entries, &copy->entries);
}

void decimals_drop_constants(Side side, Decimals *decimals) {
    entries_scale(side != PRIMAL, &decimals->b);
    for (int64_t i = 0; side == DUAL && i < decimals->entries.count; i++) {
        decimals->entries.items[i].value *= decimals->entries.items[i].matrix != OBJECTIVE;
    }
}

void decimals_free(Decimals *decimals) {
    entries_free(&decimals->b);
    entries_free(&decimals->entries);
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/* Zeros at the end are taken off, so that most data is a whole number with the power 0. */
static Status append_term(Context *context, Entry place, int64_t whole, int64_t power, Entries *terms) {
    for (; power < 0 && whole % 10 == 0; power++) {
        whole /= 10;
    }
    place.value *= (double)whole;
    place.power = (int)power;
    return entries_append(context, terms, place);
}

Status append_digits(Context *context, Entry place, const char *digits, const char *end, int64_t power,
                     Entries *terms) {
    const int64_t before = terms->count;
    for (const char *c = digits; c < end; c++) {
        power += is_digit(*c);
    }
    int64_t whole = 0;
    for (int length = 0; digits < end && power > LEAST_POWER; digits++) {
        if (is_digit(*digits)) {
            whole = 10 * whole + (*digits - '0');
            length += whole > 0;
            power--;
        }
        if (length == DIGITS_IN_A_TERM) {
            TRY(append_term(context, place, whole, power, terms));
            whole = length = 0;
        }
    }
    return whole > 0 || terms->count == before
               ? append_term(context, place, whole, whole > 0 ? power : 0, terms)
               : OK;
}

int64_t terms_end(const Entries *terms, int64_t first) {
    int64_t end = first + 1;
    while (end < terms->count && !entry_precedes(&terms->items[first], &terms->items[end])) {
        end++;
    }
    return end;
}

int significant_digits(const Entry *terms, int64_t count) {
    static const int SHORT_BITS = 40;
    const double first = fabs(terms->value);
    if (first != floor(first) || first >= 0x1p53) {
        const double mantissa = ldexp(first, SHORT_BITS - ilogb(first));
        return mantissa == floor(mantissa) ? 1 : DBL_DECIMAL_DIG;
    }
    int digits = (int)ceil(log10(1 + first)) + (int)terms->power - (int)terms[count - 1].power;
    for (double last = fabs(terms[count - 1].value); last > 0 && fmod(last, 10) == 0; digits--) {
        last /= 10;
    }
    return digits;
}

void keep_last_terms(Entries *terms) {
    int64_t kept = 0;
    Entry real = {0};
    for (int64_t first = 0, end = 0; first < terms->count; first = end) {
        Entry last = terms->items[first];
        end = terms_end(terms, first);
        for (int64_t i = first; i < end; i++) {
            last.line = MAX(last.line, terms->items[i].line);
        }
        real = last.part == 0 ? last : real;
        last.part = 0;
        const uint64_t line = share_position(&last, &real) ? MAX(last.line, real.line) : last.line;
        for (int64_t i = first; i < end; i++) {
            terms->items[kept] = terms->items[i];
            kept += terms->items[i].line == line;
        }
    }
    terms->count = kept;
}
