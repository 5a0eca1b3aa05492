#include "cli/sdpa_report.h"

#include "cli/launch.h"

#include <float.h>
#include <math.h>
#include <mpfr.h>
#include <stdlib.h>
#include <string.h>

/* For one infeasible side, pUNBD and dUNBD are the names that no client mistakes for feasibility. They say
 * that the other is unbounded, which takes a point of it and a firm ray; pdINF does not. */
static const char *phase_of(const sdpmpi_solver *solver, double feasible) {
    const char *status = sdpmpi_status(solver);
    if (strcmp(status, "optimal") == 0) {
        return "pdOPT";
    }
    if (strstr(status, "infeasible")) {
        const char *unbounded = status[0] == 'd' ? "pUNBD" : "dUNBD";
        const bool is_proven =
            sdpmpi_get(solver, "other_side_feasible") == 1 && sdpmpi_get(solver, "ray_is_firm") == 1;
        return is_proven ? unbounded : "pdINF";
    }
    static const char *const by_feasibility[2][2] = {{"noINFO", "dFEAS"}, {"pFEAS", "pdFEAS"}};
    return by_feasibility[is_feasible(solver, 2, feasible)][is_feasible(solver, 1, feasible)];
}

/* The numbers are doubles, or texts of this width if the solution has more digits. */
typedef struct {
    int digits;
    int64_t width;
    char *room;
} Numbers;

static Numbers numbers_of(const sdpmpi_solver *solver) {
    const int digits = (int)sdpmpi_get(solver, "digits");
    return (Numbers){digits, digits > DBL_DECIMAL_DIG ? digits + SDPMPI_TEXT_MARGIN : 0, NULL};
}

static void print_double(FILE *file, const char *format, double value) {
    fprintf(file, strcmp(format, ALL_DIGITS) == 0 ? "%+.16e" : format, value);
}

static void print_text(FILE *file, const char *format, int digits, const char *text, double sign) {
    char own[FORMAT_LENGTH + 1];
    const int length = (int)strlen(format) - 1;
    if (strcmp(format, ALL_DIGITS) == 0) {
        snprintf(own, sizeof own, "%%+.%dRe", digits - 1);
    } else {
        snprintf(own, sizeof own, "%.*sR%c", length, format, format[length]);
    }
    mpfr_t value;
    mpfr_init2(value, 4 * (mpfr_prec_t)digits + 64);
    mpfr_set_str(value, text, 10, MPFR_RNDN);
    mpfr_mul_d(value, value, mpfr_zero_p(value) ? 1 : sign, MPFR_RNDN);
    mpfr_fprintf(file, own, value);
    mpfr_clear(value);
}

void print_summary(FILE *file, const sdpmpi_solver *solver, const Formats *formats, double feasible) {
    double errors[6];
    get_dimacs(solver, errors);
    const double primal = sdpmpi_get(solver, "primal_objective");
    const double dual = sdpmpi_get(solver, "dual_objective");
    const double gap = errors[5] * (1 + fabs(primal) + fabs(dual));
    double order = 0;
    for (int64_t block = 0; sdpmpi_get_order(solver, block, NULL) >= 0; block++) {
        order += (double)sdpmpi_get_order(solver, block, NULL);
    }
    const double relative_gap =
        fabs(errors[4]) * (1 + fabs(primal) + fabs(dual)) / fmax(1, (fabs(primal) + fabs(dual)) / 2);
    const Numbers numbers = numbers_of(solver);
    const struct {
        const char *label;
        double value;
        const char *text;
    } lines[] = {
        {"          mu", gap / fmax(order, 1), NULL},
        {"relative gap", relative_gap, NULL},
        {"         gap", gap, NULL},
        {"      digits", fmin(-log10(relative_gap), numbers.digits), NULL},
        {"objValPrimal", primal, sdpmpi_get_text(solver, "primal_objective")},
        {"objValDual  ", dual, sdpmpi_get_text(solver, "dual_objective")},
        {"p.feas.error", errors[2], NULL},
        {"d.feas.error", errors[0], NULL},
    };
    fprintf(file, "\nphase.value  = %-10s\n", phase_of(solver, feasible));
    fprintf(file, "   Iteration = %.0f\n", sdpmpi_get(solver, "iterations"));
    for (size_t i = 0; i < sizeof lines / sizeof *lines && *formats->summary; i++) {
        fprintf(file, "%s = ", lines[i].label);
        if (numbers.width > 0 && lines[i].text) {
            print_text(file, formats->summary, numbers.digits, lines[i].text, 1);
        } else {
            print_double(file, formats->summary, lines[i].value);
        }
        fputc('\n', file);
    }
}

static void print_numbers(FILE *file, const char *format, Numbers numbers, int64_t first, int64_t count,
                          double sign) {
    for (int64_t i = first; i < first + count; i++) {
        fputs(i == first ? "" : ",", file);
        if (numbers.width > 0) {
            print_text(file, format, numbers.digits, numbers.room + i * numbers.width, sign);
        } else {
            print_double(file, format, 0 + sign * ((const double *)numbers.room)[i]);
        }
    }
}

static void print_block(FILE *file, const char *format, Numbers numbers, int64_t order, bool is_matrix) {
    for (int64_t row = 0; is_matrix && row < order; row++) {
        fputs(row == 0 ? "{ {" : "  {", file);
        print_numbers(file, format, numbers, row * order, order, 1);
        fputs(row + 1 < order ? " },\n" : " }   }\n", file);
    }
    if (!is_matrix) {
        fputc('{', file);
        print_numbers(file, format, numbers, 0, order, 1);
        fputs("}\n", file);
    }
}

static int print_matrix(FILE *file, sdpmpi_solver *solver, const char *name, const char *format,
                        Numbers numbers) {
    char *x = name[0] == 'y' ? numbers.room : NULL; /* SDPA's Y is the library's x. */
    char *s = name[0] == 'y' ? NULL : numbers.room;
    if (file) {
        fprintf(file, "%s = \n%s", name, *format ? "{\n" : "NOPRINT\n");
    }
    int cone = 0;
    for (int64_t block = 0; *format && sdpmpi_get_order(solver, block, &cone) >= 0; block++) {
        const int64_t order = sdpmpi_get_order(solver, block, NULL);
        const int error = numbers.width > 0 ? sdpmpi_get_block_text(solver, block, 0, numbers.width, x, s)
                                            : sdpmpi_get_block(solver, block, 0, (double *)x, (double *)s);
        if (error != SDPMPI_OK) {
            return error;
        }
        if (file) {
            print_block(file, format, numbers, order, cone == SDPMPI_SEMIDEFINITE && order > 1);
        }
    }
    if (file && *format) {
        fputs("}\n", file);
    }
    return SDPMPI_OK;
}

int print_solution(FILE *file, sdpmpi_solver *solver, MPI_Comm comm, const Formats *formats) {
    const int64_t m = (int64_t)sdpmpi_get(solver, "constraints");
    int64_t most = m;
    int cone = 0;
    for (int64_t block = 0, order = 0; (order = sdpmpi_get_order(solver, block, &cone)) >= 0; block++) {
        const bool printed = *formats->x_matrix || *formats->y_matrix;
        const int64_t length = cone == SDPMPI_SEMIDEFINITE && printed ? order * order : order;
        most = length > most ? length : most;
    }
    Numbers numbers = numbers_of(solver);
    numbers.room =
        file ? calloc((size_t)most + 1, numbers.width > 0 ? (size_t)numbers.width : sizeof(double)) : NULL;
    int error = file && !numbers.room ? SDPMPI_ERROR_RESOURCE : SDPMPI_OK;
    MPI_Bcast(&error, 1, MPI_INT, 0, comm);
    file = numbers.room ? file : NULL;
    if (!error && numbers.width > 0) {
        error = sdpmpi_get_y_text(solver, 0, numbers.width, numbers.room);
    } else if (file) {
        sdpmpi_get_y(solver, (double *)numbers.room);
    }
    if (file && !error) {
        fputs(*formats->x_vector ? "xVec = \n{" : "xVec = \nNOPRINT", file);
        print_numbers(file, formats->x_vector, numbers, 0, *formats->x_vector ? m : 0, -1);
        fputs(*formats->x_vector ? "}\n" : "\n", file);
    }
    error = error ? error : print_matrix(file, solver, "xMat", formats->x_matrix, numbers);
    error = error ? error : print_matrix(file, solver, "yMat", formats->y_matrix, numbers);
    free(numbers.room);
    return error;
}
