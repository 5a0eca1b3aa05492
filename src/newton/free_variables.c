#include "newton/free_variables.h"

Status free_variables_find(Pool *pool, const Program *program, FreeVariables *variables) {
    const Space *space = program->space;
    const Problem *problem = program->problem;
    int64_t own = 0;
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        own += block->kind == CONE_FREE ? block->shape.length : 0;
    }
    *variables = (FreeVariables){.offsets = NEW(pool, int64_t, own), .numbers = NEW(pool, int64_t, own)};
    TRY(agree(space->context));
    for (int64_t id = 0; id < problem->block_count; id++) {
        const int64_t count = problem->blocks[id].kind == CONE_FREE ? problem->blocks[id].order : 0;
        for (int64_t row = 0; space->local_index[id] >= 0 && row < count; row++) {
            variables->offsets[variables->own_count] = space->blocks[space->local_index[id]].offset + row;
            variables->numbers[variables->own_count++] = variables->count + row;
        }
        variables->count += count;
    }
    variables->columns = operator_columns(pool, &program->a, own, variables->offsets, variables->numbers);
    return agree(space->context);
}

void free_variables_gather(const FreeVariables *variables, const double *a, Vector values) {
    vector_fill(0, values);
    for (int64_t i = 0; i < variables->own_count; i++) {
        values.values[variables->numbers[i]] = a[variables->offsets[i]];
    }
    team_reduce(variables->columns.context, values.values, values.length, MPI_SUM);
}

void free_variables_scatter(const FreeVariables *variables, Vector values, double *a) {
    for (int64_t i = 0; i < variables->own_count; i++) {
        a[variables->offsets[i]] = values.values[variables->numbers[i]];
    }
}

void free_variables_adjoint(const FreeVariables *variables, Vector y, Vector values) {
    vector_fill(0, values);
    operator_add_adjoint(&variables->columns, 1, y, values.values);
    team_reduce(variables->columns.context, values.values, values.length, MPI_SUM);
}
