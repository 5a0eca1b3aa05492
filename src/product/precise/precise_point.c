#include "product/precise/precise_point.h"

PrecisePoint precise_point_make(Pool *pool, const PreciseProgram *program) {
    return (PrecisePoint){precise_vector(pool, program), precise_row_vector(pool, program),
                          precise_vector(pool, program), scalar_of(&program->a, 1),
                          scalar_of(&program->a, 0)};
}

void precise_point_copy(const PreciseProgram *from, const PrecisePoint *point, const PreciseProgram *to,
                        PrecisePoint *copy) {
    numbers_convert(&from->a, from->space->length, point->x, &to->a, copy->x);
    numbers_convert(&from->a, from->space->m, point->y, &to->a, copy->y);
    numbers_convert(&from->a, from->space->length, point->s, &to->a, copy->s);
    numbers_convert(&from->a, 1, point->tau.at, &to->a, copy->tau.at);
    numbers_convert(&from->a, 1, point->kappa.at, &to->a, copy->kappa.at);
}

void precise_point_scale(const PreciseProgram *program, Scalar primal, Scalar dual, PrecisePoint *point) {
    const Arithmetic *a = &program->a;
    a->scale(a, program->space->length, primal.at, point->x, point->x);
    a->scale(a, program->space->m, dual.at, point->y, point->y);
    a->scale(a, program->space->length, dual.at, point->s, point->s);
}

static BlockSpec spec_in(const Problem *problem, int32_t block, BlockLayout layout) {
    return layout == BLOCKS_AS_GIVEN ? problem->blocks[block] : stored_spec(problem->blocks[block]);
}

static bool is_in_blocks(const Problem *problem, Entry term, BlockLayout layout) {
    if (term.block < 0 || term.block >= problem->block_count) {
        return false;
    }
    BlockSpec spec = spec_in(problem, term.block, layout);
    term.block = 0;
    return is_position_of(&(Problem){.block_count = 1, .blocks = &spec}, &term);
}

/* Each half of a doubled x carries half of it, which keeps its inner products. */
static Status load_side(const PreciseProgram *program, Side side, const Entries *given, BlockLayout layout,
                        Word *x) {
    const PreciseSpace *space = program->space;
    SCOPED(entries_free) Entries terms = {0};
    for (int64_t i = 0; i < given->count; i++) {
        Entry term = given->items[i];
        term.matrix = OBJECTIVE;
        if (!is_in_blocks(space->problem, term, layout)) {
            continue;
        }
        if (layout == BLOCKS_AS_STORED) {
            entries_append(space->context, &terms, term);
        } else if (side == PRIMAL || space->problem->blocks[term.block].kind != CONE_FREE) {
            list_stored_terms(space, &(Entries){&term, 1, 0}, side == PRIMAL ? 0.5 : 1, &terms);
        }
    }
    TRY(agree(space->context));
    TRY(precise_space_deliver(space, &terms));
    vector_from_terms(program, &terms, x);
    return OK;
}

Status precise_point_load(const PreciseProgram *program, const Digits *digits, BlockLayout layout,
                          PrecisePoint *point) {
    Context *context = program->space->context;
    SCOPED(entries_free) Entries y = {0};
    for (int64_t i = 0; i < digits->y.count; i++) {
        if (digits->y.items[i].row >= 0 && digits->y.items[i].row < program->space->m) {
            entries_append(context, &y, digits->y.items[i]);
        }
    }
    entries_sort(context, &y);
    TRY(agree(context));
    rows_from_terms(program, &y, program->space->m, point->y);
    TRY(load_side(program, PRIMAL, &digits->x, layout, point->x));
    return load_side(program, DUAL, &digits->s, layout, point->s);
}

typedef struct {
    const PreciseProgram *program;
    BlockLayout layout;
    Side side;
    Entries *terms;
    Entries *doubles;
} Listing;

static Scalar number_for(Listing listing, const PreciseBlock *block, const Word *x, Entry place) {
    const Arithmetic *a = &listing.program->a;
    Entry images[2] = {place};
    const int count = listing.layout == BLOCKS_AS_STORED
                          ? 1
                          : stored_images(listing.program->space->problem->blocks[block->id], place, images);
    Scalar sum = scalar_of(a, 0);
    for (int k = 0; k < count; k++) {
        const Word *image = number_at(a, x, offset_in(block->spec, images[k].row, images[k].column));
        a->add(a, 1, images[k].value > 0 ? 1 : -1, image, sum.at, sum.at);
    }
    return count > 1 && listing.side == DUAL ? scalar_multiple(a, 0.5, sum) : sum;
}

/* The ranks of a group take its columns in turn. */
static Status store_block(Listing listing, const PreciseBlock *block, const Word *x) {
    const Arithmetic *a = &listing.program->a;
    Context *context = listing.program->space->context;
    const BlockSpec spec = spec_in(listing.program->space->problem, block->id, listing.layout);
    if (spec.kind == CONE_FREE && listing.side == DUAL) {
        return OK;
    }
    for (Entry place = {block->id, .value = 1}; place.column < spec.order;
         next_position(traits_of(spec.kind), &place)) {
        if (block->group && place.column % block->group->size != block->group->rank) {
            continue;
        }
        const Scalar number = number_for(listing, block, x, place);
        Entry rounded = place;
        rounded.value = number_value(a, number.at);
        TRY(append_number(context, place, a, number.at, decimal_digits_of(a->bits), listing.terms));
        if (listing.layout == BLOCKS_AS_GIVEN && rounded.value != 0) {
            TRY(entries_append(context, listing.doubles, rounded));
        }
    }
    return OK;
}

Status precise_point_store(const PreciseProgram *program, const PrecisePoint *point, BlockLayout layout,
                           Solution *solution) {
    const Arithmetic *a = &program->a;
    Context *context = program->space->context;
    const Range range = range_of(context, program->space->m);
    Digits *digits = &solution->digits;
    digits->count = decimal_digits_of(a->bits);
    for (int64_t i = 0; i < range.count; i++) {
        const int32_t row = (int32_t)(range.first + i);
        solution->y[i] = number_value(a, number_at(a, point->y, row));
        append_number(context, (Entry){.row = row, .column = row}, a, number_at(a, point->y, row),
                      digits->count, &digits->y);
    }
    for (EACH_PRECISE_BLOCK(block, program->space)) {
        store_block((Listing){program, layout, PRIMAL, &digits->x, &solution->x}, block,
                    part_in(program, block, point->x));
        store_block((Listing){program, layout, DUAL, &digits->s, &solution->s}, block,
                    part_in(program, block, point->s));
    }
    return agree(context);
}
