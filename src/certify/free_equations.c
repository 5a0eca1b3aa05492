#include "certify/free_equations.h"

/* `firsts` has the number of each block's first free variable. */
static Status transpose_terms(Context *context, const Problem *problem, const Entries *terms,
                              const int32_t *firsts, Decimals *transposed) {
    for (int64_t i = 0; i < terms->count; i++) {
        Entry term = terms->items[i];
        if (problem->blocks[term.block].kind == CONE_FREE) {
            const int32_t variable = firsts[term.block] + term.row;
            const bool is_cost = term.matrix == OBJECTIVE;
            term.row = term.column = is_cost ? variable : term.matrix - 1;
            term.matrix = is_cost ? OBJECTIVE : variable + 1;
            term.block = 0;
            TRY(entries_append(context, is_cost ? &transposed->b : &transposed->entries, term));
        }
    }
    return OK;
}

Status free_equations_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *given,
                             const Decimals *decimals, FreeEquations *own) {
    Context *context = pool->context;
    const Problem *problem = given->space->problem;
    SCOPED(decimals_free) Decimals transposed = {0};
    int32_t *firsts = NEW(pool, int32_t, problem->block_count);
    TRY(agree(context));
    *own = (FreeEquations){{CONE_NONNEGATIVE, .order = given->space->m},
                           {0, context->size},
                           .shape = {.block_count = 1, .blocks = &own->block}};
    for (int64_t block = 0; block < problem->block_count; block++) {
        firsts[block] = (int32_t)own->shape.constraint_count;
        own->shape.constraint_count +=
            problem->blocks[block].kind == CONE_FREE ? problem->blocks[block].order : 0;
    }
    if (own->shape.constraint_count == 0) {
        return OK;
    }
    transpose_terms(context, problem, &decimals->entries, firsts, &transposed);
    TRY(agree(context));
    TRY(precise_space_create(pool, &own->shape, &transposed, &own->holder, &own->space));
    TRY(precise_program_create(pool, &own->space, given->a.bits, &own->program));
    TRY(precise_magnitudes_create(pool, &own->space, &own->magnitudes));
    return equations_create(pool, grid, &own->program, &own->magnitudes, &own->equations);
}

void free_equations_destroy(FreeEquations *own) {
    equations_destroy(&own->equations);
    precise_space_destroy(&own->space);
}
