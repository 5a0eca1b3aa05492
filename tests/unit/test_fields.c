/* Numbers are read to the same bits as strtod gives. */
#include "harness.h"
#include "io/decimal.h"
#include "io/fields.h"

#include <inttypes.h>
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

static bool is_written_as_by_printf(double value) {
    char ours[LONGEST_NUMBER + 1];
    char theirs[LONGEST_NUMBER];
    ours[format_real(ours, value)] = '\0';
    snprintf(theirs, sizeof theirs, "%.16e", value);
    name_case("%s", theirs);
    return strcmp(ours, theirs) == 0;
}

static void check_writing(void) {
    for (int trial = 0; trial < 200000; trial++) {
        CHECK(is_written_as_by_printf(random_between(-1, 1) * pow(10, random_below(140) - 60)));
    }
    for (int exponent = -324; exponent <= 309; exponent++) {
        const double power = pow(10, exponent);
        CHECK(is_written_as_by_printf(power) && is_written_as_by_printf(-nextafter(power, 0)) &&
              is_written_as_by_printf(nextafter(power, INFINITY)));
    }
    char text[LONGEST_NUMBER];
    CHECK(format_count(text, 0) == 1 && text[0] == '0');
    CHECK(format_count(text, INT32_MAX) == 10 && strncmp(text, "2147483647", 10) == 0);
}

void run_tests(Context *context, Pool *pool) {
    (void)context;
    (void)pool;
    check_writing();
    char text[1200];
    for (int trial = 0; trial < 20000; trial++) {
        const double value =
            random_between(-1, 1) * pow(10, random_below(trial % 2 ? 40 : 600) - (trial % 2 ? 20 : 300));
        snprintf(text, sizeof text, trial % 3 ? "%.*e" : "%.*f", random_below(trial % 5 ? 20 : 80), value);
        CHECK(reads_as(text, strtod(text, NULL)));
    }
    for (int trial = 0; trial < 100000; trial++) { /* one in 4,000 would be wrong if it were rounded twice */
        snprintf(text, sizeof text, "%" PRId64 "%09" PRId64 "e%d", (int64_t)random_below(1000000000),
                 (int64_t)random_below(1000000000), (int)random_below(60) - 30);
        CHECK(reads_as(text, strtod(text, NULL)));
    }
    /* Halfway between two doubles but for its last digit, far past those that are kept. */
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
