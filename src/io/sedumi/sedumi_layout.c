#include "io/sedumi/sedumi_layout.h"

bool place_component(const SedumiLayout *layout, const BlockSpec *blocks, int64_t index, int part,
                     Entry *place) {
    if (part > 0 && index < layout->in_vectors) {
        const struct ImaginaryPlace at =
            layout->imaginary_places ? layout->imaginary_places[index] : (struct ImaginaryPlace){-1, 0};
        *place = (Entry){.block = at.block, .row = at.row, .column = at.row};
        return at.block >= 0;
    }
    int64_t block = 0; /* ends as the last that starts at or before it */
    for (int64_t end = layout->block_count; end - block > 1;) {
        const int64_t middle = (block + end) / 2;
        *(layout->first[middle] <= index ? &block : &end) = middle;
    }
    const int64_t within = index - layout->first[block];
    const int32_t order = blocks[block].order;
    const int32_t row = (int32_t)(within % order);
    *place = (Entry){
        (int32_t)block,       OBJECTIVE, row, index < layout->in_vectors ? row : (int32_t)(within / order), 0,
        .part = (uint8_t)part};
    return part == 0 || (blocks[block].kind == CONE_HERMITIAN && place->row != place->column);
}

int entries_of_component(const SedumiLayout *layout, const BlockSpec *blocks, int64_t index, MatNumber number,
                         Entry entries[2]) {
    int count = 0;
    for (int part = 0; part < 2; part++) {
        const double value = part == 0 ? number.real : number.imaginary;
        Entry at;
        if (value != 0 && place_component(layout, blocks, index, part, &at)) {
            const double share = at.row == at.column ? 1 : (at.part > 0 && at.row > at.column ? -0.5 : 0.5);
            entries[count++] =
                (Entry){at.block,      OBJECTIVE,      MIN(at.row, at.column), MAX(at.row, at.column),
                        share * value, .part = at.part};
        }
    }
    return count;
}
