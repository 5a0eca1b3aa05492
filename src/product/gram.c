#include "product/gram.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

static const double SHIFT = 1e-12;

/* Conjugate gradients bring the residual down to this share. */
static const double FORCING = 1e-3;

enum {
    TYPICAL_STEPS = 15,
    MOST_STEPS = 60,
    FEW_ENTRIES = 1 << 20, /* A factor may always have so many. */
};

/* `met` gets the number of rows that meet each of this rank's coordinates. */
static void find_coupled_rows(const Gram *gram, int64_t *met, double *places) {
    const Operator *a = &gram->program->a;
    for (int64_t k = 0; a->run_count > 0 && k < a->runs[a->run_count - 1].end; k++) {
        met[a->terms[k].offset]++;
    }
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        for (; term < a->terms + run->end; term++) {
            if (met[term->offset] > 1) {
                places[run->constraint] = 1;
            } else {
                gram->diagonal[run->constraint] += term->value * term->value;
            }
        }
    }
    for (int64_t i = 0; i < a->rows->ghosts; i++) {
        places[i] = 1;
    }
    index_set_combine(a->rows, COMBINE_SUM, gram->diagonal);
    index_set_combine(a->rows, COMBINE_MAX, places);
}

/* Each place becomes 1 + that in the factor, or stays 0. */
static void number_coupled_rows(Gram *gram, double *places) {
    const IndexSet *rows = gram->program->rows;
    int64_t own = 0;
    for (int64_t i = 0; i < rows->count; i++) {
        gram->diagonal[i] += SHIFT;
        places[i] *= index_set_counts(rows, i);
        own += places[i] > 0;
    }
    gram->order = (int64_t)comm_sum(rows->context, (double)own);
    for (int64_t i = 0, next = comm_sum_below(rows->context, own); i < rows->count; i++) {
        places[i] = places[i] > 0 ? (double)++next : 0;
    }
    index_set_combine(rows, COMBINE_SUM, places);
}

/* The factor is of BB'. B has a column for each row's diagonal, and then those of the shared coordinates. */
static Status gather_columns(Pool *pool, const Gram *gram, int64_t *met, const double *places,
                             SparsePattern *b, double **values) {
    Context *context = pool->context;
    const Operator *a = &gram->program->a;
    const int64_t length = gram->program->space->length;
    int64_t own_columns = 0;
    int64_t own_entries = 0;
    for (int64_t k = 0; k < length; k++) {
        own_columns += met[k] > 1;
        own_entries += met[k] > 1 ? met[k] : 0;
    }
    const int64_t columns = gram->order + (int64_t)comm_sum(context, (double)own_columns);
    const int64_t entries = gram->order + (int64_t)comm_sum(context, (double)own_entries);
    *b = (SparsePattern){gram->order, columns, NEW(pool, int64_t, columns + 1), NEW(pool, int64_t, entries)};
    *values = NEW(pool, double, entries);
    TRY(agree(context));
    for (int64_t i = 0; i < a->rows->count; i++) {
        const int64_t j = (int64_t)places[i] - 1;
        if (j >= 0 && index_set_counts(a->rows, i)) {
            b->start[j + 1] = j + 1;
            b->index[j] = j;
            (*values)[j] = sqrt(gram->diagonal[i]);
        }
    }
    int64_t column = gram->order + comm_sum_below(context, own_columns);
    for (int64_t k = 0, next = gram->order + comm_sum_below(context, own_entries); k < length; k++) {
        const int64_t count = met[k];
        met[k] = count > 1 ? next : -1; /* From here on it says where the next entry goes. */
        if (count > 1) {
            b->start[++column] = next += count;
        }
    }
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        for (; term < a->terms + run->end; term++) {
            if (met[term->offset] >= 0) {
                b->index[met[term->offset]] = (int64_t)places[run->constraint] - 1;
                (*values)[met[term->offset]++] = term->value;
            }
        }
    }
    comm_reduce_as(context, b->start, columns + 1, MPI_INT64_T, MPI_SUM);
    comm_reduce_as(context, b->index, entries, MPI_INT64_T, MPI_SUM);
    comm_reduce(context, *values, entries, MPI_SUM);
    return OK;
}

/* Forming the product takes at least this, and its longest column fills the factor. */
static Fill least_fill(Context *context, int64_t length, const int64_t *met) {
    double products = 0;
    double longest = 0;
    for (int64_t k = 0; k < length; k++) {
        products += met[k] > 1 ? (double)met[k] * (double)met[k] : 0;
        longest = MAX(longest, (double)met[k]);
    }
    longest = comm_max(context, longest);
    return (Fill){longest * (longest - 1) / 2, .flops = comm_sum(context, products)};
}

static Status factor(Pool *pool, Fill most, Gram *gram, bool *fits) {
    const Program *program = gram->program;
    Context *context = pool->context;
    const IndexSet *rows = program->rows;
    SCOPED(pool_release) Pool scratch = {.context = context};
    gram->diagonal = NEW(pool, double, rows->count);
    double *places = NEW(&scratch, double, rows->count);
    int64_t *met = NEW(&scratch, int64_t, program->space->length);
    TRY(agree(context));
    find_coupled_rows(gram, met, places);
    number_coupled_rows(gram, places);
    const Fill least = least_fill(context, program->space->length, met);
    *fits = least.entries <= most.entries && least.flops <= most.flops;
    if (gram->order == 0 || !*fits) {
        return OK;
    }
    DecoupledRequest request = {
        .length = rows->count, places, rows->is_whole, {most.entries, .flops = most.flops - least.flops}};
    TRY(gather_columns(&scratch, gram, met, places, &request.pattern, &request.values));
    TRY(decoupled_create(pool, request, &gram->coupled, fits));
    gram->fill = (Fill){gram->coupled.fill.entries, .flops = gram->coupled.fill.flops + least.flops};
    for (int64_t i = 0; i < rows->count; i++) {
        gram->diagonal[i] = places[i] > 0 ? 1 : gram->diagonal[i];
    }
    return OK;
}

Status gram_create(Pool *pool, const Program *program, Fill most, Gram *gram) {
    Context *context = pool->context;
    const Operator *a = &program->a;
    const double terms = comm_max(context, a->run_count > 0 ? (double)a->runs[a->run_count - 1].end : 0);
    *gram = (Gram){program, .operator_cost = COST_OPERATOR_ENTRY * terms};
    const double iterating = TYPICAL_STEPS * gram->operator_cost;
    most.entries = fmin(most.entries, FEW_ENTRIES + context->size * iterating / COST_SPARSE_SOLVE_ENTRY);
    TRY(factor(pool, most, gram, &gram->is_factored));
    gram->solve_cost = gram->is_factored ? COST_SPARSE_SOLVE_ENTRY * gram->fill.entries : iterating;
    if (!gram->is_factored) {
        gram->fill = (Fill){0};
        gram->image = space_new_vector(program->space, pool);
        for (int i = 0; i < COUNT_OF(gram->rows); i++) {
            gram->rows[i] = vector_like(pool, program->b);
        }
    }
    return agree(context);
}

void gram_destroy(Gram *gram) {
    decoupled_destroy(&gram->coupled);
}

/* The rows have norm about 1, which serves as the preconditioner. */
static void iterate(const Gram *gram, const double *x, double weight, Vector guess, Vector y) {
    const Program *program = gram->program;
    const int64_t length = program->space->length;
    const Vector residual = gram->rows[0];
    const Vector search = gram->rows[1];
    const Vector product = gram->rows[2];
    vector_copy(guess, y);
    array_copy(length, x, gram->image);
    operator_add_adjoint(&program->a, -1, y, gram->image);
    operator_apply(&program->a, gram->image, residual);
    vector_add(weight, program->b, residual);
    vector_copy(residual, search);
    double square = vector_dot(residual, residual);
    const double goal = FORCING * FORCING * square;
    for (int step = 0; step < MOST_STEPS && square > goal; step++) {
        array_zero(length, gram->image);
        operator_add_adjoint(&program->a, 1, search, gram->image);
        operator_apply(&program->a, gram->image, product);
        vector_add(SHIFT, search, product);
        const double along = square / vector_dot(search, product);
        const double last = square;
        vector_add(along, search, y);
        vector_add(-along, product, residual);
        square = vector_dot(residual, residual);
        vector_combine(1, residual, square / last, search, search);
    }
}

/* The ranks' parts of a row are summed as they reach the factor, which spares a round of messages. */
void gram_solve(const Gram *gram, const double *x, double weight, Vector guess, Vector y) {
    if (!gram->is_factored) {
        iterate(gram, x, weight, guess, y);
        return;
    }
    const Program *program = gram->program;
    const IndexSet *rows = program->rows;
    const int64_t first = rows->is_whole ? rows->range.first : rows->ghosts;
    const int64_t end = rows->is_whole ? first + rows->range.count : rows->count;
    array_zero(first, y.values);
    array_combine(end - first, weight, program->b.values + first, SHIFT, guess.values + first,
                  y.values + first);
    array_zero(y.length - end, y.values + end);
    operator_add_own_part(&program->a, x, y);
    if (rows->is_whole) {
        index_set_combine(rows, COMBINE_SUM, y.values);
    }
    if (gram->order > 0) {
        decoupled_solve(&gram->coupled, y.values);
    }
    vector_divide(y, vector_of(y.length, gram->diagonal), y);
}
