#include "plan/schur_plan.h"

#include "plan/subdomain_plan.h"
#include "schur/fill.h"

#include <math.h>

/* Below this order a dense factorisation takes a few milliseconds. */
enum {
    LEAST_SPARSE_ORDER = 500
};

Status measure_schur(Pool *pool, const Problem *problem, SchurPlan *plan) {
    *plan = (SchurPlan){0};
    return measure_loads(pool, problem, fmax(100, 4 * sqrt((double)problem->constraint_count)),
                         &plan->structure);
}

/* The back end is NULL if there is no such one. */
static SchurPlan quickest(bool sparse, SchurRequest request, SchurStructure structure) {
    const double m = structure.constraints;
    structure.fill =
        (Fill){fmin(structure.fill.entries, m * m / 2), fmin(structure.fill.flops, m * m * m / 3)};
    SchurPlan best = {.cost = {INFINITY, INFINITY, INFINITY}};
    for (int i = 0; backend_at(i); i++) {
        const Backend *backend = backend_at(i);
        const BackendCost cost = backend->cost(m, structure.fill, request.ranks);
        if (backend->is_sparse == sparse && (backend->wishes & 1U << request.wish) &&
            cost.elapsed < best.cost.elapsed) {
            best = (SchurPlan){backend, cost, structure};
        }
    }
    return best;
}

/* Ordering all of M takes one rank long, so subdomains need only beat the others at their own fill. */
static Status plan_sparse(Pool *pool, const Problem *problem, SchurRequest request, double dense_cost,
                          Ownership *ownership, SchurPlan *plan) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    SchurStructure whole = plan->structure;
    Cliques cliques;
    TRY(list_cliques(&scratch, problem, whole.dense_count, &cliques));
    SchurPlan apart = {.cost = {INFINITY, INFINITY, INFINITY}, .structure = whole};
    if (request.wish != SCHUR_MUMPS && !is_nearly_full(cliques.pairs, whole.constraints)) {
        TRY(plan_subdomains(pool, &cliques, request.scaling, dense_cost, ownership, &apart));
    }
    *plan = apart;
    if (apart.cost.factor < dense_cost &&
        apart.cost.elapsed <= quickest(true, request, apart.structure).cost.elapsed) {
        return OK;
    }
    whole.position = NEW(pool, int, whole.constraints);
    TRY(agree(pool->context));
    TRY(predict_fill(pool->context, &cliques, whole.constraints, request.ranks, whole.position, &whole.fill));
    *plan = quickest(true, request, whole);
    *plan = apart.cost.elapsed <= plan->cost.elapsed ? apart : *plan;
    return OK;
}

Status plan_schur(Pool *pool, const Problem *problem, SchurRequest request, Ownership *ownership,
                  SchurPlan *plan) {
    const int m = plan->structure.constraints;
    request.wish =
        m == 0 || (request.wish == SCHUR_AUTO && m < LEAST_SPARSE_ORDER) ? SCHUR_DENSE : request.wish;
    const SchurPlan dense = quickest(false, request, plan->structure);
    if (request.wish != SCHUR_DENSE) {
        TRY(plan_sparse(pool, problem, request, dense.cost.factor, ownership, plan));
        if (plan->cost.factor < dense.cost.factor) {
            return OK;
        }
    }
    *plan = dense;
    SchurStructure *structure = &plan->structure;
    TRY(has_border(structure) ? measure_loads(pool, problem, INFINITY, structure) : OK);
    structure->dense_count = INFINITY;
    structure->position = NEW(pool, int, m);
    return order_by_weight(pool->context, problem, structure->position);
}
