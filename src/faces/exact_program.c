#include "faces/exact_program.h"

Status packing_make(Pool *pool, int count, Packing *packing) {
    *packing = (Packing){count, NEW(pool, Square, count + 1)};
    return pool->context->error;
}

void set_order(int order, Square *square) {
    square->order = order;
    square[1].start = square->start + order * (order + 1) / 2;
    square[1].full_start = square->full_start + order * order;
}

void add_to_diagonals(Packing packing, double value, Rationals vector) {
    mpq_t term;
    mpq_init(term);
    mpq_set_d(term, value);
    for (EACH_SQUARE(square, packing)) {
        for (int i = 0; i < square->order; i++) {
            mpq_ptr entry = rational_at(vector, 0, packed_index(square, i, i));
            mpq_add(entry, entry, term);
        }
    }
    mpq_clear(term);
}

static void shift_off_diagonals(Packing packing, void shift(mpq_ptr, mpq_srcptr, mp_bitcnt_t),
                                Rationals rows) {
    for (int row = 0; row < rows.rows; row++) {
        for (EACH_SQUARE(square, packing)) {
            for (int j = 0; j < square->order; j++) {
                for (int k = packed_index(square, 0, j); k < packed_index(square, j, j); k++) {
                    if (sign_at(rows, row, k)) {
                        shift(rational_at(rows, row, k), rational_at(rows, row, k), 1);
                    }
                }
            }
        }
    }
}

void double_off_diagonals(Packing packing, Rationals rows) {
    shift_off_diagonals(packing, mpq_mul_2exp, rows);
}

void halve_off_diagonals(Packing packing, Rationals rows) {
    shift_off_diagonals(packing, mpq_div_2exp, rows);
}

void exact_program_free(ExactProgram *program) {
    rationals_free(&program->rows);
    rationals_free(&program->cost);
}

/* The directions of x become the rows, and one solution becomes the cost. */
Status exact_program_dualise(Meter *meter, const ExactProgram *program, ExactProgram *dual) {
    const int last = packed_length(program->packing) - 1;
    SCOPED(echelon_free) Echelon echelon = {0};
    SCOPED(rationals_free) Rationals space = {0};
    dual->packing = program->packing;
    TRY(echelon_make(meter, program->rows, last, &echelon));
    TRY(echelon_null_space(meter, &echelon, &space));
    for (int i = 0; i < space.rows - 1; i++) {
        mpq_ptr constant = rational_at(space, i, last);
        for (int j = 0; j < last; j++) {
            if (sign_at(space, i, j) && sign_at(program->cost, 0, j)) {
                add_rational_product(meter, rational_at(space, i, j), rational_at(program->cost, 0, j),
                                     constant);
            }
        }
        mpq_neg(constant, constant);
    }
    mpq_set_ui(rational_at(space, space.rows - 1, last), 0, 1);
    halve_off_diagonals(program->packing, space);
    TRY(rationals_copy(meter, part_of_rationals(space, 0, space.rows - 1, space.columns), &dual->rows));
    return rationals_copy(meter, row_of_rationals(space, space.rows - 1), &dual->cost);
}

void exact_pair_free(ExactPair *pair) {
    rationals_free(&pair->x);
    rationals_free(&pair->s);
}

Status multipliers_of(Meter *meter, const ExactProgram *program, Rationals slack, Rationals *multipliers) {
    SCOPED(rationals_free) Rationals change = {0};
    TRY(rationals_copy(meter, slack, &change));
    for (int j = 0; j < change.columns; j++) {
        mpq_sub(rational_at(change, 0, j), rational_at(change, 0, j), rational_at(program->cost, 0, j));
    }
    return fit_rows(meter, program->rows, change, change.columns - 1, multipliers);
}
