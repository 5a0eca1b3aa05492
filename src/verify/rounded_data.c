#include "verify/rounded_data.h"

#include <float.h>
#include <math.h>

/* Programs print a double with 15 to 21 digits. */
enum {
    LEAST_ROUNDED_DIGITS = 15,
    MOST_ROUNDED_DIGITS = 21,
};

/* A rounded number this far below its neighbours may be what is left of 0. */
static const double NOISE = 1e-14;

typedef struct {
    double terms;
    double most_digits;
} Effect;

/* Returns how far rounding may have moved a number, which stands among others of this size. */
static double uncertainty_of(const Entry *terms, int64_t count, double others, Effect *effect) {
    const Arithmetic doubles = double_arithmetic();
    const int digits = significant_digits(terms, count);
    Word value;
    sum_terms(&doubles, terms, count, &value);
    effect->most_digits = fmax(effect->most_digits, digits);
    const double size = digits >= LEAST_ROUNDED_DIGITS ? fabs(value.real) : 0;
    return size < NOISE * others ? size : size * DBL_EPSILON / 2;
}

static double size_at(const Arithmetic *a, const Word *x, int64_t index) {
    return fabs(number_value(a, number_at(a, x, index)));
}

double effect_of_rounded_data(const PreciseProgram *program, const Scales *whole, const PrecisePoint *point) {
    const Arithmetic *a = &program->a;
    const PreciseSpace *space = program->space;
    const Entries *b = &space->data.b;
    Effect effect = {0, 0};
    for (EACH_PRECISE_BLOCK(block, space)) {
        const Entries terms = entries_of_block(&space->data.entries, block->id);
        for (int64_t i = 0, end = 0; leads(block) && i < terms.count; i = end) {
            const Entry *term = &terms.items[i];
            const double others =
                term->matrix == OBJECTIVE ? whole->largest_c : whole->rows[term->matrix - 1];
            end = terms_end(&terms, i);
            effect.terms +=
                uncertainty_of(term, end - i, others, &effect) * (term->row == term->column ? 1 : 2) *
                size_at(a, point->x, block->offset + offset_in(block->spec, term->row, term->column)) *
                (term->matrix == OBJECTIVE ? 1 : size_at(a, point->y, term->matrix - 1));
        }
    }
    for (int64_t i = 0, end = 0; i < b->count && b->items[i].row < space->m; i = end) {
        end = terms_end(b, i);
        effect.terms += uncertainty_of(&b->items[i], end - i, whole->largest_b, &effect) *
                        size_at(a, point->y, b->items[i].row);
    }
    const double terms = comm_sum(space->context, effect.terms);
    return comm_max(space->context, effect.most_digits) > MOST_ROUNDED_DIGITS ? 0 : terms;
}
