#include "io/cbf/cbf_solution.h"

#include "base/array.h"
#include "base/comm/comm.h"

Listed listed_shape(Pool *pool, const ProblemFile *file) {
    const Section *last = &file->sections.items[file->sections.count - 1];
    Listed listed = {
        .variable_count = last->family == SCALAR_VARIABLES ? last->first_row + last->spec.order : 0,
        .block_count = last->listed_block + 1,
    };
    listed.variables = NEW(pool, double, listed.variable_count);
    listed.blocks = NEW(pool, BlockSpec, listed.block_count);
    for (const Section *s = file->sections.items; s <= last && listed.blocks; s++) {
        const ConeKind kind = s->family < SCALAR_CONSTRAINTS ? s->spec.kind : CONE_FREE;
        listed.blocks[s->listed_block] = (BlockSpec){.kind = kind, .order = s->first_row + s->spec.order};
    }
    return listed;
}

void listed_free(Listed *listed) {
    entries_free(&listed->values);
    entries_free(&listed->multipliers);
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
static Status list_y(Context *context, const ProblemFile *file, const double *y, Listed *listed) {
    for (const Section *s = file->sections.items; s < file->sections.items + file->sections.count; s++) {
        const bool has_variables = file->problem.swapped && s->family == SCALAR_VARIABLES;
        for (int32_t i = 0; i < s->spec.order && (has_variables || (!file->problem.swapped && s->is_origin));
             i++) {
            const int32_t row = s->first_row + i;
            const double value = y[s->first_index + i];
            if (has_variables) {
                listed->variables[row] = value;
            } else if (value != 0) {
                /* A variable's tie to the origin has the coefficient -1. */
                const bool negate = file->problem.maximise != (s->family == SCALAR_VARIABLES);
                TRY(entries_append(context, &listed->multipliers,
                                   (Entry){s->listed_block, 0, row, row, negate ? -value : value, 0, 0}));
            }
        }
    }
    return OK;
}

Status list_cbf_solution(Context *context, const ProblemFile *file, const Solution *solution,
                         Listed *listed) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Section **section_of = NEW(&pool, const Section *, file->problem.block_count);
    double *y = NEW(&pool, double, file->problem.constraint_count);
    TRY(agree(context));
    range_gather(context, constraint_range(context, &file->problem), solution->y, sizeof *y, y);
    for (const Section *s = file->sections.items; s < file->sections.items + file->sections.count; s++) {
        if (s->block >= 0) {
            section_of[s->block] = s;
        }
    }
    const bool dual_form = file->problem.swapped;
    if (list_entries(context, section_of, dual_form ? &solution->s : &solution->x, 1, &listed->values) ==
            OK &&
        list_entries(context, section_of, dual_form ? &solution->x : &solution->s,
                     file->problem.maximise ? -1 : 1, &listed->multipliers) == OK &&
        context->rank == 0) {
        list_y(context, file, y, listed);
    }
    TRY(agree(context));
    for (int64_t i = 0; i < listed->values.count && !dual_form && listed->variable_count > 0; i++) {
        const Entry entry = listed->values.items[i];
        if (entry.block == listed->block_count - 1) {
            listed->variables[entry.row] = entry.value;
        }
    }
    comm_reduce(context, listed->variables, listed->variable_count, MPI_SUM);
    return OK;
}

/* `in_y` says whether this list also gives y, where its sections have a place there. */
static Status unlist_entries(Context *context, const ProblemFile *file, const Entries *entries, double sign,
                             bool in_y, double *y, Entries *out) {
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        const Section *section = find_section(file->sections, entry.block, entry.row);
        entry.row -= section->first_row;
        entry.column -= section->first_row;
        entry.value *= sign;
        if (in_y && section->first_index >= 0 &&
            (!file->problem.swapped || section->family == MATRIX_VARIABLES)) {
            const double weight = file->problem.swapped ? 1
                                                        : (section->family == SCALAR_VARIABLES ? -1 : 1) *
                                                              (entry.row == entry.column ? 1 : 2);
            y[index_of((Coordinate){section, entry.row, entry.column, entry.part})] = weight * entry.value;
        }
        entry.block = section->block;
        entry.value *= section->sign;
        TRY(section->block >= 0 ? entries_append(context, out, entry) : OK);
    }
    return OK;
}

Status unlist_cbf_solution(Context *context, const ProblemFile *file, const Listed *listed,
                           Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Range range = constraint_range(context, &file->problem);
    double *y = NEW(&pool, double, range.total);
    TRY(agree(context));
    const bool dual_form = file->problem.swapped;
    unlist_entries(context, file, &listed->values, 1, dual_form, y, dual_form ? &solution->s : &solution->x);
    unlist_entries(context, file, &listed->multipliers, file->problem.maximise ? -1 : 1, !dual_form, y,
                   dual_form ? &solution->x : &solution->s);
    comm_reduce(context, y, file->problem.constraint_count, MPI_SUM);
    for (const Section *s = file->sections.items;
         s < file->sections.items + file->sections.count && dual_form; s++) {
        if (s->family == SCALAR_VARIABLES) {
            array_copy(s->spec.order, listed->variables + s->first_row, y + s->first_index);
        }
    }
    array_copy(range.count, y + range.first, solution->y);
    return agree(context);
}
