#include "io/numeral.h"

#include <math.h>

Status expect_numeral(const Text *text, Span field, const char *what, Numeral *numeral) {
    numeral->text = field;
    return expect_real(text, field, what, &numeral->value);
}

/* parse_real() has accepted the text, so whatever follows its digits is an exponent. */
Status append_numeral(Context *context, Entry place, Numeral numeral, Entries *terms) {
    const Span text = numeral.text;
    if (text.at == text.end) {
        place.value *= numeral.value;
        return entries_append(context, terms, place);
    }
    const char *end = text.at + (*text.at == '+' || *text.at == '-');
    int64_t decimals = 0;
    for (bool is_after_point = false; end < text.end && (*end == '.' || (*end >= '0' && *end <= '9'));
         end++) {
        decimals += is_after_point;
        is_after_point |= *end == '.';
    }
    double exponent = 0;
    if (end < text.end) {
        parse_real((Span){end + (*end != '+' && *end != '-'), text.end}, &exponent);
    }
    place.value *= *text.at == '-' ? -1 : 1;
    return append_digits(context, place, text.at, end, (int64_t)fmax(-1e15, fmin(exponent, 1e15)) - decimals,
                         terms);
}
