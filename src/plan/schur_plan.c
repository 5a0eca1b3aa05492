#include "plan/schur_plan.h"

#include "base/rates.h"
#include "plan/subdomain_plan.h"
#include "schur/symbolic/fill.h"

#include <math.h>

/* Below this order a dense factorisation takes a few milliseconds. */
enum {
    LEAST_SPARSE_ORDER = 500,
    PARTS_FOR_LESS_FILL = 32,
};

static const double ORDERINGS_IN_A_DISSECTION = 5;
static const double DISSECTION_SAVES_OF_FLOPS = 0.5;
static const double ORDERING_MAY_ADD = 0.3; /* An ordering may cost this share of what it is to beat. */

Status measure_schur(Pool *pool, const Problem *problem, SchurPlan *plan) {
    *plan = (SchurPlan){0};
    return measure_loads(pool, problem, fmax(100, 4 * sqrt((double)problem->constraint_count)),
                         &plan->structure);
}

/* The back end is NULL if there is no such one. */
static SchurPlan quickest(bool sparse, SchurRequest request, SchurStructure structure) {
    const double m = structure.order;
    structure.fill.entries = fmin(structure.fill.entries, m * m / 2);
    structure.fill.flops = fmin(structure.fill.flops, m * m * m / 3);
    SchurPlan best = {.cost = {INFINITY, INFINITY, INFINITY}};
    for (int i = 0; backend_at(i); i++) {
        const Backend *backend = backend_at(i);
        if (backend->is_sparse != sparse || !(backend->wishes & 1U << request.wish)) {
            continue;
        }
        const BackendCost cost = backend->cost(m, structure.fill, request.ranks);
        if (cost.elapsed < best.cost.elapsed) {
            best = (SchurPlan){backend, cost, structure};
        }
    }
    return best;
}

static double cost_with_assembly(const SchurPlan *plan) {
    return plan->cost.factor + plan->structure.assembly_cost;
}

/* Replaces the plan if that is no quicker, or if it must. */
static Status try_order(Pool *pool, const Couplings *couplings, SchurRequest request, SchurStructure whole,
                        int parts, SchurPlan *plan) {
    whole.position = NEW(pool, int, whole.constraints);
    TRY(agree(pool->context));
    TRY(predict_fill(pool->context, couplings, whole.constraints, parts, whole.position, &whole.fill));
    const SchurPlan other = quickest(true, request, whole);
    *plan = other.cost.elapsed < plan->cost.elapsed || !plan->backend || plan->backend->needs_parts ? other
                                                                                                    : *plan;
    return OK;
}

/* Ordering all of M takes one rank long, so subdomains need only beat the others at their own fill.
 * Dissecting it takes longer still. But minimum degree alone turns a chain of blocks into a path, which only
 * one rank can work on at a time, and it fills a mesh more. */
static Status plan_sparse(Pool *pool, const Problem *problem, SchurRequest request, double dense_cost,
                          Ownership *ownership, SchurPlan *plan) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const SchurStructure whole = plan->structure;
    Couplings couplings;
    TRY(list_couplings(&scratch, problem, whole.dense_count, &couplings));
    *plan = (SchurPlan){.cost = {INFINITY, INFINITY, INFINITY}, .structure = whole};
    const double ordering_cost = COST_OF_ORDERING_ENTRY * couplings.pairs;
    const double least_flops = (pow(whole.order - whole.constraints, 3) + pow(couplings.largest, 3)) / 3;
    if (least_flops > dense_cost ||
        ordering_cost > COST_OF_A_MOMENT + ORDERING_MAY_ADD * TYPICAL_ITERATIONS * dense_cost) {
        return OK;
    }
    if (request.wish != SCHUR_MUMPS && !is_nearly_full(couplings.pairs, whole.constraints)) {
        TRY(plan_subdomains(pool, &couplings, request.scaling, dense_cost, ownership, plan));
    }
    if (!(plan->cost.factor < dense_cost) ||
        plan->cost.elapsed > quickest(true, request, plan->structure).cost.elapsed) {
        TRY(try_order(pool, &couplings, request, whole, 1, plan));
    }
    const double saving =
        DISSECTION_SAVES_OF_FLOPS * COST_SUPERNODAL_FLOP * plan->structure.fill.flops / request.ranks;
    const bool fills = TYPICAL_ITERATIONS * saving > ORDERINGS_IN_A_DISSECTION * ordering_cost &&
                       !is_nearly_full(plan->structure.fill.entries / 2, whole.constraints);
    const int parts = MAX(fills ? PARTS_FOR_LESS_FILL : 1,
                          plan->backend && plan->backend->needs_parts ? 2 * request.ranks : 1);
    return parts > 1 ? try_order(pool, &couplings, request, whole, parts, plan) : OK;
}

/* Dense columns go into a border, unless they are too many for their length. */
Status plan_schur(Pool *pool, const Problem *problem, SchurRequest request, Ownership *ownership,
                  SchurPlan *plan) {
    const int m = plan->structure.constraints;
    request.wish =
        m == 0 || (request.wish == SCHUR_AUTO && m < LEAST_SPARSE_ORDER) ? SCHUR_DENSE : request.wish;
    SchurPlan plain = *plan;
    const bool is_bordered = has_border(&plan->structure);
    TRY(is_bordered ? measure_loads(pool, problem, INFINITY, &plain.structure) : OK);
    plain.structure.dense_count = INFINITY;
    const SchurPlan dense = quickest(false, request, plain.structure);
    if (request.wish != SCHUR_DENSE) {
        TRY(plan_sparse(pool, problem, request, dense.cost.factor, ownership, plan));
        const double to_beat = fmin(cost_with_assembly(plan), cost_with_assembly(&dense));
        if (is_bordered && plain.structure.assembly_cost < to_beat) {
            TRY(plan_sparse(pool, problem, request, to_beat - plain.structure.assembly_cost, ownership,
                            &plain));
            *plan = cost_with_assembly(&plain) < cost_with_assembly(plan) ? plain : *plan;
        }
        if (cost_with_assembly(plan) < cost_with_assembly(&dense)) {
            return OK;
        }
    }
    *plan = dense;
    plan->structure.position = NEW(pool, int, m);
    return order_by_weight(pool->context, problem, plan->structure.position);
}
