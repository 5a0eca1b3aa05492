#include "plan/kept_plan.h"

#include "base/hash.h"

static uint64_t key_of(PlanRequest request) {
    const Problem *problem = request.problem;
    const PlanOptions *o = &request.options;
    const int choices[] = {o->all_ranks,      o->backend,   o->scaling,     o->precision,
                           o->correctors,     o->tile,      o->group_order, request.needs.solves,
                           request.needs.hkm, request.ranks};
    uint64_t key = hash_integer(0, problem->constraint_count);
    for (int i = 0; i < COUNT_OF(choices); i++) {
        key = hash_integer(key, choices[i]);
    }
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        key = hash_integer(hash_integer(key, spec->kind), spec->order);
    }
    for (const Entry *e = problem->entries.items; e < problem->entries.items + problem->entries.count; e++) {
        key += hash_integer(hash_integer(hash_integer(e->part, (int64_t)e->block << 32 | e->matrix), e->row),
                            e->column);
    }
    return key;
}

Status plan_or_recall(Pool *pool, PlanRequest request, Plan *plan, MemoryCheck *check) {
    KeptPlan *kept = request.kept;
    if (!kept || kept->is_in_use || request.ranks != pool->context->size) {
        return plan_to_fit(pool, request, plan, check);
    }
    const uint64_t key = key_of(request);
    if (comm_all(pool->context, kept->has_plan && kept->key == key)) {
        TRY(check_memory_of_plan(pool, request, &kept->plan, check));
        kept->has_plan = fits(check);
    } else {
        kept->has_plan = false;
    }
    if (!kept->has_plan) {
        pool_release(&kept->pool);
        TRY(plan_to_fit(&kept->pool, request, &kept->plan, check));
    }
    *kept = (KeptPlan){kept->pool, true, true, key, kept->plan};
    *plan = kept->plan;
    return OK;
}
