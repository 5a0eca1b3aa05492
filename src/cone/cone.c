#include "cone/cone.h"

#include "base/array.h"
#include "base/rates.h"

/* The second index is a Scaling. A cone with one table has the same frame under all. */
static const Cone *const CONES[CONE_KIND_COUNT][SCALING_NONE + 1] = {
    [CONE_FREE] = {&FREE_CONE},
    [CONE_NONNEGATIVE] = {&NONNEGATIVE_CONE},
    [CONE_SECOND_ORDER] = {&SECOND_ORDER_CONE},
    [CONE_ROTATED] = {&SECOND_ORDER_CONE},
    [CONE_SYMMETRIC] = {&SEMIDEFINITE_CONE, &SEMIDEFINITE_HKM_CONE, &SEMIDEFINITE_HKM_IN_NT_FRAME_CONE},
    [CONE_HERMITIAN] = {&SEMIDEFINITE_CONE, &SEMIDEFINITE_HKM_CONE, &SEMIDEFINITE_HKM_IN_NT_FRAME_CONE},
    [CONE_QUATERNION] = {&QUATERNION_OCTONION_CONE},
    [CONE_EXCEPTIONAL] = {&QUATERNION_OCTONION_CONE},
};

const Cone *cone_for(ConeKind kind, Scaling scaling) {
    return CONES[kind][scaling] ? CONES[kind][scaling] : CONES[kind][SCALING_NT];
}

double block_cost(BlockSpec spec, Scaling scaling) {
    const double cost = cone_for(spec.kind, scaling)->cost(spec);
    return scaling == SCALING_NONE ? SPLIT_SHARE * cost + COST_SPLIT_NUMBER * (double)length_of(spec) : cost;
}

double cost_of_next_block(BlockSpec spec, Scaling scaling, LastCost *last) {
    if (last->cost == 0 || spec.kind != last->spec.kind || spec.order != last->spec.order ||
        spec.sparse != last->spec.sparse) {
        *last = (LastCost){spec, block_cost(spec, scaling)};
    }
    return last->cost;
}

double total_block_cost(const BlockSpec *blocks, int64_t count, Scaling scaling) {
    LastCost last = {0};
    double total = 0;
    for (int64_t block = 0; block < count; block++) {
        total += cost_of_next_block(blocks[block], scaling, &last);
    }
    return total;
}

SchurForm schur_form_of(BlockSpec spec) {
    return cone_for(spec.kind, SCALING_NT)->schur_form(spec);
}

Block block_make(BlockSpec spec, const Grid *grid, int tile, double *flops) {
    const ConeTraits *traits = traits_of(spec.kind);
    Block block = {.kind = spec.kind, .shape = shape_make(grid, spec.order, traits->parts, tile, flops)};
    if (!traits->is_matrix) {
        block.shape.layout = layout_make(NULL, spec.order, 1, spec.order);
        block.shape.length = spec.order;
    }
    Block hkm = block;
    cone_for(spec.kind, SCALING_HKM)->measure(&hkm);
    block.cone = cone_for(spec.kind, SCALING_NT);
    block.cone->measure(&block);
    block.state_length = MAX(block.state_length, hkm.state_length);
    block.work_length = MAX(block.work_length, hkm.work_length);
    return block;
}

int64_t block_offset(const Block *block, int row, int column, int part) {
    const int64_t offset = shape_offset(&block->shape, row, traits_of(block->kind)->is_matrix ? column : 0);
    return offset < 0 ? -1 : offset + part;
}

double itself(double eigenvalue, const void *data) {
    (void)data;
    return eigenvalue;
}

double square(double eigenvalue, const void *data) {
    (void)data;
    return eigenvalue * eigenvalue;
}

double reciprocal(double eigenvalue, const void *data) {
    (void)data;
    return 1 / eigenvalue;
}

double vector_block_cost(BlockSpec spec) {
    return COST_VECTOR_BLOCK + COST_VECTOR_COORDINATE * spec.order;
}

SchurForm diagonal_schur_form(BlockSpec spec) {
    return (SchurForm){.height = spec.order, .width = 1, .diagonals = 1};
}

void blend_by_composing(const Block *block, Blend weights, double *out) {
    double *values = block->work + block->shape.length;
    for (int i = 0; i < block->rank; i++) {
        values[i] = (weights.primal + weights.dual) * block->v[i] + weights.inverse / block->v[i];
    }
    block->cone->compose(block, values, out);
}

void subtract_divided_product(const Block *block, const double *dx, const double *ds, double *out) {
    double *product = block->work + block->shape.length;
    block->cone->jordan(block, dx, ds, product);
    block->cone->divide(block, product);
    array_add(block->shape.length, -1, product, out);
}
