#include "io/text/digits.h"

#include <stdio.h>

int format_count(char *text, int count) {
    return snprintf(text, LONGEST_NUMBER, "%d", count);
}

int format_real(char *text, double value) {
    return snprintf(text, LONGEST_NUMBER, "%.16e", value);
}
