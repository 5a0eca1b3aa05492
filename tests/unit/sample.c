#include "sample.h"

#include "base/array.h"
#include "product/transfer.h"

void add_random_entries(Context *context, Problem *problem, int block, int matrix, double density) {
    const BlockSpec spec = problem->blocks[block];
    const ConeTraits *traits = traits_of(spec.kind);
    for (int row = 0; row < spec.order; row++) {
        for (int column = row; column < (traits->is_matrix ? spec.order : row + 1); column++) {
            for (int part = 0; part < (row == column ? 1 : traits->parts); part++) {
                const Entry entry = {block, matrix, row, column, random_between(-1, 1), .part = part};
                if (random_between(0, 1) < density && context->rank == block % context->size) {
                    entries_append(context, &problem->entries, entry);
                }
            }
        }
    }
}

double *random_element(const Space *space, const Problem *problem, Pool *pool) {
    Problem objective = {.block_count = problem->block_count, .blocks = problem->blocks};
    for (int block = 0; block < problem->block_count; block++) {
        add_random_entries(space->context, &objective, block, OBJECTIVE, 1);
    }
    double *element = space_new_vector(space, pool);
    CHECK(entries_to_vector(space, &objective.entries, element) == OK);
    entries_free(&objective.entries);
    return element;
}

double *random_interior(const Space *space, const Problem *problem, Pool *pool) {
    double *root = random_element(space, problem, pool);
    double *element = space_new_vector(space, pool);
    space_jordan(space, root, root, element);
    space_identity(space, root);
    array_add(space->length, 0.1, root, element);
    return element;
}
