#include "verify/verify.h"

#include "base/array.h"

#include <math.h>

static const double NEAR_FACTOR = 1000;

/* A solution and its problem, laid out in their independent parts. */
typedef struct {
    Pool pool;
    Scales scales;
    Parts parts;
    Problem cut_problem; /* both stay empty if the parts are whole */
    Solution cut_solution;
    Ownership ownership;
    Program program;
    Point point;
    double *work;
    Vector ax;
    Vector row_work;
    Vector block_work;
} Evidence;

static void evidence_free(Evidence *evidence) {
    program_destroy(&evidence->program);
    solution_free(&evidence->cut_solution);
    problem_free(&evidence->cut_problem);
    pool_release(&evidence->pool);
}

static Status lay_out(const Problem *problem, const Solution *solution, OwnershipRequest layout,
                      Evidence *evidence) {
    Pool *pool = &evidence->pool;
    Context *context = pool->context;
    const Parts *parts = &evidence->parts;
    TRY(measure_scales(pool, problem, &evidence->scales));
    TRY(find_parts(pool, problem, solution,
                   is_about_interior(solution->claim) ? KEEP_UNUSED_ROWS : DROP_UNUSED_ROWS,
                   &evidence->parts));
    evidence->block_work = vector_make(pool, problem->block_count);
    if (!parts->are_whole) {
        TRY(problem_copy(context, problem, &evidence->cut_problem));
        TRY(problem_rearrange(context, parts->map, parts->blocks, parts->count, &evidence->cut_problem));
        TRY(solution_copy(context, problem, solution, &evidence->cut_solution));
        row_map_apply(parts->map, &evidence->cut_solution.x);
        row_map_apply(parts->map, &evidence->cut_solution.s);
        problem = &evidence->cut_problem;
        solution = &evidence->cut_solution;
    }
    assign_blocks(pool, problem->blocks, problem->block_count, layout, &evidence->ownership);
    TRY(agree(context));
    TRY(program_create(context, problem, &evidence->ownership, false, &evidence->program));
    evidence->point = point_make(pool, &evidence->program);
    evidence->work = space_new_vector(evidence->program.space, pool);
    evidence->ax = vector_make(pool, problem->constraint_count);
    evidence->row_work = vector_make(pool, problem->constraint_count);
    TRY(agree(context));
    return point_from_solution(evidence->program.space, solution, evidence->point);
}

/* A ray leaves one side at zero, which needs no eigenvalues. */
static double distance_outside(const Space *space, Side side, const Entries *entries, const double *a) {
    return team_all(space->context, entries->count == 0) ? 0 : space_distance_outside(space, side, a);
}

static Norms find_norms(const Evidence *evidence, const Solution *solution) {
    const Program *program = &evidence->program;
    const Space *space = program->space;
    const Point point = evidence->point;
    operator_apply(&program->a, point.x, evidence->ax);
    vector_combine(1, evidence->ax, -1, program->b, evidence->row_work);
    array_combine(space->length, 1, program->c, -1, point.s, evidence->work);
    operator_add_adjoint(&program->a, -1, point.y, evidence->work);
    Norms norms = {.by = vector_dot(program->b, point.y), .primal_residual = vector_norm(evidence->row_work)};
    norms.cx = space_dot(space, program->c, point.x);
    norms.xs = space_dot(space, point.x, point.s);
    norms.gap_terms = sum_gap_terms(program, point);
    norms.dual_residual =
        sum_block_norms(space, evidence->parts.origins, evidence->work, evidence->block_work);
    norms.x_outside = distance_outside(space, PRIMAL, &solution->x, point.x);
    norms.s_outside = distance_outside(space, DUAL, &solution->s, point.s);
    return norms;
}

static double ray_error_of(const Evidence *evidence, Claim claim, Norms norms) {
    const Scales *scales = &evidence->scales;
    const Vector work = evidence->row_work;
    if (claim == CLAIM_PRIMAL_RAY) {
        vector_divide(evidence->ax, scales->rows, work);
        return primal_ray_error(scales, vector_norm(evidence->ax), vector_norm(work), norms.x_outside,
                                norms.cx);
    }
    /* -A'y is no further outside than s is, plus their distance. */
    const Program *program = &evidence->program;
    array_copy(program->space->length, evidence->point.s, evidence->work);
    operator_add_adjoint(&program->a, 1, evidence->point.y, evidence->work);
    const double bound = sqrt(space_dot(program->space, evidence->work, evidence->work)) + norms.s_outside;
    vector_multiply(scales->rows, scales->is_used, work);
    const double violation = dual_ray_violation(program, work, evidence->point.y, evidence->work);
    return dual_ray_error(scales, fmin(bound, violation), norms.by);
}

/* z is (-A'y, b'y) or (x, -<c,x>). */
static double eigenvalue_bound_of(const Evidence *evidence, Claim claim, Norms norms) {
    const Space *space = evidence->program.space;
    const bool of_x = claim == CLAIM_NO_INTERIOR_X;
    const double scalar = of_x ? norms.by : -norms.cx;
    double *z = of_x ? evidence->work : evidence->point.x;
    if (of_x) {
        program_slack(&evidence->program, 0, evidence->point.y, z);
    }
    return interior_bound(space, z, scalar);
}

static void judge(const Evidence *evidence, const Solution *solution, double tolerance, Verdict *verdict) {
    const Problem *problem = evidence->program.problem;
    const Space *space = evidence->program.space;
    const Claim claim = solution->claim;
    const Norms norms = find_norms(evidence, solution);
    verdict->cx = norms.cx;
    verdict->by = norms.by;
    verdict->errors = solution_errors(problem, &evidence->scales, norms);
    verdict->outcome = OUTCOME_STALLED;
    if (claim == CLAIM_OPTIMAL) {
        verdict->error = verdict->errors.worst;
        if (verdict->error <= NEAR_FACTOR * tolerance) {
            verdict->outcome = verdict->error <= tolerance ? OUTCOME_OPTIMAL : OUTCOME_NEAR_OPTIMAL;
        }
    } else if (claim == CLAIM_PRIMAL_RAY || claim == CLAIM_DUAL_RAY) {
        verdict->error = verdict->ray_error = ray_error_of(evidence, claim, norms);
        if (verdict->error <= tolerance) {
            const bool no_x = claim == CLAIM_DUAL_RAY;
            verdict->outcome = no_x == problem->swapped ? OUTCOME_DUAL_INFEASIBLE : OUTCOME_PRIMAL_INFEASIBLE;
        }
    } else if (claim == CLAIM_INTERIOR_X || claim == CLAIM_INTERIOR_S) {
        const bool of_x = claim == CLAIM_INTERIOR_X;
        const double least =
            space_least_eigenvalue(space, PRIMAL, of_x ? evidence->point.x : evidence->point.s);
        verdict->error = verdict->errors.dimacs[of_x ? 0 : 2];
        if (least > 0 && verdict->error <= tolerance) {
            verdict->outcome = OUTCOME_STRICTLY_FEASIBLE;
        }
    } else if (claim != CLAIM_NOTHING) {
        const double bound = eigenvalue_bound_of(evidence, claim, norms);
        if (bound <= solution->least_eigenvalue) {
            verdict->outcome = OUTCOME_NO_INTERIOR;
            verdict->error = verdict->eigenvalue_bound = bound;
        }
    }
}

Status verify(Context *context, const Problem *problem, const Solution *solution, VerifySettings settings,
              Verdict *verdict) {
    SCOPED(evidence_free) Evidence evidence = {.pool = {.context = context}};
    *verdict = no_verdict();
    TRY(lay_out(problem, solution, settings.layout, &evidence));
    judge(&evidence, solution, settings.tolerance, verdict);
    return OK;
}

Verdict no_verdict(void) {
    return (Verdict){OUTCOME_NONE, INFINITY, NAN, NAN, {NAN, NAN, {NAN, NAN, NAN, NAN, NAN, NAN}, INFINITY},
                     NAN,          NAN};
}
