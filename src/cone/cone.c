#include "cone/cone.h"
#include "base/array.h"

const Cone *cone_for(ConeKind kind, Scaling scaling) {
    static const Cone *const others[CONE_KIND_COUNT] = {
        [CONE_FREE] = &FREE_CONE,
        [CONE_NONNEGATIVE] = &NONNEGATIVE_CONE,
        [CONE_SECOND_ORDER] = &SECOND_ORDER_CONE,
        [CONE_ROTATED] = &SECOND_ORDER_CONE,
        [CONE_QUATERNION] = &QUATERNION_OCTONION_CONE,
        [CONE_EXCEPTIONAL] = &QUATERNION_OCTONION_CONE,
    };
    static const Cone *const semidefinite[] = {&SEMIDEFINITE_CONE, &SEMIDEFINITE_HKM_CONE,
                                               &SEMIDEFINITE_HKM_IN_NT_FRAME_CONE};
    return traits_of(kind)->on_blas ? semidefinite[scaling] : others[kind];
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

SchurForm schur_form_of(BlockSpec spec) {
    const ConeTraits *traits = traits_of(spec.kind);
    if (traits->is_matrix) {
        return (SchurForm){0, (int)dimension_of(spec), 0};
    }
    return traits->is_separable ? (SchurForm){1, 0, 0} : (SchurForm){1, 2, 1};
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
