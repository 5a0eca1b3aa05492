#include "newton/free_variables.h"

Status free_variables_find(Pool *pool, const Program *program, FreeVariables *variables) {
    const Space *space = program->space;
    int64_t own = 0;
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        own += block->kind == CONE_FREE ? block->shape.length : 0;
    }
    *variables =
        (FreeVariables){(int64_t)comm_sum(space->context, (double)own), .offsets = NEW(pool, int64_t, own)};
    TRY(agree(space->context));
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        for (int64_t row = 0; block->kind == CONE_FREE && row < block->shape.length; row++) {
            variables->offsets[variables->own_count++] = block->offset + row;
        }
    }
    variables->columns = operator_columns(pool, &program->a, own, variables->offsets);
    return agree(space->context);
}

Vector free_variables_view(const FreeVariables *variables, double *values) {
    return (Vector){variables->own_count, values, 0,
                    variables->count > 0 ? variables->columns.rows->context : NULL};
}

void free_variables_gather(const FreeVariables *variables, const double *a, Vector values) {
    for (int64_t i = 0; i < variables->own_count; i++) {
        values.values[i] = a[variables->offsets[i]];
    }
}

void free_variables_scatter(const FreeVariables *variables, Vector values, double *a) {
    for (int64_t i = 0; i < variables->own_count; i++) {
        a[variables->offsets[i]] = values.values[i];
    }
}

void free_variables_adjoint(const FreeVariables *variables, Vector y, Vector values) {
    vector_fill(0, values);
    operator_add_adjoint(&variables->columns, 1, y, values.values);
}
