#include "cli/sdpa_report.h"

#include "cli/launch.h"

#include <math.h>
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
    const double relative_gap = fabs(primal - dual) / fmax(1, (fabs(primal) + fabs(dual)) / 2);
    const struct {
        const char *label;
        double value;
    } lines[] = {
        {"          mu", gap / fmax(order, 1)},
        {"relative gap", relative_gap},
        {"         gap", gap},
        {"      digits", -log10(fmax(relative_gap, 1e-17))},
        {"objValPrimal", primal},
        {"objValDual  ", dual},
        {"p.feas.error", errors[2]},
        {"d.feas.error", errors[0]},
    };
    fprintf(file, "\nphase.value  = %-10s\n", phase_of(solver, feasible));
    fprintf(file, "   Iteration = %.0f\n", sdpmpi_get(solver, "iterations"));
    for (size_t i = 0; i < sizeof lines / sizeof *lines && *formats->summary; i++) {
        fprintf(file, "%s = ", lines[i].label);
        fprintf(file, formats->summary, lines[i].value);
        fputc('\n', file);
    }
}

static void print_numbers(FILE *file, const char *format, const double *values, int64_t count, double sign) {
    for (int64_t i = 0; i < count; i++) {
        fputs(i == 0 ? "" : ",", file);
        fprintf(file, format, 0 + sign * values[i]);
    }
}

static void print_block(FILE *file, const char *format, const double *values, int64_t order, bool is_matrix) {
    for (int64_t row = 0; is_matrix && row < order; row++) {
        fputs(row == 0 ? "{ {" : "  {", file);
        print_numbers(file, format, values + row * order, order, 1);
        fputs(row + 1 < order ? " },\n" : " }   }\n", file);
    }
    if (!is_matrix) {
        fputc('{', file);
        print_numbers(file, format, values, order, 1);
        fputs("}\n", file);
    }
}

static int print_matrix(FILE *file, sdpmpi_solver *solver, const char *name, const char *format,
                        double *room) {
    const bool is_x = name[0] == 'y'; /* SDPA's Y is the library's x */
    if (file) {
        fprintf(file, "%s = \n%s", name, *format ? "{\n" : "NOPRINT\n");
    }
    int cone = 0;
    for (int64_t block = 0; *format && sdpmpi_get_order(solver, block, &cone) >= 0; block++) {
        const int64_t order = sdpmpi_get_order(solver, block, NULL);
        const int error = sdpmpi_get_block(solver, block, 0, is_x ? room : NULL, is_x ? NULL : room);
        if (error != SDPMPI_OK) {
            return error;
        }
        if (file) {
            print_block(file, format, room, order, cone == SDPMPI_SEMIDEFINITE && order > 1);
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
    double *room = file ? calloc((size_t)most + 1, sizeof *room) : NULL;
    int error = file && !room ? SDPMPI_ERROR_RESOURCE : SDPMPI_OK;
    MPI_Bcast(&error, 1, MPI_INT, 0, comm);
    if (file && room) {
        sdpmpi_get_y(solver, room);
        fputs(*formats->x_vector ? "xVec = \n{" : "xVec = \nNOPRINT", file);
        print_numbers(file, formats->x_vector, room, *formats->x_vector ? m : 0, -1);
        fputs(*formats->x_vector ? "}\n" : "\n", file);
    }
    error = error ? error : print_matrix(room ? file : NULL, solver, "xMat", formats->x_matrix, room);
    error = error ? error : print_matrix(room ? file : NULL, solver, "yMat", formats->y_matrix, room);
    free(room);
    return error;
}
