#include "product/operator.h"

#include "base/array.h"
#include "base/team.h"
#include "product/transfer.h"

static Status store_terms(Operator *data, const Entries *entries) {
    const Space *space = data->space;
    int64_t run_count = 0;
    int64_t term_count = 0;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        run_count += entries->items[first].matrix != OBJECTIVE;
        term_count += entries->items[first].matrix != OBJECTIVE ? end - first : 0;
    }
    data->c = space_new_vector(space, &data->pool);
    data->terms = NEW(&data->pool, Term, term_count);
    data->runs = NEW(&data->pool, Run, run_count);
    TRY(agree(space->context));
    term_count = 0;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        const int32_t matrix = entries->items[first].matrix;
        for (const Entry *entry = entries->items + first; entry < entries->items + end; entry++) {
            if (matrix == OBJECTIVE) {
                data->c[offset_in_vector(space, entry)] = entry->value;
            } else {
                data->terms[term_count++] = (Term){offset_in_vector(space, entry), entry->value};
            }
        }
        if (matrix != OBJECTIVE) {
            data->runs[data->run_count++] = (Run){matrix - 1, term_count};
        }
    }
    return OK;
}

static Status store_free_terms(Operator *data, const Entries *entries) {
    const Space *space = data->space;
    for (int pass = 0; pass < 2; pass++) {
        int64_t count = 0;
        for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
            const Block *block = &space->blocks[space->local_index[entry->block]];
            if (block->kind == CONE_FREE && entry->matrix != OBJECTIVE && count++ < data->free_term_count) {
                data->free_terms[count - 1] =
                    (FreeTerm){entry->matrix - 1, block->first_free + entry->row, entry->value};
            }
        }
        data->free_terms = pass == 0 ? NEW(&data->pool, FreeTerm, count) : data->free_terms;
        data->free_term_count = count;
        TRY(agree(space->context));
    }
    return OK;
}

Status operator_create(const Space *space, const Problem *problem, Operator *data) {
    *data = (Operator){
        .space = space,
        .pool = {.context = space->context},
        .constraint_count = problem->constraint_count,
        .b = problem->b,
    };
    Entries own = {0};
    if (send_to_holders(space, &problem->entries, &own) == OK && store_terms(data, &own) == OK) {
        store_free_terms(data, &own);
    }
    entries_free(&own);
    return space->context->error;
}

void operator_destroy(Operator *data) {
    pool_release(&data->pool);
}

void operator_mark_pattern(const Operator *data, const double *s, double *marks) {
    space_identity(data->space, marks);
    for (int64_t i = 0; i < data->space->length; i++) {
        marks[i] = marks[i] != 0 || data->c[i] != 0 || s[i] != 0;
    }
    for (int64_t k = 0; data->run_count > 0 && k < data->runs[data->run_count - 1].end; k++) {
        marks[data->terms[k].offset] = 1;
    }
}

void operator_apply(const Operator *data, const double *x, double *out) {
    array_zero(data->constraint_count, out);
    const Term *term = data->terms;
    for (const Run *run = data->runs; run < data->runs + data->run_count; run++) {
        double sum = 0;
        for (; term < data->terms + run->end; term++) {
            sum += term->value * x[term->offset];
        }
        out[run->constraint] += sum;
    }
    team_reduce(data->space->context, out, data->constraint_count, MPI_SUM);
}

void operator_add_adjoint(const Operator *data, double weight, const double *y, double *out) {
    const Term *term = data->terms;
    for (const Run *run = data->runs; run < data->runs + data->run_count; run++) {
        const double factor = weight * y[run->constraint];
        for (; term < data->terms + run->end; term++) {
            out[term->offset] += factor * term->value;
        }
    }
}

void operator_apply_free(const Operator *data, const double *values, double *out) {
    array_zero(data->constraint_count, out);
    for (const FreeTerm *term = data->free_terms; term < data->free_terms + data->free_term_count; term++) {
        out[term->constraint] += term->value * values[term->variable];
    }
    team_reduce(data->space->context, out, data->constraint_count, MPI_SUM);
}

void operator_free_adjoint(const Operator *data, const double *y, double *values) {
    array_zero(data->space->free_count, values);
    for (const FreeTerm *term = data->free_terms; term < data->free_terms + data->free_term_count; term++) {
        values[term->variable] += term->value * y[term->constraint];
    }
    team_reduce(data->space->context, values, data->space->free_count, MPI_SUM);
}
