#include "faces/lift.h"

#include "linalg/precise/dense.h"

#include <math.h>

/* A link's multiple lies between 2 to minus and plus this. */
enum {
    MOST_EXPONENT = 800,
    SPARE_BITS = 256,
};

/* The slack and a link on one face, in an arithmetic that is wide enough for any multiple. */
typedef struct {
    Arithmetic a;
    Packing packing;
    Word *slack;
    Word *link;
    Word *sum;
} Trial;

static Word *spread(Pool *pool, const Trial *trial, Rationals vector) {
    Word *out = numbers_make(pool, &trial->a, trial->packing.squares[trial->packing.count].full_start);
    MPFR_DECL_INIT(wide, MOST_BITS);
    for (EACH_SQUARE(square, trial->packing)) {
        for (int k = 0; out && k < square->order * square->order; k++) {
            const int index = packed_index(square, k % square->order, k / square->order);
            if (sign_at(vector, 0, index)) {
                mpfr_set_q(wide, rational_at(vector, 0, index), MPFR_RNDN);
                trial->a.from_mpfr(&trial->a, wide, number_at(&trial->a, out, square->full_start + k));
            }
        }
    }
    return out;
}

/* The last block holds only the objective. */
static bool is_enough(Meter *meter, const Trial *trial, int exponent) {
    const Arithmetic *a = &trial->a;
    const Square *last = &trial->packing.squares[trial->packing.count - 1];
    numbers_copy(a, last->full_start, trial->slack, trial->sum);
    a->add_multiple(a, last->full_start, scalar_power_of_two(a, exponent).at, trial->link, trial->sum);
    for (const Square *square = trial->packing.squares; square < last; square++) {
        const View view = view_of(a, number_at(a, trial->sum, square->full_start), square->order, LOWER);
        meter->cost_left -= pow(square->order, 3) / 6 * a->streamed_cost;
        if (!dense_cholesky((Engine){.a = a}, square->order, view, (PivotFloors){0})) {
            return false;
        }
    }
    return true;
}

static Status bring_to_level(Meter *meter, const Chain *chain, int level, Rationals *vector) {
    for (int k = 0; k < level; k++) {
        TRY(restrict_to_face(meter, &chain->links[k].face, vector));
    }
    return OK;
}

/* Twice the least multiple that makes the shifted slack definite leaves half of its room to the next link. */
static Status lift_over(Lift *lift, const Chain *chain, int level, Rationals slack) {
    Meter *meter = &lift->search->meter;
    SCOPED(pool_release) Pool pool = {.context = meter->context};
    SCOPED(rationals_free) Rationals link = {0};
    SCOPED(rationals_free) Rationals own = {0};
    Trial trial = {arithmetic_make(&pool, MOST_EXPONENT + SPARE_BITS - ilogb(lift->distance)),
                   .packing = chain->links[level].face.outer};
    TRY(rationals_combine(meter, chain->links[level].weights, chain->outer->rows, &link));
    TRY(rationals_copy(meter, link, &own));
    TRY(bring_to_level(meter, chain, level, &own));
    trial.link = spread(&pool, &trial, own);
    TRY(rationals_copy(meter, slack, &own));
    add_to_diagonals(chain->outer->packing, lift->distance, own);
    TRY(bring_to_level(meter, chain, level, &own));
    trial.slack = spread(&pool, &trial, own);
    trial.sum = spread(&pool, &trial, own);
    TRY(meter->context->error);
    int enough = MOST_EXPONENT;
    lift->is_out_of_range = !is_enough(meter, &trial, enough);
    if (lift->is_out_of_range) {
        return OK;
    }
    for (int short_of = -MOST_EXPONENT; enough - short_of > 1;) {
        const int middle = (enough + short_of) / 2;
        *(is_enough(meter, &trial, middle) ? &enough : &short_of) = middle;
    }
    mpq_set_d(rational_at(own, 0, 0), ldexp(2, enough));
    return add_rational_row(meter, rational_at(own, 0, 0), link, slack);
}

Status lift_slack(Lift *lift, const Chain *chain, Rationals slack) {
    SCOPED(rationals_free) Rationals lifted = {0};
    TRY(rationals_copy(&lift->search->meter, slack, &lifted));
    for (int level = chain->depth - 1; level >= 0 && !lift->is_out_of_range; level--) {
        TRY(lift_over(lift, chain, level, lifted));
    }
    for (int k = 0; k < slack.columns && !lift->is_out_of_range; k++) {
        mpq_swap(rational_at(slack, 0, k), rational_at(lifted, 0, k));
    }
    return OK;
}

Status lift_pair(Lift *lift, const Chain *chain, ExactPair *pair) {
    Meter *meter = &lift->search->meter;
    SCOPED(rationals_free) Rationals multipliers = {0};
    TRY(multipliers_of(meter, &chain->inner, pair->s, &multipliers));
    TRY(rationals_combine(meter, multipliers, chain->outer->rows, &pair->s));
    mpq_set_ui(rational_at(multipliers, 0, 0), 1, 1);
    TRY(add_rational_row(meter, rational_at(multipliers, 0, 0), chain->outer->cost, pair->s));
    for (int level = chain->depth - 1; level >= 0; level--) {
        TRY(expand_from_face(meter, &chain->links[level].face, &pair->x));
    }
    return lift_slack(lift, chain, pair->s);
}
