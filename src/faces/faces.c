#include "faces/faces.h"

#include "faces/exact_form.h"
#include "faces/lift.h"
#include "linalg/precise/arithmetic.h"
#include "sdpmpi.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* These are shares of the tolerance. A lifted point may be outside the cones by the first. The last faces'
 * problem is solved to the second, since its objective lacks a constant and its errors grow on the way out.
 */
static const double SHARE_OUTSIDE = 0x1p-8;
static const double SHARE_ON_FACES = 1e-12;
static const double LEAST_TOLERANCE = 1e-300;

enum {
    GUARD_DIGITS = 12
};

typedef struct {
    const FacesInput *input;
    FaceSearch search;
    Lift lift;
    ExactForm form;
    ExactProgram of_slack; /* Its x is the given slack. */
    Chain chains[2];       /* Each Side has one. */
    Digits doubles;
    FacesFindings *findings;
} Reduction;

static void reduction_free(Reduction *reduction) {
    chain_free(&reduction->chains[PRIMAL]);
    chain_free(&reduction->chains[DUAL]);
    exact_program_free(&reduction->of_slack);
    exact_form_free(&reduction->form);
    digits_free(&reduction->doubles);
    pool_release(&reduction->search.pool);
}

typedef struct {
    Context *context;
    int digits;
    Entries *terms;
    Entries *doubles;
} Lists;

static Status append_to_lists(Entry place, mpq_srcptr number, void *user) {
    const Lists *lists = user;
    place.value = mpq_get_d(number);
    TRY(place.value != 0 ? entries_append(lists->context, lists->doubles, place) : OK);
    return append_rational(lists->context, place, number, lists->digits, lists->terms);
}

/* The rounding of one side is multiplied by the size of the other, so the digits cover both. */
static Status store(Reduction *reduction, Claim claim, const ExactPair *pair, Rationals multipliers) {
    Context *context = reduction->search.meter.context;
    Digits *digits = &reduction->findings->solution.digits;
    Digits *doubles = &reduction->doubles;
    const double largest = fmax(largest_rational(pair->s), largest_rational(multipliers));
    const double needed = GUARD_DIGITS + log10(1 + largest_rational(pair->x)) + log10(1 + largest) -
                          log10(reduction->input->tolerance);
    const int count = digits->count =
        (int)fmin(fmax(needed, DBL_DECIMAL_DIG), decimal_digits_of(MOST_BITS) - GUARD_DIGITS);
    for (int32_t i = 0; claim != CLAIM_PRIMAL_RAY && i < reduction->form.program.rows.rows; i++) {
        mpq_ptr y = rational_at(multipliers, 0, i);
        mpq_neg(y, y);
        TRY(append_to_lists((Entry){.row = i, .column = i}, y,
                            &(Lists){context, count, &digits->y, &doubles->y}));
    }
    if (claim != CLAIM_DUAL_RAY) {
        TRY(list_given_numbers(&reduction->form, PRIMAL, pair->x, append_to_lists,
                               &(Lists){context, count, &digits->x, &doubles->x}));
    }
    if (claim != CLAIM_PRIMAL_RAY) {
        TRY(list_given_numbers(&reduction->form, DUAL, pair->s, append_to_lists,
                               &(Lists){context, count, &digits->s, &doubles->s}));
    }
    reduction->findings->solution.claim = claim;
    return OK;
}

static Status print_entry(Entry place, mpq_srcptr number, void *stream) {
    gmp_fprintf(stream, " %d %d %d %Qd", place.block + 1, place.row + 1, place.column + 1, number);
    return OK;
}

static Status print_links(Reduction *reduction, Side side, FILE *stream) {
    const Chain *chain = &reduction->chains[side];
    SCOPED(rationals_free) Rationals vector = {0};
    for (const Link *link = chain->links; link <= chain->links + chain->depth; link++) {
        fputs("* face", stream);
        for (int i = 0; side == PRIMAL && i < chain->outer->rows.rows; i++) {
            gmp_fprintf(stream, " %Qd", rational_at(link->weights, 0, i));
        }
        if (side == DUAL) {
            TRY(rationals_combine(&reduction->search.meter, link->weights, chain->outer->rows, &vector));
            TRY(list_given_numbers(&reduction->form, PRIMAL, vector, print_entry, stream));
        }
        fputc('\n', stream);
    }
    return OK;
}

static Status store_links(Reduction *reduction, Side side) {
    size_t length = 0;
    FILE *stream = open_memstream(&reduction->findings->links, &length);
    const Status status = stream ? print_links(reduction, side, stream) : OK;
    return stream && fclose(stream) == 0
               ? status
               : fail(reduction->search.meter.context, ERROR_MEMORY, "%s", "out of memory for a proof");
}

/* A ray for shortened data is not lifted, since its large multiples would meet the digits that were dropped.
 */
static Status store_ray(Reduction *reduction, Side side) {
    Meter *meter = &reduction->search.meter;
    const Chain *chain = &reduction->chains[side];
    const int last = packed_length(chain->outer->packing) - 1;
    SCOPED(rationals_free) Rationals ray = {0};
    SCOPED(rationals_free) Rationals multipliers = {0};
    meter->cost_left += reduction->input->budget;
    reduction->findings->facts.depth = chain->depth;
    TRY(store_links(reduction, side));
    TRY(rationals_combine(meter, chain->links[chain->depth].weights, chain->outer->rows, &ray));
    TRY(pivot_on(meter, ray, 0, last));
    reduction->lift.is_out_of_range = reduction->form.is_shortened && chain->depth > 0;
    TRY(lift_slack(&reduction->lift, chain, ray));
    if (side == DUAL) {
        return store(reduction, CLAIM_PRIMAL_RAY, &(ExactPair){.x = ray}, multipliers);
    }
    TRY(fit_rows(meter, chain->outer->rows, ray, ray.columns, &multipliers));
    return store(reduction, CLAIM_DUAL_RAY, &(ExactPair){.s = ray}, multipliers);
}

static Side users_primal(const Reduction *reduction) {
    return reduction->input->plan.problem->swapped ? DUAL : PRIMAL;
}

static void exchange_sides(ExactPair *pair) {
    *pair = (ExactPair){pair->s, pair->x};
    mpq_set_ui(rational_at(pair->x, 0, pair->x.columns - 1), 1, 1);
}

/* x then meets the equations exactly. */
static Status solve_well_posed(Reduction *reduction, const ExactProgram *program, ExactPair *pair) {
    Meter *meter = &reduction->search.meter;
    const int last = packed_length(program->packing) - 1;
    const double tolerance = fmax(SHARE_ON_FACES * reduction->input->tolerance, LEAST_TOLERANCE);
    SCOPED(echelon_free) Echelon equations = {0};
    TRY(echelon_make(meter, program->rows, last, &equations));
    TRY(find_central_pair(&reduction->search, program->packing, equations.rows, &program->cost, tolerance,
                          pair));
    mpq_set_ui(rational_at(pair->x, 0, last), 1, 1);
    double_off_diagonals(program->packing, pair->x);
    echelon_complete(meter, &equations, pair->x);
    halve_off_diagonals(program->packing, pair->x);
    return OK;
}

/* On its last face a side has an interior, so its dual there has the same value. That dual keeps the value on
 * its own last face, where both have an interior. It is the value of the user's primal too if the side is the
 * other one, provided that this dual has no face: a vector that exposed one for the user's primal would do so
 * here. */
static Status store_optimum(Reduction *reduction, Side side) {
    Meter *meter = &reduction->search.meter;
    const Chain *first = &reduction->chains[side];
    SCOPED(exact_program_free) ExactProgram dual = {0};
    SCOPED(chain_free) Chain second = {0};
    SCOPED(exact_pair_free) ExactPair pair = {0};
    SCOPED(rationals_free) Rationals multipliers = {0};
    if (first->depth == 0 || first->end != CHAIN_INTERIOR) {
        return OK;
    }
    TRY(exact_program_dualise(meter, &first->inner, &dual));
    TRY(chain_find(&reduction->search, &dual, &second));
    if (second.end != CHAIN_INTERIOR || (second.depth > 0 && side != users_primal(reduction))) {
        return OK;
    }
    reduction->findings->facts.depth = first->depth + second.depth;
    TRY(solve_well_posed(reduction, &second.inner, &pair));
    TRY(lift_pair(&reduction->lift, &second, &pair));
    exchange_sides(&pair);
    TRY(lift_pair(&reduction->lift, first, &pair));
    if (side == DUAL) {
        exchange_sides(&pair);
    }
    TRY(multipliers_of(meter, &reduction->form.program, pair.s, &multipliers));
    return store(reduction, CLAIM_OPTIMAL, &pair, multipliers);
}

/* The rows of x are as the user wrote them, which suits the sieve, so that side comes first. */
static Status reduce(Reduction *reduction, const Decimals *decimals) {
    FaceSearch *search = &reduction->search;
    const Problem *problem = reduction->input->plan.problem;
    const Chain *chains = reduction->chains;
    const Side primal = users_primal(reduction);
    TRY(exact_form_make(search, problem, decimals, reduction->input->is_data_exact, &reduction->form));
    TRY(chain_find(search, &reduction->form.program, &reduction->chains[PRIMAL]));
    if (chains[PRIMAL].end == CHAIN_EMPTY) {
        return store_ray(reduction, PRIMAL);
    }
    TRY(primal == DUAL ? store_optimum(reduction, PRIMAL) : OK);
    if (reduction->findings->solution.claim == CLAIM_OPTIMAL) {
        return OK;
    }
    TRY(exact_program_dualise(&search->meter, &reduction->form.program, &reduction->of_slack));
    TRY(chain_find(search, &reduction->of_slack, &reduction->chains[DUAL]));
    if (chains[DUAL].end == CHAIN_EMPTY) {
        return store_ray(reduction, DUAL);
    }
    return store_optimum(reduction, chains[primal].depth > 0 ? primal : DUAL);
}

bool can_reduce_faces(const Problem *problem) {
    return exact_form_size(problem) <= MOST_RATIONALS;
}

static void reduce_alone(Context *alone, const Decimals *decimals, Reduction *reduction) {
    const FacesInput *input = reduction->input;
    FacesFindings *findings = reduction->findings;
    sdpmpi_log_callback *log = alone->log;
    reduction->search = (FaceSearch){{.context = alone}, {alone, input->budget}, .plan = input->plan};
    reduction->search.plan.ranks = 1;
    reduction->lift =
        (Lift){&reduction->search, .distance = fmax(SHARE_OUTSIDE * input->tolerance, LEAST_TOLERANCE)};
    alone->log = NULL;
    const Status status = reduce(reduction, decimals);
    alone->log = log;
    findings->facts.is_shortened = reduction->form.is_shortened;
    findings->facts.is_lifted = !reduction->lift.is_out_of_range;
    if (status != OK) {
        forgo(alone, "giving the faces up");
    }
}

Status reduce_faces(Context *context, const FacesInput *input, FacesFindings *findings) {
    const Problem *problem = input->plan.problem;
    Solution *solution = &findings->solution;
    SCOPED(decimals_free) Decimals decimals = {0};
    SCOPED(reduction_free) Reduction reduction = {input, .findings = findings};
    solution_create(context, problem, solution);
    solution->claim = CLAIM_NOTHING;
    TRY(agree(context));
    TRY(entries_route(context, &input->decimals->b, to_rank, &(int){0}, &decimals.b));
    TRY(entries_route(context, &input->decimals->entries, to_rank, &(int){0}, &decimals.entries));
    Context alone = comm_narrow(context, 1);
    if (context->rank == 0) {
        reduce_alone(&alone, &decimals, &reduction);
    }
    TRY(comm_rejoin(context, alone));
    comm_broadcast(context, &findings->facts, sizeof findings->facts, 0);
    comm_broadcast(context, &solution->claim, sizeof solution->claim, 0);
    comm_broadcast(context, &solution->digits.count, sizeof solution->digits.count, 0);
    return solution->claim == CLAIM_NOTHING
               ? OK
               : solution_from_lists(context, problem, &reduction.doubles, solution);
}

void faces_findings_free(FacesFindings *findings) {
    solution_free(&findings->solution);
    free(findings->links);
    *findings = (FacesFindings){0};
}
