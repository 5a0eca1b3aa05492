/* Numbers are read in the spellings of C and Fortran, and in no others. */
#include "harness.h"
#include "io/text/fields.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool reads(const char *text, double *value) {
    name_case("%.200s", text);
    return parse_real((Span){text, text + strlen(text)}, value);
}

static bool reads_as(const char *text, double expected) {
    double value = 0;
    return reads(text, &value) && value == expected;
}

void run_tests(Context *context, Pool *pool) {
    (void)context;
    (void)pool;
    char text[1200];
    for (int trial = 0; trial < 20000; trial++) {
        const double value =
            random_between(-1, 1) * pow(10, random_below(trial % 2 ? 40 : 600) - (trial % 2 ? 20 : 300));
        snprintf(text, sizeof text, trial % 3 ? "%.*e" : "%.*f", random_below(trial % 5 ? 20 : 80), value);
        CHECK(reads_as(text, strtod(text, NULL)));
    }
    /* Halfway between two doubles but for its last digit. */
    snprintf(text, sizeof text, "9007199254740993.%01000d", 1);
    CHECK(reads_as(text, 9007199254740994.0));
    CHECK(reads_as("-.5", -0.5));
    CHECK(reads_as("+5.", 5));
    CHECK(reads_as("1.0D+02", 100));
    CHECK(reads_as("2.5-100", 2.5e-100));
    CHECK(reads_as("1e-99999999999999999999", 0));
    const char *wrong[] = {"",     ".",   "-",   "e5",  "1e",  "1e+", "1.2.3",
                           "0x10", "nan", "inf", "1-2", "--1", "1f"};
    for (int i = 0; i < COUNT_OF(wrong); i++) {
        double value = 0;
        CHECK(!reads(wrong[i], &value));
    }
}
