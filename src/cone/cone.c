#include "cone/cone.h"

const Cone *cone_for(ConeKind kind, Scaling scaling) {
    if (kind == CONE_NONNEGATIVE) {
        return &NONNEGATIVE_CONE;
    }
    static const Cone *const semidefinite[] = {&SEMIDEFINITE_CONE, &SEMIDEFINITE_HKM_CONE,
                                               &SEMIDEFINITE_HKM_IN_NT_FRAME_CONE};
    return semidefinite[scaling];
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
