#include "plan/memory_check.h"

#include "base/comm/comm.h"

#include <math.h>
#include <stdio.h>

/* The search for a size tries this many times the nodes, until so many trials in a row have gained little. */
static const double GROWTH = 1.15;
static const double LEAST_GAIN = 0.01;
enum {
    PATIENCE = 5,
    MOST_RANKS = 1 << 15,
};

static double fullness(const MemoryCheck *check) {
    return check->needed / check->available;
}

bool fits(const MemoryCheck *check) {
    return check->needed <= check->available;
}

static void note_demand(double needed, double available, bool is_of_a_rank, MemoryCheck *check) {
    if (needed * check->available > check->needed * available) {
        check->needed = needed;
        check->available = available;
        check->is_rank_limited = is_of_a_rank;
    }
}

typedef struct {
    double node_bytes;
    double rank_bytes;
    int node;
} Seat;

/* Every rank goes through all of them, and so finds the same. */
static Status weigh(Context *context, PlanRequest request, bool is_this_run, MemoryCheck *check) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Machine machine = request.machine;
    Seat *seats = NEW(&pool, Seat, request.ranks);
    double *by_node = NEW(&pool, double, request.ranks);
    int *tenants = NEW(&pool, int, request.ranks);
    TRY(agree(context));
    const Seat own = {machine.node_bytes, machine.rank_bytes, machine.node};
    if (is_this_run) {
        comm_gather_all(context, &own, sizeof own, seats);
    }
    for (int rank = 0; rank < request.ranks; rank++) {
        seats[rank] =
            is_this_run ? seats[rank] : (Seat){own.node_bytes, own.rank_bytes, rank / machine.ranks_on_node};
        by_node[seats[rank].node] += check->memory.by_rank[rank];
        tenants[seats[rank].node]++;
    }
    check->needed = 0;
    check->available = 1;
    check->spare_bytes = INFINITY;
    check->spare_of_first =
        fmin(seats[0].node_bytes - by_node[seats[0].node], seats[0].rank_bytes - check->memory.by_rank[0]);
    for (int rank = 0; rank < request.ranks; rank++) {
        const Seat seat = seats[rank];
        note_demand(by_node[seat.node], seat.node_bytes, false, check);
        note_demand(check->memory.by_rank[rank], seat.rank_bytes, true, check);
        check->spare_bytes =
            fmin(check->spare_bytes, fmin((seat.node_bytes - by_node[seat.node]) / tenants[seat.node],
                                          seat.rank_bytes - check->memory.by_rank[rank]));
    }
    return OK;
}

static Status try_plan(Pool *pool, PlanRequest request, bool is_this_run, Plan *plan, MemoryCheck *check) {
    TRY(make_plan(pool, request.problem, &request.options, request.needs, request.ranks, plan));
    TRY(estimate_memory(pool, request.problem, plan, request.ranks, &check->memory));
    return weigh(pool->context, request, is_this_run, check);
}

static Status try_backends(Pool *pool, PlanRequest request, bool is_this_run, Plan *plan,
                           MemoryCheck *check) {
    TRY(try_plan(pool, request, is_this_run, plan, check));
    const bool is_sparse = plan->schur.backend->is_sparse;
    if (fits(check) || request.options.backend != SCHUR_AUTO) {
        return OK;
    }
    Plan other_plan;
    MemoryCheck other;
    request.options.backend = is_sparse ? SCHUR_DENSE : SCHUR_SPARSE;
    TRY(try_plan(pool, request, is_this_run, &other_plan, &other));
    if (fullness(&other) < fullness(check)) {
        *plan = other_plan;
        *check = other;
    }
    return OK;
}

static Machine smallest_node(Context *context, Machine machine) {
    machine.node_bytes = comm_min(context, machine.node_bytes);
    machine.rank_bytes = comm_min(context, machine.rank_bytes);
    machine.ranks_on_node = (int)comm_max(context, machine.ranks_on_node);
    return machine;
}

Status check_memory_of_plan(Pool *pool, PlanRequest request, const Plan *plan, MemoryCheck *check) {
    TRY(estimate_memory(pool, request.problem, plan, request.ranks, &check->memory));
    return weigh(pool->context, request, true, check);
}

Status check_memory_beside(Pool *pool, PlanRequest request, const double *bytes, MemoryCheck *check) {
    const bool is_this_run = request.ranks == pool->context->size;
    request.machine = is_this_run ? request.machine : smallest_node(pool->context, request.machine);
    TRY(estimate_memory_beside(pool, request.problem, bytes, request.ranks, &check->memory));
    return weigh(pool->context, request, is_this_run, check);
}

Status plan_to_fit(Pool *pool, PlanRequest request, Plan *plan, MemoryCheck *check) {
    const bool is_this_run = request.ranks == pool->context->size;
    request.machine = is_this_run ? request.machine : smallest_node(pool->context, request.machine);
    return try_backends(pool, request, is_this_run, plan, check);
}

Status cost_of_form(const void *appraisal, const Problem *problem, bool is_rough, double *cost) {
    const Appraisal *given = appraisal;
    if (is_rough) {
        return rough_cost_of_solve(given->context, problem, given->request.ranks, cost);
    }
    SCOPED(pool_release) Pool pool = {.context = given->context};
    PlanRequest request = given->request;
    Plan plan;
    MemoryCheck check;
    request.problem = problem;
    TRY(plan_to_fit(&pool, request, &plan, &check));
    *cost = fits(&check) ? cost_of_solve(&plan) : INFINITY;
    return OK;
}

typedef struct {
    int nodes; /* 0 if no number would do */
    double least_needed;
} Advice;

static Status find_nodes(Context *context, PlanRequest request, const MemoryCheck *given, Advice *advice) {
    const int per_node = request.machine.ranks_on_node;
    const double shared = given->memory.total - given->memory.fixed * given->memory.ranks;
    *advice = (Advice){0, INFINITY};
    /* Another back end may take less, once it is spread. */
    int nodes = (int)fmax(1, fmin(MOST_RANKS / (double)per_node, shared / request.machine.node_bytes / 2));
    for (int idle = 0; idle < PATIENCE && nodes <= MOST_RANKS / per_node; nodes = (int)ceil(GROWTH * nodes)) {
        SCOPED(pool_release) Pool pool = {.context = context};
        Plan plan;
        MemoryCheck check;
        request.ranks = nodes * per_node;
        TRY(try_backends(&pool, request, false, &plan, &check));
        if (fits(&check)) {
            advice->nodes = nodes;
            break;
        }
        idle = check.needed < (1 - LEAST_GAIN) * advice->least_needed ? 0 : idle + 1;
        advice->least_needed = fmin(advice->least_needed, check.needed);
    }
    return OK;
}

int describe_misfit(const MemoryCheck *check, char text[MESSAGE_CAPACITY]) {
    return snprintf(text, MESSAGE_CAPACITY, "the solve needs about %.3g GB on a %s %.3g GB (%.3g GB in all)",
                    check->needed / 1e9,
                    check->is_rank_limited ? "rank that `ulimit -v` or `-d` leaves" : "node that has",
                    check->available / 1e9, check->memory.total / 1e9);
}

Status explain_misfit(Context *context, PlanRequest request, const MemoryCheck *check,
                      char text[MESSAGE_CAPACITY]) {
    const int length = describe_misfit(check, text);
    const size_t room = (size_t)(MESSAGE_CAPACITY - length);
    Advice advice;
    request.machine = smallest_node(context, request.machine);
    TRY(find_nodes(context, request, check, &advice));
    if (advice.nodes == 0 && request.machine.ranks_on_node > 1) {
        request.machine.ranks_on_node = 1;
        TRY(find_nodes(context, request, check, &advice));
    }
    const int per_node = request.machine.ranks_on_node;
    if (advice.nodes > 0) {
        snprintf(text + length, room, "; about %d such nodes would do, with %d rank%s on each", advice.nodes,
                 per_node, per_node == 1 ? "" : "s");
    } else {
        snprintf(text + length, room, "; more nodes would not do, as one rank still needs %.3g GB",
                 advice.least_needed / 1e9);
    }
    return OK;
}
