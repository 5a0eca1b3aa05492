#include "product/program.h"

#include "base/array.h"
#include "model/constraints.h"
#include "product/transfer.h"

static Status store_data(Program *program, const Entries *entries, const int32_t *constraint_of) {
    const Space *space = program->space;
    Operator *a = &program->a;
    int64_t run_count = 0;
    int64_t term_count = 0;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        run_count += entries->items[first].matrix != OBJECTIVE;
        term_count += entries->items[first].matrix != OBJECTIVE ? end - first : 0;
    }
    program->c = space_new_vector(space, &program->pool);
    *a = (Operator){program->rows, NEW(&program->pool, Term, term_count),
                    NEW(&program->pool, TermRun, run_count), 0};
    TRY(agree(space->context));
    term_count = 0;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        const int32_t matrix = entries->items[first].matrix;
        for (const Entry *entry = entries->items + first; entry < entries->items + end; entry++) {
            if (matrix == OBJECTIVE) {
                program->c[offset_in_vector(space, entry)] = entry->value;
            } else {
                a->terms[term_count++] = (Term){offset_in_vector(space, entry), entry->value};
            }
        }
        if (matrix != OBJECTIVE) {
            a->runs[a->run_count++] = (TermRun){constraint_of[first], term_count};
        }
    }
    return OK;
}

Status program_take(Pool *pool, const Program *program, const double *range, Vector *vector) {
    const IndexSet *rows = program->rows;
    *vector = (Vector){rows->count, NEW(pool, double, rows->count), rows->ghosts,
                       rows->is_whole ? NULL : rows->context};
    TRY(agree(pool->context));
    index_set_take(rows, range, vector->values);
    return OK;
}

Status program_create(Context *context, const Problem *problem, ProgramLayout layout, Program *program) {
    *program = (Program){.pool = {.context = context}, .problem = problem};
    program->space = NEW(&program->pool, Space, 1);
    program->rows = NEW(&program->pool, IndexSet, 1);
    TRY(agree(context));
    TRY(space_create(context, layout.ownership, layout.embedded, program->space));
    SCOPED(entries_free) Entries own = {0};
    SCOPED(pool_release) Pool scratch = {.context = context};
    Constraints met;
    TRY(send_to_holders(program->space, &problem->entries, &own));
    TRY(find_constraints_of(&program->pool, &scratch, problem->constraint_count, &own, layout.rows, &met));
    *program->rows = met.set;
    TRY(program_take(&program->pool, program, problem->b, &program->b));
    return store_data(program, &own, met.of_entry);
}

void program_destroy(Program *program) {
    if (program->space) {
        space_destroy(program->space);
    }
    pool_release(&program->pool);
    program->space = NULL;
}

void program_slack(const Program *program, double weight, Vector y, double *s) {
    array_combine(program->space->length, weight, program->c, 0, program->c, s);
    operator_add_adjoint(&program->a, -1, y, s);
    space_scale_free(program->space, 0, s);
}

Status program_use_pattern(const Program *program, const double *s, double *work) {
    const Operator *a = &program->a;
    space_identity(program->space, work);
    for (int64_t i = 0; i < program->space->length; i++) {
        work[i] = work[i] != 0 || program->c[i] != 0 || s[i] != 0;
    }
    for (int64_t k = 0; a->run_count > 0 && k < a->runs[a->run_count - 1].end; k++) {
        work[a->terms[k].offset] = 1;
    }
    return space_use_pattern(program->space, work);
}
