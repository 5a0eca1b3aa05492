#include "verify/verify.h"

#include "base/array.h"
#include "model/block_factor.h"
#include "verify/cuts.h"
#include "verify/factored.h"

#include <math.h>

/* A weak ray must hold this much better once the data has norm 1, or a large b or c alone would give one. */
static const double RAY_MARGIN = 10;

/* A solution and its problem, laid out in their independent parts. */
typedef struct {
    Pool pool;
    Scales scales;
    SparseShares sparse;
    Parts parts;
    Problem cut_problem; /* both stay empty if the parts are whole, and no block is sparse */
    Solution cut_solution;
    Ownership ownership;
    Program program;
    Point point;
    RayBench bench; /* its workspace serves all */
    OwnTerms own;
    BlockNorms block_norms;
} Evidence;

static void evidence_free(Evidence *evidence) {
    program_destroy(&evidence->program);
    solution_free(&evidence->cut_solution);
    problem_free(&evidence->cut_problem);
    pool_release(&evidence->pool);
}

/* An equation whose constant is 0 has the size 1, as in DIMACS, unless its own data is smaller. */
static Status size_equations(Evidence *evidence) {
    const Scales *scales = &evidence->scales;
    const RayBench *bench = &evidence->bench;
    const Floors floors = {bench->rows[0], bench->rows[1], bench->vectors[1], scales->has_uneven_rows};
    index_set_take(evidence->program.rows, scales->typical, floors.rows.values);
    for (int64_t i = 0; i < bench->row_scales.length; i++) {
        floors.rows.values[i] = fmin(1, floors.rows.values[i] * scales->x);
        floors.typical_y.values[i] = scales->s / bench->row_scales.values[i];
    }
    vector_fill(1, vector_of(evidence->program.space->length, bench->vectors[1]));
    return own_terms_create(&evidence->pool, &evidence->program, floors, bench->vectors[1], &evidence->own);
}

static Status copy_for_cutting(const Problem **problem, const Solution **solution, Evidence *evidence) {
    Context *context = evidence->pool.context;
    if (*problem != &evidence->cut_problem) {
        TRY(problem_copy_shape(context, *problem, &evidence->cut_problem));
        entries_copy(context, &(*problem)->entries, &evidence->cut_problem.entries);
        TRY(solution_copy(context, *problem, *solution, &evidence->cut_solution));
        *problem = &evidence->cut_problem;
        *solution = &evidence->cut_solution;
    }
    return OK;
}

/* Leaves the sparse blocks out, and cuts the others into their parts. */
static Status cut(const Problem **problem, const Solution **solution, Evidence *evidence) {
    const Parts *parts = &evidence->parts;
    Entries *lists[] = {&evidence->cut_problem.entries, &evidence->cut_solution.x, &evidence->cut_solution.s};
    TRY(evidence->sparse.blocks ? copy_for_cutting(problem, solution, evidence) : OK);
    for (int i = 0; evidence->sparse.blocks && i < COUNT_OF(lists); i++) {
        entries_drop_blocks(evidence->sparse.blocks, lists[i]);
    }
    TRY(find_parts(&evidence->pool, *problem, *solution,
                   is_about_interior((*solution)->claim) ? KEEP_UNUSED_ROWS : DROP_UNUSED_ROWS,
                   &evidence->parts));
    if (parts->are_whole) {
        return OK;
    }
    TRY(copy_for_cutting(problem, solution, evidence));
    row_map_apply(parts->map, &evidence->cut_solution.x);
    row_map_apply(parts->map, &evidence->cut_solution.s);
    return problem_rearrange(evidence->pool.context, parts->map, parts->blocks, parts->count,
                             &evidence->cut_problem);
}

static Status take_sparse_shares(Evidence *evidence) {
    RayBench *bench = &evidence->bench;
    bench->shares = evidence->sparse.ray;
    TRY(program_take(&evidence->pool, bench->program, evidence->sparse.ax, &bench->other_ax[0]));
    TRY(program_take(&evidence->pool, bench->program, evidence->sparse.ax_terms, &bench->other_ax[1]));
    evidence->own.other_terms = bench->other_ax[1];
    return OK;
}

static Status lay_out(const Problem *problem, const Solution *solution, VerifySettings settings,
                      Evidence *evidence) {
    Pool *pool = &evidence->pool;
    Context *context = pool->context;
    const Parts *parts = &evidence->parts;
    const int64_t given_blocks = problem->block_count;
    TRY(measure_scales(pool, problem, &evidence->scales));
    TRY(measure_sparse_blocks(pool, problem, solution, &evidence->scales, settings.tolerance,
                              &evidence->sparse));
    TRY(cut(&problem, &solution, evidence));
    assign_blocks(pool, problem->blocks, problem->block_count, settings.layout, &evidence->ownership);
    TRY(agree(context));
    Program *program = &evidence->program;
    TRY(program_create(context, problem, (ProgramLayout){&evidence->ownership, false, SET_WHOLE_IF_SHORT},
                       program));
    evidence->point = point_make(pool, program);
    const Space *space = program->space;
    evidence->bench = (RayBench){program, &evidence->scales,
                                 .vectors = {space_new_vector(space, pool), space_new_vector(space, pool)},
                                 .rows = {vector_like(pool, program->b), vector_like(pool, program->b)}};
    TRY(program_take(pool, program, evidence->scales.rows, &evidence->bench.row_scales));
    TRY(block_norms_create(pool, space, parts->origins, given_blocks, &evidence->block_norms));
    TRY(size_equations(evidence));
    TRY(evidence->sparse.blocks ? take_sparse_shares(evidence) : OK);
    return point_from_solution(program, solution, evidence->point);
}

/* A ray leaves one side at zero, which needs no eigenvalues. */
static Outside outside_of(const Space *space, Side side, const Entries *entries, const double *a) {
    return comm_all(space->context, entries->count == 0) ? (Outside){0, 0} : space_outside(space, side, a);
}

static OwnError at_least(double least, OwnError own) {
    return (OwnError){fmax(least, own.error), fmax(least, own.backward)};
}

/* Leaves the residuals in the workspace, as rows[0] and vectors[0]. */
static Norms find_norms(const Evidence *evidence, const Solution *solution) {
    const Program *program = &evidence->program;
    const Space *space = program->space;
    const Point point = evidence->point;
    const Vector primal_residual = evidence->bench.rows[0];
    double *dual_residual = evidence->bench.vectors[0];
    apply_with_terms(evidence->bench, point.x);
    vector_add(-1, program->b, primal_residual);
    array_copy(space->length, program->c, dual_residual);
    operator_add_adjoint(&program->a, -1, point.y, dual_residual);
    array_add(space->length, -1, point.s, dual_residual);
    const Outside of_x = outside_of(space, PRIMAL, &solution->x, point.x);
    const Outside of_s = outside_of(space, DUAL, &solution->s, point.s);
    const OwnError primal = own_primal_error(&evidence->own, point, primal_residual);
    const OwnError dual = own_dual_error(&evidence->own, point, dual_residual, DBL_EPSILON);
    Norms norms = {.by = vector_dot(program->b, point.y),
                   .primal_residual = vector_norm(primal_residual),
                   .x_outside = of_x.distance,
                   .s_outside = of_s.distance,
                   .own = {at_least(of_x.relative, primal), at_least(of_s.relative, dual)}};
    const Norms sparse = evidence->sparse.norms;
    norms.cx = sparse.cx + space_dot(space, program->c, point.x);
    norms.gap = norms.cx - norms.by;
    norms.xs = sparse.xs + sum_gap(space, point);
    norms.gap_terms = sparse.gap_terms + sum_gap_terms(program, point);
    norms.dual_residual = sparse.dual_residual + sum_block_norms(&evidence->block_norms, dual_residual);
    norms.s_outside = sparse.s_outside > norms.s_outside ? sparse.s_outside : norms.s_outside;
    norms.own[DUAL] = (OwnError){fmax(sparse.own[DUAL].error, norms.own[DUAL].error),
                                 fmax(sparse.own[DUAL].backward, norms.own[DUAL].backward)};
    return norms;
}

static Status judge_cuts(const Evidence *evidence, double tolerance, Norms *norms) {
    const CutInput of_x = {&evidence->own, evidence->point, tolerance, norms->x_outside};
    const CutInput of_s = {&evidence->own, evidence->point, tolerance, norms->s_outside};
    TRY(judge_primal_cuts(of_x, evidence->bench.rows[0], &norms->own[PRIMAL]));
    return judge_dual_cuts(of_s, evidence->bench.vectors[0], &norms->own[DUAL]);
}

void judge_ray(const Problem *problem, Claim claim, RayQuality quality, double tolerance, Verdict *verdict) {
    verdict->ray_error = quality.violation;
    verdict->is_weak = !quality.is_firm;
    verdict->error = fmax(quality.violation, verdict->is_weak ? RAY_MARGIN * quality.scaled : 0);
    if (verdict->error <= tolerance) {
        verdict->outcome = outcome_of_ray(problem, claim);
    }
}

/* z is (-A'y, b'y) or (x, -<c,x>). It bounds nothing unless it is orthogonal to every solution. */
static double eigenvalue_bound_of(const Evidence *evidence, Claim claim, Norms norms) {
    const Point point = evidence->point;
    const Space *space = evidence->program.space;
    if (claim == CLAIM_NO_INTERIOR_S) {
        return is_in_null_space(evidence->bench, point.x) ? interior_bound(space, point.x, -norms.cx)
                                                          : INFINITY;
    }
    if (!misses_free_variables(evidence->bench, point.y)) {
        return INFINITY;
    }
    program_slack(&evidence->program, 0, point.y, evidence->bench.vectors[0]);
    return interior_bound(space, evidence->bench.vectors[0], norms.by);
}

void record_errors(const Problem *problem, const Scales *scales, Norms norms, Verdict *verdict) {
    verdict->cx = norms.cx;
    verdict->by = norms.by;
    verdict->s_outside = norms.s_outside;
    verdict->errors = solution_errors(problem, scales, norms);
    verdict->outcome = OUTCOME_STALLED;
}

void judge_optimum(double tolerance, Verdict *verdict) {
    verdict->error = verdict->errors.worst;
    if (verdict->error <= NEAR_FACTOR * tolerance) {
        verdict->outcome = verdict->error <= tolerance ? OUTCOME_OPTIMAL : OUTCOME_NEAR_OPTIMAL;
    }
}

static Status judge(const Evidence *evidence, const Solution *solution, VerifySettings settings,
                    Verdict *verdict) {
    const double tolerance = settings.tolerance;
    const Problem *problem = evidence->program.problem;
    const Space *space = evidence->program.space;
    const Claim claim = solution->claim;
    Norms norms = find_norms(evidence, solution);
    if (!is_ray(claim)) {
        TRY(judge_cuts(evidence, tolerance, &norms));
    }
    record_errors(problem, &evidence->scales, norms, verdict);
    if (claim == CLAIM_OPTIMAL) {
        judge_optimum(tolerance, verdict);
    } else if (is_ray(claim)) {
        const Point point = evidence->point;
        RayQuality quality = claim == CLAIM_DUAL_RAY ? judge_dual_ray(evidence->bench, point.y, point.s)
                                                     : judge_primal_ray(evidence->bench, point.x);
        quality.is_firm &= !settings.doubts_rays;
        judge_ray(problem, claim, quality, tolerance, verdict);
    } else if (claim == CLAIM_INTERIOR_X || claim == CLAIM_INTERIOR_S) {
        const bool of_x = claim == CLAIM_INTERIOR_X;
        const double least =
            space_least_eigenvalue(space, PRIMAL, of_x ? evidence->point.x : evidence->point.s);
        verdict->error =
            fmax(verdict->errors.dimacs[of_x ? 0 : 2], verdict->errors.own[of_x ? PRIMAL : DUAL]);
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
    return OK;
}

Status verify(Context *context, const Problem *problem, const Solution *solution, VerifySettings settings,
              Verdict *verdict) {
    SCOPED(evidence_free) Evidence evidence = {.pool = {.context = context}};
    SCOPED(solution_free) Solution expanded = {0};
    SCOPED(problem_free) Problem listed = {0};
    *verdict = no_verdict();
    const bool keeps_rank_ones =
        solution->lacks_rank_ones && solution->claim == CLAIM_OPTIMAL && has_factor(context, solution);
    if ((solution->lacks_rank_ones && !keeps_rank_ones) ||
        (is_about_interior(solution->claim) && has_factor(context, solution))) {
        TRY(solution_copy(context, problem, solution, &expanded));
        TRY(solution_expand(context, problem, &expanded));
        solution = &expanded;
    }
    if (problem->rank_one_count > 0 && !keeps_rank_ones) {
        TRY(problem_copy(context, problem, &listed));
        problem = &listed;
    }
    TRY(lay_out(problem, solution, settings, &evidence));
    return judge(&evidence, solution, settings, verdict);
}

Verdict no_verdict(void) {
    const Errors errors = {NAN, NAN, {NAN, NAN, NAN, NAN, NAN, NAN}, {NAN, NAN}, INFINITY, {NAN, NAN}};
    return (Verdict){.error = INFINITY,
                     .cx = NAN,
                     .by = NAN,
                     .s_outside = NAN,
                     .errors = errors,
                     .ray_error = NAN,
                     .eigenvalue_bound = NAN};
}
