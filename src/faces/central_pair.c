#include "faces/central_pair.h"

#include "model/term_sums.h"
#include "solver/solver.h"

#include <math.h>
#include <stdlib.h>

enum {
    GUARD_DIGITS = 20
};

Status append_rational(Context *context, Entry place, mpq_srcptr x, int digits, Entries *terms) {
    const Arithmetic a = multiple_arithmetic(bits_for_digits(digits + 1));
    MPFR_DECL_INIT(wide, MOST_BITS);
    Scalar number;
    mpfr_set_q(wide, x, MPFR_RNDN);
    a.from_mpfr(&a, wide, number.at);
    return append_number(context, place, &a, number.at, digits, terms);
}

void sum_terms_exactly(const Entry *terms, int64_t count, mpq_ptr sum) {
    mpq_t term, power;
    mpq_inits(term, power, NULL);
    mpq_set_ui(sum, 0, 1);
    for (const Entry *own = terms; own < terms + count; own++) {
        mpq_set_d(term, own->value);
        mpz_ui_pow_ui(mpq_numref(power), 10, (unsigned long)abs((int)own->power));
        (own->power < 0 ? mpq_div : mpq_mul)(term, term, power);
        mpq_add(sum, sum, term);
    }
    mpq_clears(term, power, NULL);
}

typedef struct {
    Context *context;
    int digits;
    Problem problem;
    Decimals decimals;
    Pool pool;
    void *solver;
    Findings findings;
} Subproblem;

static void subproblem_free(Subproblem *sub) {
    if (sub->solver) {
        PRECISE.solver->destroy(sub->solver);
    }
    solution_free(&sub->findings.solution);
    solution_free(&sub->findings.ray);
    pool_release(&sub->pool);
    decimals_free(&sub->decimals);
    problem_free(&sub->problem);
}

static Status add_matrix(Subproblem *sub, Packing packing, int32_t matrix, Rationals row) {
    for (int32_t block = 0; block < packing.count; block++) {
        const Square *square = &packing.squares[block];
        for (Entry at = {.block = block, .matrix = matrix}; at.column < square->order;
             next_position(traits_of(CONE_SYMMETRIC), &at)) {
            const int k = packed_index(square, at.row, at.column);
            if (sign_at(row, 0, k)) {
                at.value = double_at(row, 0, k);
                TRY(entries_append(sub->context, &sub->problem.entries, at));
                TRY(append_rational(sub->context, at, rational_at(row, 0, k), sub->digits,
                                    &sub->decimals.entries));
            }
        }
    }
    return OK;
}

/* With a cost, one more equation holds the last block at 1. */
static Status state_problem(Subproblem *sub, Packing packing, Rationals rows, const Rationals *cost) {
    Problem *problem = &sub->problem;
    const int32_t m = rows.rows;
    TRY(problem_create(sub->context, NULL, m + (cost != NULL), packing.count, problem));
    for (int block = 0; block < packing.count; block++) {
        problem->blocks[block] = (BlockSpec){CONE_SYMMETRIC, .order = packing.squares[block].order};
    }
    for (int32_t i = 0; i < m; i++) {
        problem->b[i] = 0;
        TRY(add_matrix(sub, packing, 1 + i, row_of_rationals(rows, i)));
    }
    if (cost) {
        const Entry one = {packing.count - 1, 1 + m, .value = 1};
        problem->b[m] = 1;
        TRY(entries_append(sub->context, &problem->entries, one));
        TRY(entries_append(sub->context, &sub->decimals.entries, one));
        TRY(entries_append(sub->context, &sub->decimals.b, (Entry){.row = m, .column = m, .value = 1}));
        TRY(add_matrix(sub, packing, OBJECTIVE, *cost));
    }
    return problem_settle(sub->context, problem);
}

static Status run_solver(FaceSearch *search, double tolerance, Subproblem *sub) {
    const Solver *solver = PRECISE.solver;
    SolverInput input = {.plan = search->plan, .tolerance = tolerance, .decimals = &sub->decimals};
    Estimate estimate;
    Progress progress = {.error = INFINITY};
    input.plan.problem = &sub->problem;
    TRY(solver->analyse(&sub->pool, &input, &estimate));
    TRY(spend(&search->meter,
              fits(&estimate.memory) && estimate.solve_cost <= search->meter.cost_left ? 0 : INFINITY));
    const Launch launch = {&input,
                           &estimate,
                           &(Start){.kind = START_COLD},
                           {search->meter.cost_left, estimate.memory.spare_bytes},
                           &progress};
    TRY(solver->create(sub->context, launch, &sub->solver));
    while (!progress.is_over) {
        TRY(solver->assess(sub->context, launch, sub->solver, solver->step(sub->solver)));
        TRY(spend(&search->meter, 0));
    }
    TRY(spend(&search->meter, progress.cost));
    TRY(solution_create(sub->context, &sub->problem, &sub->findings.solution));
    TRY(solution_create(sub->context, &sub->problem, &sub->findings.ray));
    return solver->extract(sub->solver, false, &sub->findings);
}

static Status read_side(Meter *meter, Packing packing, Entries *terms, Rationals *out) {
    TRY(entries_sort(meter->context, terms));
    TRY(rationals_make(meter, 1, packed_length(packing), out));
    for (int64_t first = 0, end = 0; first < terms->count; first = end) {
        const Entry *term = &terms->items[first];
        end = terms_end(terms, first);
        sum_terms_exactly(
            term, end - first,
            rational_at(*out, 0, packed_index(&packing.squares[term->block], term->row, term->column)));
    }
    return OK;
}

Status find_central_pair(FaceSearch *search, Packing packing, Rationals rows, const Rationals *cost,
                         double tolerance, ExactPair *pair) {
    Context *context = search->meter.context;
    SCOPED(subproblem_free)
    Subproblem sub = {context, GUARD_DIGITS - 2 * (int)log10(tolerance), .pool = {.context = context}};
    TRY(state_problem(&sub, packing, rows, cost));
    TRY(run_solver(search, tolerance, &sub));
    TRY(read_side(&search->meter, packing, &sub.findings.solution.digits.x, &pair->x));
    return read_side(&search->meter, packing, &sub.findings.solution.digits.s, &pair->s);
}
