#include "faces/exposed_face.h"

static Rationals basis_of_square(const ExposedFace *face, int block) {
    const Square *square = &face->outer.squares[block];
    return part_of_rationals(face->bases, square->full_start, square->order, square->order);
}

/* Returns the row with the largest diagonal entry above the threshold, or -1. */
static int next_pivot(Rationals matrix, const bool *is_taken, double threshold) {
    int pivot = -1;
    for (int i = 0; i < matrix.rows; i++) {
        if (!is_taken[i] && double_at(matrix, i, i) > threshold) {
            pivot = i;
            threshold = double_at(matrix, i, i);
        }
    }
    return pivot;
}

/* The pivots' rows end in echelon form, and the others hold the Schur complement. */
static Status expose_in_block(Meter *meter, Rationals vector, double threshold, int block,
                              ExposedFace *face) {
    const Square *square = &face->outer.squares[block];
    const Rationals basis = basis_of_square(face, block);
    const int n = square->order;
    SCOPED(pool_release) Pool pool = {.context = meter->context};
    SCOPED(rationals_free) Rationals matrix = {0};
    bool *is_taken = NEW(&pool, bool, n);
    TRY(rationals_make(meter, n, n, &matrix));
    for (int k = 0; k < n * n; k++) {
        if (sign_at(vector, 0, packed_index(square, k / n, k % n))) {
            mpq_set(rational_at(matrix, 0, k), rational_at(vector, 0, packed_index(square, k / n, k % n)));
        }
    }
    int left = n;
    for (int pivot = 0; (pivot = next_pivot(matrix, is_taken, threshold)) >= 0;) {
        is_taken[pivot] = true;
        mpq_set_ui(rational_at(basis, pivot, --left), 1, 1);
        TRY(pivot_on(meter, matrix, pivot, pivot));
    }
    set_order(left, &face->inner.squares[block]);
    for (int j = 0, column = 0; j < n; column += !is_taken[j++]) {
        for (int i = 0; i < n && !is_taken[j]; i++) {
            face->is_exact &= is_taken[i] || !sign_at(matrix, i, j);
            if (i == j) {
                mpq_set_ui(rational_at(basis, i, column), 1, 1);
            } else if (is_taken[i] && sign_at(matrix, i, j)) {
                mpq_neg(rational_at(basis, i, column), rational_at(matrix, i, j));
            }
        }
    }
    return OK;
}

Status expose_face(Meter *meter, Pool *pool, Packing packing, Rationals vector, double threshold,
                   ExposedFace *face) {
    face->outer = packing;
    face->is_exact = true;
    TRY(packing_make(pool, packing.count, &face->inner));
    TRY(rationals_make(meter, 1, packing.squares[packing.count].full_start, &face->bases));
    for (int block = 0; block < packing.count; block++) {
        TRY(expose_in_block(meter, vector, threshold, block, face));
    }
    return OK;
}

void exposed_face_free(ExposedFace *face) {
    rationals_free(&face->bases);
}

/* This adds G'EG to one block of a vector, where G is V or its transpose. */
typedef struct {
    Meter *meter;
    Rationals basis;
    bool is_transposed;
    const Square *to;
    Rationals sum;
    mpq_ptr half; /* This is workspace. */
} Congruence;

/* Returns NULL for 0. */
static mpq_srcptr factor_at(const Congruence *c, int i, int j) {
    const int row = c->is_transposed ? j : i;
    const int column = c->is_transposed ? i : j;
    return sign_at(c->basis, row, column) ? rational_at(c->basis, row, column) : NULL;
}

static void add_image(const Congruence *c, int i, int j, mpq_srcptr entry) {
    for (int p = 0; p < c->to->order; p++) {
        if (!factor_at(c, i, p)) {
            continue;
        }
        mpq_mul(c->half, entry, factor_at(c, i, p));
        for (int q = p; q < c->to->order; q++) {
            if (factor_at(c, j, q)) {
                add_rational_product(c->meter, c->half, factor_at(c, j, q),
                                     rational_at(c->sum, 0, packed_index(c->to, p, q)));
            }
        }
    }
}

static void add_images(const Congruence *c, const Square *from, Rationals row) {
    for (int j = 0, k = from->start; j < from->order; j++) {
        for (int i = 0; i <= j; i++, k++) {
            if (sign_at(row, 0, k)) {
                add_image(c, i, j, rational_at(row, 0, k));
            }
            if (sign_at(row, 0, k) && i < j) {
                add_image(c, j, i, rational_at(row, 0, k));
            }
        }
    }
}

static Status transform(Meter *meter, const ExposedFace *face, bool is_outward, Rationals *rows) {
    const Packing from = is_outward ? face->inner : face->outer;
    const Packing to = is_outward ? face->outer : face->inner;
    SCOPED(rationals_free) Rationals given = *rows;
    SCOPED(rationals_free) Rationals half = {0};
    *rows = (Rationals){0};
    TRY(rationals_make(meter, 1, 1, &half));
    TRY(rationals_make(meter, given.rows, packed_length(to), rows));
    for (int i = 0; i < given.rows; i++) {
        for (int block = 0; block < from.count; block++) {
            const Congruence c = {meter,
                                  basis_of_square(face, block),
                                  is_outward,
                                  &to.squares[block],
                                  row_of_rationals(*rows, i),
                                  rational_at(half, 0, 0)};
            add_images(&c, &from.squares[block], row_of_rationals(given, i));
        }
        TRY(spend(meter, 0));
    }
    return OK;
}

Status restrict_to_face(Meter *meter, const ExposedFace *face, Rationals *rows) {
    return transform(meter, face, false, rows);
}

Status expand_from_face(Meter *meter, const ExposedFace *face, Rationals *rows) {
    return transform(meter, face, true, rows);
}
