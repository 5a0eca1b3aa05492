#include "verify/rounded_data.h"

#include <float.h>
#include <math.h>

typedef struct {
    double sums[2]; /* They are in the order of a RoundingEffect. */
    double most_digits;
} Tally;

/* The number stands among others of the first size, and the value moves by the second for each unit of it. */
static void add_number(const Entry *terms, int64_t count, double others, double weight, Tally *tally) {
    const Arithmetic doubles = double_arithmetic();
    const int digits = significant_digits(terms, count);
    Word value;
    sum_terms(&doubles, terms, count, &value);
    const double size = fabs(value.real);
    tally->most_digits = fmax(tally->most_digits, digits);
    if (digits >= LEAST_ROUNDED_DIGITS) {
        const double change = size < NOISE * others ? size : size * DBL_EPSILON / 2;
        tally->sums[0] += change * weight;
        tally->sums[1] += change * weight;
    } else if (digits >= LEAST_PRINTED_DIGITS && size != floor(size)) {
        tally->sums[1] += size * pow(10, 1 - digits) / 2 * weight;
    }
}

static double size_at(const Arithmetic *a, const PrecisePoint *point, const Word *x, int64_t index) {
    return fabs(number_value(a, number_at(a, x, index)) / number_value(a, point->tau.at));
}

RoundingEffect effect_of_rounded_data(const PreciseProgram *program, const Scales *whole,
                                      const PrecisePoint *point) {
    const Arithmetic *a = &program->a;
    const PreciseSpace *space = program->space;
    const Entries *b = &space->data.b;
    Tally tally = {0};
    for (EACH_PRECISE_BLOCK(block, space)) {
        const Entries terms = entries_of_block(&space->data.entries, block->id);
        for (int64_t i = 0, end = 0; leads(block) && i < terms.count; i = end) {
            const Entry *term = &terms.items[i];
            const bool is_cost = term->matrix == OBJECTIVE;
            const double weight =
                (term->row == term->column ? 1 : 2) *
                size_at(a, point, point->x, block->offset + offset_in(block->spec, term->row, term->column)) *
                (is_cost ? 1 : size_at(a, point, point->y, term->matrix - 1));
            end = terms_end(&terms, i);
            add_number(term, end - i, is_cost ? whole->largest_c : whole->rows[term->matrix - 1], weight,
                       &tally);
        }
    }
    for (int64_t i = 0, end = 0; i < b->count && b->items[i].row < space->m; i = end) {
        end = terms_end(b, i);
        add_number(&b->items[i], end - i, whole->largest_b, size_at(a, point, point->y, b->items[i].row),
                   &tally);
    }
    comm_reduce(space->context, tally.sums, COUNT_OF(tally.sums), MPI_SUM);
    const double most_digits = comm_max(space->context, tally.most_digits);
    return most_digits > MOST_ROUNDED_DIGITS
               ? (RoundingEffect){0}
               : (RoundingEffect){tally.sums[0], tally.sums[1], most_digits >= LEAST_ROUNDED_DIGITS};
}
