#include "base/labels.h"

#include <math.h>
#include <stdlib.h>

enum {
    FIRST_BITS = 4
};

static const double NEAR_AN_EDGE = 0.05;
static const double OFFSET = 0.3719; /* keeps round numbers from the edges */

struct LabelSlot {
    uint64_t key;
    int32_t number; /* 1 + the label, or 0 if the slot is empty */
};

static LabelSlot *slot_for(const Labels *labels, uint64_t key) {
    const uint64_t mask = (UINT64_C(1) << labels->bits) - 1;
    uint64_t place = key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - labels->bits);
    while (labels->slots[place].number != 0 && labels->slots[place].key != key) {
        place = (place + 1) & mask;
    }
    return &labels->slots[place];
}

static bool grow(Labels *labels) {
    Labels larger = {labels->context, labels->count, labels->slots ? labels->bits + 2 : FIRST_BITS, NULL};
    larger.slots = labels->context->error == OK ? calloc((size_t)1 << larger.bits, sizeof(LabelSlot)) : NULL;
    if (!larger.slots) {
        fail(labels->context, ERROR_MEMORY, "out of memory while looking for symmetry");
        return false;
    }
    for (int64_t i = 0; labels->slots && i < INT64_C(1) << labels->bits; i++) {
        if (labels->slots[i].number != 0) {
            *slot_for(&larger, labels->slots[i].key) = labels->slots[i];
        }
    }
    free(labels->slots);
    labels->slots = larger.slots;
    labels->bits = larger.bits;
    return true;
}

int32_t label_of(Labels *labels, uint64_t key) {
    if ((!labels->slots || labels->count >= INT64_C(1) << (labels->bits - 1)) && !grow(labels)) {
        return 0;
    }
    LabelSlot *slot = slot_for(labels, key);
    if (slot->number == 0) {
        *slot = (LabelSlot){key, ++labels->count};
    }
    return slot->number - 1;
}

int32_t label_of_nearby(Labels *labels, uint64_t key, double number) {
    const double bin = fabs(number) < 0x1p62 ? floor(number + OFFSET) : 0;
    const double within = number + OFFSET - bin;
    if (labels->slots && (within < NEAR_AN_EDGE || within > 1 - NEAR_AN_EDGE)) {
        const LabelSlot *slot =
            slot_for(labels, mix_keys(key, (uint64_t)((int64_t)bin + (within < 0.5 ? -1 : 1))));
        if (slot->number != 0) {
            return slot->number - 1;
        }
    }
    return label_of(labels, mix_keys(key, (uint64_t)(int64_t)bin));
}

void labels_free(Labels *labels) {
    free(labels->slots);
    *labels = (Labels){.context = labels->context};
}
