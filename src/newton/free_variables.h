/* This rank's free variables, and their columns F of A. Local unless marked collective. */
#ifndef NEWTON_FREE_VARIABLES_H
#define NEWTON_FREE_VARIABLES_H

#include "product/program.h"

typedef struct {
    int64_t count; /* This counts those of all ranks. */
    Operator columns;
    int64_t own_count;
    int64_t *offsets; /* They stand here in a vector of the space. */
} FreeVariables;

/* Collective. */
Status free_variables_find(Pool *pool, const Program *program, FreeVariables *variables);

/* A view of an array with a value for each of this rank's. */
Vector free_variables_view(const FreeVariables *variables, double *values);

/* From the free coordinates of a vector of the space to such values, and back. */
void free_variables_gather(const FreeVariables *variables, const double *a, Vector values);
void free_variables_scatter(const FreeVariables *variables, Vector values, double *a);

/* values = F'y */
void free_variables_adjoint(const FreeVariables *variables, Vector y, Vector values);

#endif
