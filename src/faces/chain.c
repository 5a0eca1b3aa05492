/* A link is a sum of rows that are semidefinite themselves, as in Zhu, Pataki and Tran-Dinh, "Sieve-SDP".
 * Otherwise it is rounded from a central pair, as in Permenter, Friberg and Andersen, "Solving conic
 * optimization problems via self-dual embedding and facial reduction". */
#include "faces/chain.h"

#include <float.h>
#include <math.h>

/* A central pair is off by a root of its error, and by a higher one the more faces hide behind it. */
static const double TOLERANCES[] = {1e-24, 1e-70};
static const double ROOTS[] = {0.4, 0.2, 0.1};

/* A fraction within d of a number is there by chance, unless its denominator is below this over the root of
 * d. */
static const double BEYOND_CHANCE = 0.1;

typedef struct {
    FaceSearch *search;
    Chain *chain;
    double *sizes; /* Each outer row has its largest entry. */
    bool has_advanced;
} Walk;

static Status expose(Walk *walk, Rationals vector, double threshold, ExposedFace *face) {
    return expose_face(&walk->search->meter, &walk->search->pool, walk->chain->inner.packing, vector,
                       threshold, face);
}

/* Makes the weights the next link, if their combination is semidefinite and not 0. */
static Status try_link(Walk *walk, Rationals weights) {
    Meter *meter = &walk->search->meter;
    Chain *chain = walk->chain;
    ExactProgram *inner = &chain->inner;
    Link *link = &chain->links[chain->depth];
    SCOPED(rationals_free) Rationals vector = {0};
    double terms = 0;
    for (int i = 0; i < inner->rows.rows; i++) {
        terms += fabs(double_at(weights, 0, i)) * walk->sizes[i];
    }
    TRY(rationals_combine(meter, weights, inner->rows, &vector));
    TRY(expose(walk, vector, walk->search->uncertainty * terms, &link->face));
    if (!link->face.is_exact || packed_length(link->face.inner) == packed_length(inner->packing)) {
        return OK;
    }
    TRY(rationals_copy(meter, weights, &link->weights));
    walk->has_advanced = true;
    if (sign_at(vector, 0, vector.columns - 1) > 0) {
        chain->end = CHAIN_EMPTY;
        return OK;
    }
    chain->depth++;
    inner->packing = link->face.inner;
    TRY(restrict_to_face(meter, &link->face, &inner->rows));
    return restrict_to_face(meter, &link->face, &inner->cost);
}

/* Returns the sign that the row would need to be semidefinite, or 0 if its pattern rules that out. */
static int likely_sign(Packing packing, Rationals row) {
    int sign = 0;
    for (EACH_SQUARE(square, packing)) {
        for (int j = 0; j < square->order; j++) {
            const int own = sign_at(row, 0, packed_index(square, j, j));
            for (int i = 0; i < j; i++) {
                if (sign_at(row, 0, packed_index(square, i, j)) &&
                    !(own && sign_at(row, 0, packed_index(square, i, i)))) {
                    return 0;
                }
            }
            if (own * sign < 0) {
                return 0;
            }
            sign = own ? own : sign;
        }
    }
    return sign;
}

static Status sieve(Walk *walk) {
    Meter *meter = &walk->search->meter;
    const ExactProgram *inner = &walk->chain->inner;
    SCOPED(rationals_free) Rationals weights = {0};
    SCOPED(rationals_free) Rationals vector = {0};
    SCOPED(exposed_face_free) ExposedFace face = {0};
    TRY(rationals_make(meter, 1, inner->rows.rows, &weights));
    for (int i = 0; i < inner->rows.rows; i++) {
        const Rationals row = row_of_rationals(inner->rows, i);
        const int sign = likely_sign(inner->packing, row);
        if (sign != 0) {
            mpq_set_d(rational_at(weights, 0, i), ldexp(sign, -ilogb(walk->sizes[i])));
            TRY(rationals_combine(meter, part_of_rationals(weights, i, 1, 1), row, &vector));
            TRY(expose(walk, vector, 2 * walk->search->uncertainty * inner->rows.rows, &face));
        }
        if (sign != 0 && !face.is_exact) {
            mpq_set_ui(rational_at(weights, 0, i), 0, 1);
        }
    }
    return try_link(walk, weights);
}

/* Ends the chain if x is definite once it meets the equations exactly. */
static Status try_interior(Walk *walk, const Echelon *equations, Rationals x) {
    const Packing packing = walk->chain->inner.packing;
    SCOPED(exposed_face_free) ExposedFace face = {0};
    double_off_diagonals(packing, x);
    echelon_complete(&walk->search->meter, equations, x);
    halve_off_diagonals(packing, x);
    TRY(expose(walk, x, 0, &face));
    if (packed_length(face.inner) == 0) {
        walk->chain->end = CHAIN_INTERIOR;
        walk->has_advanced = true;
    }
    return OK;
}

/* Takes the null space of s for short fractions, and seeks a combination near s that has just that. */
static Status try_rounded(Walk *walk, Rationals s, double distance) {
    Meter *meter = &walk->search->meter;
    SCOPED(exposed_face_free) ExposedFace face = {0};
    SCOPED(rationals_free) Rationals rows = {0};
    SCOPED(rationals_free) Rationals target = {0};
    SCOPED(rationals_free) Rationals weights = {0};
    const double noise = distance * largest_rational(s);
    TRY(expose(walk, s, noise, &face));
    for (int k = 0; k < face.bases.columns; k++) {
        if (!shorten_rational(rational_at(face.bases, 0, k), distance, BEYOND_CHANCE / sqrt(distance))) {
            return OK;
        }
    }
    face.inner = face.outer;
    TRY(rationals_copy(meter, walk->chain->inner.rows, &rows));
    TRY(rationals_copy(meter, s, &target));
    TRY(restrict_to_face(meter, &face, &rows));
    TRY(restrict_to_face(meter, &face, &target));
    for (int k = 0; k < target.columns; k++) {
        mpq_ptr entry = rational_at(target, 0, k);
        mpq_set_d(entry, fabs(mpq_get_d(entry)) > noise ? mpq_get_d(entry) : 0);
    }
    TRY(fit_rows(meter, rows, target, target.columns, &weights));
    return try_link(walk, weights);
}

/* The solver's work grows with the rows, so it gets the equations or their null space, whichever is smaller.
 */
static Status consult_solver(Walk *walk) {
    Meter *meter = &walk->search->meter;
    const ExactProgram *inner = &walk->chain->inner;
    const int length = packed_length(inner->packing);
    SCOPED(echelon_free) Echelon equations = {0};
    SCOPED(rationals_free) Rationals null_space = {0};
    SCOPED(exact_pair_free) ExactPair pair = {0};
    TRY(echelon_make(meter, inner->rows, length, &equations));
    TRY(rationals_make(meter, 1, length, &pair.x));
    add_to_diagonals(inner->packing, 1, pair.x);
    TRY(equations.rows.rows < length ? try_interior(walk, &equations, pair.x)
                                     : try_rounded(walk, pair.x, TOLERANCES[0]));
    const bool is_swapped = 2 * equations.rows.rows > length;
    if (is_swapped) {
        TRY(echelon_null_space(meter, &equations, &null_space));
        halve_off_diagonals(inner->packing, null_space);
    }
    for (int i = 0; i < COUNT_OF(TOLERANCES) && !walk->has_advanced && equations.rows.rows < length; i++) {
        TRY(find_central_pair(walk->search, inner->packing, is_swapped ? null_space : equations.rows, NULL,
                              TOLERANCES[i], &pair));
        TRY(try_interior(walk, &equations, is_swapped ? pair.s : pair.x));
        for (int k = 0; k < COUNT_OF(ROOTS) && !walk->has_advanced; k++) {
            TRY(try_rounded(walk, is_swapped ? pair.x : pair.s, pow(TOLERANCES[i], ROOTS[k])));
        }
    }
    return OK;
}

static Status extend(Walk *walk) {
    do {
        walk->has_advanced = false;
        TRY(sieve(walk));
        TRY(walk->has_advanced ? OK : consult_solver(walk));
    } while (walk->has_advanced && walk->chain->end == CHAIN_OPEN);
    return OK;
}

Status chain_find(FaceSearch *search, const ExactProgram *program, Chain *chain) {
    Walk walk = {search, chain, NEW(&search->pool, double, program->rows.rows), false};
    chain->outer = program;
    chain->inner.packing = program->packing;
    chain->links = NEW(&search->pool, Link, packed_length(program->packing));
    TRY(rationals_copy(&search->meter, program->rows, &chain->inner.rows));
    TRY(rationals_copy(&search->meter, program->cost, &chain->inner.cost));
    for (int i = 0; i < program->rows.rows; i++) {
        walk.sizes[i] = fmax(largest_rational(row_of_rationals(program->rows, i)), DBL_MIN);
    }
    return extend(&walk);
}

void chain_free(Chain *chain) {
    for (int level = 0; chain->links && level <= chain->depth; level++) {
        rationals_free(&chain->links[level].weights);
        exposed_face_free(&chain->links[level].face);
    }
    exact_program_free(&chain->inner);
    *chain = (Chain){0};
}
