#include "io/cbf/cbf_solution.h"

#include "base/comm/comm.h"

Listed listed_shape(Pool *pool, const ProblemFile *file) {
    const Section *last = &file->sections.items[file->sections.count - 1];
    Listed listed = {
        .variable_count = last->family == SCALAR_VARIABLES ? last->first_row + last->spec.order : 0,
        .block_count = last->listed_block + 1,
    };
    listed.blocks = NEW(pool, BlockSpec, listed.block_count);
    for (const Section *s = file->sections.items; s <= last && listed.blocks; s++) {
        const ConeKind kind = s->family < SCALAR_CONSTRAINTS ? s->spec.kind : CONE_FREE;
        listed.blocks[s->listed_block] = (BlockSpec){.kind = kind, .order = s->first_row + s->spec.order};
    }
    return listed;
}

void listed_free(Listed *listed) {
    entries_free(&listed->variables);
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

/* Returns the entry as the one in a row of a vector. */
static Entry in_row(Entry entry, int32_t block, int64_t row) {
    entry.block = block;
    entry.row = entry.column = (int32_t)row;
    entry.matrix = OBJECTIVE;
    entry.part = 0;
    return entry;
}

/* y holds the scalar variables in the dual form, and the multipliers of equations in the primal form. The
 * sections' places in y ascend, as its entries must. */
static Status list_y(Context *context, const ProblemFile *file, const Entries *y, Listed *listed) {
    const Section *s = file->sections.items;
    for (int64_t i = 0; i < y->count; i++) {
        Entry entry = y->items[i];
        while (s->first_index < 0 || s->first_index + dimension_of(s->spec) <= entry.row) {
            s++;
        }
        const int64_t row = s->first_row + entry.row - s->first_index;
        if (file->problem.swapped && s->family == SCALAR_VARIABLES) {
            TRY(entries_append(context, &listed->variables, in_row(entry, 0, row)));
        } else if (!file->problem.swapped && s->is_origin) {
            /* A variable's tie to the origin has the coefficient -1. */
            entry.value *= file->problem.maximise != (s->family == SCALAR_VARIABLES) ? -1 : 1;
            TRY(entries_append(context, &listed->multipliers, in_row(entry, s->listed_block, row)));
        }
    }
    return OK;
}

Status list_cbf_solution(Context *context, const ProblemFile *file, const Digits *lists, Listed *listed) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Section **section_of = NEW(&pool, const Section *, file->problem.block_count);
    TRY(agree(context));
    for (const Section *s = file->sections.items; s < file->sections.items + file->sections.count; s++) {
        if (s->block >= 0) {
            section_of[s->block] = s;
        }
    }
    const bool dual_form = file->problem.swapped;
    listed->digits = lists->count;
    list_entries(context, section_of, dual_form ? &lists->s : &lists->x, 1, &listed->values);
    list_entries(context, section_of, dual_form ? &lists->x : &lists->s, file->problem.maximise ? -1 : 1,
                 &listed->multipliers);
    list_y(context, file, &lists->y, listed);
    for (int64_t i = 0; i < listed->values.count && !dual_form && listed->variable_count > 0; i++) {
        const Entry entry = listed->values.items[i];
        if (entry.block == listed->block_count - 1) {
            entries_append(context, &listed->variables, in_row(entry, 0, entry.row));
        }
    }
    return agree(context);
}

/* Unless y is NULL, this list gives it too, where its sections have a place there. */
static Status unlist_entries(Context *context, const ProblemFile *file, const Entries *entries, double sign,
                             Entries *y, Entries *out) {
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        const Section *section = find_section(file->sections, entry.block, entry.row);
        entry.row -= section->first_row;
        entry.column -= section->first_row;
        entry.value *= sign;
        if (y && section->first_index >= 0 &&
            (!file->problem.swapped || section->family == MATRIX_VARIABLES)) {
            Entry of_y =
                in_row(entry, 0, index_of((Coordinate){section, entry.row, entry.column, entry.part}));
            if (!file->problem.swapped) {
                of_y.value *=
                    (section->family == SCALAR_VARIABLES ? -1 : 1) * (entry.row == entry.column ? 1 : 2);
            }
            TRY(entries_append(context, y, of_y));
        }
        entry.block = section->block;
        entry.value *= section->sign;
        TRY(section->block >= 0 ? entries_append(context, out, entry) : OK);
    }
    return OK;
}

Status unlist_cbf_solution(Context *context, const ProblemFile *file, const Listed *listed, Digits *lists) {
    const bool dual_form = file->problem.swapped;
    TRY(unlist_entries(context, file, &listed->values, 1, dual_form ? &lists->y : NULL,
                       dual_form ? &lists->s : &lists->x));
    TRY(unlist_entries(context, file, &listed->multipliers, file->problem.maximise ? -1 : 1,
                       dual_form ? NULL : &lists->y, dual_form ? &lists->x : &lists->s));
    for (int64_t i = 0; i < listed->variables.count && dual_form; i++) {
        const Entry entry = listed->variables.items[i];
        const Section *section = find_section(file->sections, (int32_t)listed->block_count - 1, entry.row);
        TRY(entries_append(context, &lists->y,
                           in_row(entry, 0, section->first_index + entry.row - section->first_row)));
    }
    return OK;
}
