/* SDPA's output file, to the spacing that its clients parse. */
#ifndef CLI_SDPA_REPORT_H
#define CLI_SDPA_REPORT_H

#include "sdpmpi.h"

#include <stdio.h>

enum {
    FORMAT_LENGTH = 32
};

#define ALL_DIGITS "*"

/* Each is ALL_DIGITS, or a printf format for one double. An empty one leaves the item out. */
typedef struct {
    char x_vector[FORMAT_LENGTH];
    char x_matrix[FORMAT_LENGTH];
    char y_matrix[FORMAT_LENGTH];
    char summary[FORMAT_LENGTH];
} Formats;

/* Local. `feasible` is the tolerance for calling a side so. */
void print_summary(FILE *file, const sdpmpi_solver *solver, const Formats *formats, double feasible);

/* Collective. `file` is NULL on all ranks but 0. Returns an sdpmpi error code. */
int print_solution(FILE *file, sdpmpi_solver *solver, MPI_Comm comm, const Formats *formats);

#endif
