/* The free variables, numbered across all ranks, and their columns F of A. Collective unless marked local. */
#ifndef NEWTON_FREE_VARIABLES_H
#define NEWTON_FREE_VARIABLES_H

#include "product/program.h"

typedef struct {
    int64_t count;
    Operator columns;
    int64_t own_count;
    int64_t *offsets; /* of this rank's, in a vector of the space */
    int64_t *numbers;
} FreeVariables;

Status free_variables_find(Pool *pool, const Program *program, FreeVariables *variables);

/* From the free coordinates of a vector of the space to a value for each free variable. */
void free_variables_gather(const FreeVariables *variables, const double *a, Vector values);

/* Local. The other way. */
void free_variables_scatter(const FreeVariables *variables, Vector values, double *a);

/* values = F'y */
void free_variables_adjoint(const FreeVariables *variables, Vector y, Vector values);

#endif
