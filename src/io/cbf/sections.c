#include "io/cbf/sections.h"

int64_t index_of(Coordinate at) {
    return at.section->first_index + coordinate_in_block(at.section->spec.kind, at.row, at.column, at.part);
}

bool next_coordinate(Coordinate *at) {
    Entry next = {.row = at->row, .column = at->column, .part = (uint8_t)at->part};
    next_position(traits_of(at->section->spec.kind), &next);
    *at = (Coordinate){at->section, next.row, next.column, next.part};
    return at->column < at->section->spec.order;
}

const Section *find_section(Sections sections, int32_t listed_block, int64_t row) {
    int64_t low = 0; /* ends after the last section that starts at or before the row */
    for (int64_t high = sections.count; low < high;) {
        const int64_t middle = (low + high) / 2;
        const Section *section = &sections.items[middle];
        if (section->listed_block < listed_block ||
            (section->listed_block == listed_block && section->first_row <= row)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const Section *found = low > 0 ? &sections.items[low - 1] : NULL;
    return found && found->listed_block == listed_block && row < found->first_row + found->spec.order ? found
                                                                                                      : NULL;
}
