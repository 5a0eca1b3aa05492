#include "product/operator.h"

#include <math.h>
#include <stdlib.h>

void operator_add_own_part(const Operator *a, const double *x, Vector out) {
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        double sum = 0;
        /* One long sum would wait for each addition. */
        for (; a->terms + run->end - term >= 4; term += 4) {
            sum += (term[0].value * x[term[0].offset] + term[1].value * x[term[1].offset]) +
                   (term[2].value * x[term[2].offset] + term[3].value * x[term[3].offset]);
        }
        for (; term < a->terms + run->end; term++) {
            sum += term->value * x[term->offset];
        }
        out.values[run->constraint] += sum;
    }
}

void operator_apply(const Operator *a, const double *x, Vector out) {
    vector_fill(0, out);
    operator_add_own_part(a, x, out);
    index_set_combine(a->rows, COMBINE_SUM, out.values);
}

void operator_add_adjoint(const Operator *a, double weight, Vector y, double *out) {
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        const double factor = weight * y.values[run->constraint];
        for (; term < a->terms + run->end; term++) {
            out[term->offset] += factor * term->value;
        }
    }
}

void operator_sum_terms(const Operator *a, const double *x, Vector out) {
    vector_fill(0, out);
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        for (; term < a->terms + run->end; term++) {
            out.values[run->constraint] += fabs(term->value * x[term->offset]);
        }
    }
    index_set_combine(a->rows, COMBINE_SUM, out.values);
}

void operator_add_adjoint_terms(const Operator *a, Vector y, double *out) {
    const Term *term = a->terms;
    for (const TermRun *run = a->runs; run < a->runs + a->run_count; run++) {
        for (; term < a->terms + run->end; term++) {
            out[term->offset] += fabs(y.values[run->constraint] * term->value);
        }
    }
}

static int compare_offsets(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

/* Counts the terms and runs, and stores them if there is room. */
static int64_t pick_columns(const Operator *a, int64_t count, const int64_t *offsets, Operator *out) {
    int64_t terms = 0;
    const Term *term = a->terms;
    out->run_count = 0;
    for (const TermRun *run = a->runs; count > 0 && run < a->runs + a->run_count; run++) {
        const int64_t before = terms;
        for (; term < a->terms + run->end; term++) {
            const int64_t *found =
                bsearch(&term->offset, offsets, (size_t)count, sizeof *offsets, compare_offsets);
            if (found && out->terms) {
                out->terms[terms] = (Term){found - offsets, term->value};
            }
            terms += found != NULL;
        }
        if (terms > before && out->runs) {
            out->runs[out->run_count] = (TermRun){run->constraint, terms};
        }
        out->run_count += terms > before;
    }
    return terms;
}

Operator operator_columns(Pool *pool, const Operator *a, int64_t count, const int64_t *offsets) {
    Operator columns = {.rows = a->rows};
    const int64_t terms = pick_columns(a, count, offsets, &columns);
    columns.terms = NEW(pool, Term, terms);
    columns.runs = NEW(pool, TermRun, columns.run_count);
    pick_columns(a, count, offsets, &columns);
    return columns;
}
