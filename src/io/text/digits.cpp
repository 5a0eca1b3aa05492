#include "io/text/digits.h"

#include <charconv>

int format_count(char *text, int count) {
    return static_cast<int>(std::to_chars(text, text + LONGEST_NUMBER, count).ptr - text);
}

int format_real(char *text, double value) {
    return static_cast<int>(
        std::to_chars(text, text + LONGEST_NUMBER, value, std::chars_format::scientific, 16).ptr - text);
}
