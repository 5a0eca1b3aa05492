#include "io/model_solution.h"

#include "base/team.h"

Listed listed_shape(Pool *pool, const Problem *problem) {
    const Section *last = &problem->sections[problem->section_count - 1];
    Listed listed = {
        .variable_count = last->family == SCALAR_VARIABLES ? last->first_row + last->spec.order : 0,
        .block_count = last->listed_block + 1,
    };
    listed.variables = NEW(pool, double, listed.variable_count);
    listed.blocks = NEW(pool, BlockSpec, listed.block_count);
    for (const Section *s = problem->sections; s <= last && listed.blocks; s++) {
        const ConeKind kind = s->family < SCALAR_CONSTRAINTS ? s->spec.kind : CONE_FREE;
        listed.blocks[s->listed_block] = (BlockSpec){.kind = kind, .order = s->first_row + s->spec.order};
    }
    return listed;
}

static Status list_entries(Context *context, const Section *const *section_of, const Entries *entries,
                           double sign, Entries *out) {
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        const Section *section = section_of[entry.block];
        entry.block = section->listed_block;
        entry.row += section->first_row;
        entry.column += section->first_row;
        entry.value *= sign * section->sign;
        TRY(entries_append(context, out, entry));
    }
    return OK;
}

/* y holds the scalar variables in the dual form, and the multipliers of equations in the primal form. */
static Status list_y(Context *context, const Problem *problem, const double *y, Listed *listed) {
    for (const Section *s = problem->sections; s < problem->sections + problem->section_count; s++) {
        const bool has_variables = problem->swapped && s->family == SCALAR_VARIABLES;
        for (int32_t i = 0; i < s->spec.order && (has_variables || (!problem->swapped && s->is_origin));
             i++) {
            const int32_t row = s->first_row + i;
            const double value = y[s->first_index + i];
            if (has_variables) {
                listed->variables[row] = value;
            } else if (value != 0) {
                /* A variable's tie to the origin has the coefficient -1. */
                const bool negate = problem->maximise != (s->family == SCALAR_VARIABLES);
                TRY(entries_append(context, &listed->multipliers,
                                   (Entry){s->listed_block, 0, row, row, negate ? -value : value, 0, 0}));
            }
        }
    }
    return OK;
}

Status list_model_solution(Context *context, const Problem *problem, const Solution *solution,
                           Listed *listed) {
    Pool pool = {.context = context};
    const Section **section_of = NEW(&pool, const Section *, problem->block_count);
    for (const Section *s = problem->sections; s < problem->sections + problem->section_count && section_of;
         s++) {
        if (s->block >= 0) {
            section_of[s->block] = s;
        }
    }
    const bool dual_form = problem->swapped;
    if (section_of &&
        list_entries(context, section_of, dual_form ? &solution->s : &solution->x, 1, &listed->values) ==
            OK &&
        list_entries(context, section_of, dual_form ? &solution->x : &solution->s, problem->maximise ? -1 : 1,
                     &listed->multipliers) == OK &&
        context->rank == 0) {
        list_y(context, problem, solution->y, listed);
    }
    pool_release(&pool);
    TRY(agree(context));
    for (int64_t i = 0; i < listed->values.count && !dual_form && listed->variable_count > 0; i++) {
        const Entry entry = listed->values.items[i];
        if (entry.block == listed->block_count - 1) {
            listed->variables[entry.row] = entry.value;
        }
    }
    team_reduce(context, listed->variables, listed->variable_count, MPI_SUM);
    return OK;
}
