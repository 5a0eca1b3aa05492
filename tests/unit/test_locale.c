/* A caller whose locale has a decimal comma gets the same numbers in and out, and keeps its locale. */
#include "harness.h"
#include "sdpmpi.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* min 2.5 x with x >= 1.5. The long decimal is one that the reader hands to strtod(). */
static const char PROBLEM[] = "1\n1\n-1\n2.5\n0 1 1 1 1.50000000000000000001\n1 1 1 1 1.0\n";

static bool prints_a_comma(void) {
    char text[8];
    snprintf(text, sizeof text, "%.1f", 0.5);
    return strcmp(text, "0,5") == 0;
}

static void find_objective(const char *line, void *found) {
    *(bool *)found |= strstr(line, "primal objective  3.75") != NULL;
}

/* The file is removed. */
static bool file_has(const char *path, const char *words) {
    char text[4096] = "";
    FILE *file = fopen(path, "r");
    CHECK(file && fread(text, 1, sizeof text - 1, file) > 0 && fclose(file) == 0 && unlink(path) == 0);
    return strstr(text, words) != NULL;
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    CHECK(setlocale(LC_ALL, "de_DE.ISO-8859-1") && prints_a_comma());
    char folder[] = "/tmp/sdpmpi-locale-XXXXXX";
    CHECK(mkdtemp(folder) && chdir(folder) == 0);
    FILE *file = fopen("problem", "w");
    CHECK(file && fputs(PROBLEM, file) >= 0 && fclose(file) == 0);

    bool logged = false;
    sdpmpi_solver *solver = sdpmpi_create(context->comm);
    sdpmpi_set_log(solver, find_objective, &logged);
    CHECK(sdpmpi_set_option(solver, "tol", "1.5") == SDPMPI_ERROR_INPUT);
    CHECK(sdpmpi_set_option(solver, "theta", "0,5") == SDPMPI_ERROR_INPUT);
    const char *options[][2] = {{"tol", "0.5e-8"},
                                {"elimination", "off"},
                                {"solution", "solution"},
                                {"json", "json"},
                                {"trace", "trace"}};
    for (int i = 0; i < COUNT_OF(options); i++) {
        CHECK(sdpmpi_set_option(solver, options[i][0], options[i][1]) == SDPMPI_OK);
    }
    CHECK(sdpmpi_read(solver, "problem") == SDPMPI_OK && sdpmpi_solve(solver) == SDPMPI_OK);
    CHECK_SMALL(sdpmpi_get(solver, "primal_objective") - 3.75, 1e-7);
    sdpmpi_destroy(solver);

    CHECK(logged && prints_a_comma());
    CHECK(file_has("solution", "\n2 1 1 1 2."));
    CHECK(file_has("json", "\"primal_objective\": 3.7"));
    CHECK(file_has("trace", "."));
    CHECK(unlink("problem") == 0 && rmdir(folder) == 0);
}
