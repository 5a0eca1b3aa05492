#include "faces/exact_form.h"

#include "product/precise/holders.h"
#include "verify/rounded_data.h"

#include <float.h>
#include <math.h>

/* A rounded number stands for a fraction with such a denominator, if it is within this share of that. */
static const double MOST_DENOMINATOR = 1000;
static const double NEAR_A_FRACTION = 1e-13;

/* A link must stand so many units of the data's last digit above 0. */
static const double UNITS_OF_DOUBT = 100;

static int squares_in(BlockSpec given) {
    return traits_of(given.kind)->is_separable ? stored_spec(given).order : 1;
}

static int order_in(BlockSpec given) {
    return traits_of(given.kind)->is_separable ? 1 : stored_spec(given).order;
}

double exact_form_size(const Problem *problem) {
    double length = 1;
    for (const BlockSpec *given = problem->blocks; given < problem->blocks + problem->block_count; given++) {
        length += (double)squares_in(*given) * order_in(*given) * (order_in(*given) + 1) / 2;
    }
    return precise_obstacle(problem) ? INFINITY : length * (double)(problem->constraint_count + 2);
}

/* A number of the user's slack stands at an index of the vector, times a factor. */
typedef struct {
    int index;
    int factor;
    bool is_diagonal;
} Image;

/* The corner of an arrow is its first coordinate, and so is its diagonal unless the cone is rotated. */
static Image image_in_arrow(const Square *square, bool is_rotated, int row, int k) {
    if (row > is_rotated) {
        return (Image){packed_index(square, 0, row), k == 0, false};
    }
    const bool is_corner = is_rotated && row == 0;
    const int i = k + row;
    return (Image){packed_index(square, i, i), is_corner ? 2 * (k == 0) : i < square->order, true};
}

/* Returns the k-th image of a position. After the last, the factor is 0. */
static Image image_of(const ExactForm *form, Entry place, int k) {
    const BlockSpec given = form->problem->blocks[place.block];
    const Square *square = &form->program.packing.squares[form->first_square[place.block]];
    const ConeTraits *traits = traits_of(given.kind);
    if (!traits->is_matrix && !traits->is_separable) {
        return image_in_arrow(square, given.kind == CONE_ROTATED, place.row, k);
    }
    Entry images[2];
    place.value = 1;
    if (k >= stored_images(given, place, images)) {
        return (Image){0};
    }
    const Entry *own = &images[k];
    return (Image){traits->is_matrix ? packed_index(square, own->row, own->column) : square[own->row].start,
                   (int)own->value, own->row == own->column};
}

static void scale_by(int numerator, int denominator, mpq_srcptr x, mpq_ptr out) {
    mpz_mul_si(mpq_numref(out), mpq_numref(x), numerator);
    mpz_mul_si(mpq_denref(out), mpq_denref(x), denominator);
    mpq_canonicalize(out);
}

/* What is known of the data's rounding. */
typedef struct {
    bool shortens;
    bool has_short;  /* Some rounded number is near a short fraction, */
    bool has_others; /* and some is not. */
    double last_digit;
} Rounding;

static void read_number(const Entry *terms, int64_t count, Rounding *rounding, mpq_ptr out) {
    const int digits = significant_digits(terms, count);
    sum_terms_exactly(terms, count, out);
    const double size = fabs(mpq_get_d(out));
    if (digits >= LEAST_PRINTED_DIGITS && (size != floor(size) || digits >= LEAST_ROUNDED_DIGITS)) {
        rounding->last_digit = fmax(rounding->last_digit, pow(10, 1 - MIN(digits, DBL_DIG + 1)));
    }
    if (digits >= LEAST_ROUNDED_DIGITS) {
        const bool is_short =
            digits <= MOST_ROUNDED_DIGITS &&
            size < 1 / NEAR_A_FRACTION / MOST_DENOMINATOR / MOST_DENOMINATOR &&
            shorten_rational(out, size < NOISE ? NOISE : NEAR_A_FRACTION * size, MOST_DENOMINATOR);
        *(is_short ? &rounding->has_short : &rounding->has_others) = true;
    }
    if (!rounding->shortens) {
        sum_terms_exactly(terms, count, out);
    }
}

static Status read_data(Meter *meter, const Decimals *decimals, Rounding *rounding, ExactForm *form) {
    ExactProgram *program = &form->program;
    const int m = (int)form->problem->constraint_count;
    const int length = packed_length(program->packing);
    SCOPED(rationals_free) Rationals room = {0};
    TRY(rationals_make(meter, 1, 1, &room));
    TRY(rationals_make(meter, m, length, &program->rows));
    TRY(rationals_make(meter, 1, length, &program->cost));
    mpq_ptr number = rational_at(room, 0, 0);
    for (int64_t first = 0, end = 0; first < decimals->entries.count; first = end) {
        const Entry *term = &decimals->entries.items[first];
        const Rationals row =
            term->matrix == OBJECTIVE ? program->cost : row_of_rationals(program->rows, term->matrix - 1);
        end = terms_end(&decimals->entries, first);
        read_number(term, end - first, rounding, number);
        Image image;
        for (int k = 0; (image = image_of(form, *term, k)).factor != 0; k++) {
            scale_by(image.factor, 1, number, rational_at(row, 0, image.index));
        }
    }
    for (int64_t first = 0, end = 0; first < decimals->b.count && decimals->b.items[first].row < m;
         first = end) {
        end = terms_end(&decimals->b, first);
        read_number(&decimals->b.items[first], end - first, rounding, number);
        mpq_neg(rational_at(program->rows, decimals->b.items[first].row, length - 1), number);
    }
    return OK;
}

static Status lay_out(Pool *pool, ExactForm *form) {
    const Problem *problem = form->problem;
    int *first = form->first_square = NEW(pool, int, problem->block_count + 1);
    TRY(pool->context->error);
    for (int64_t block = 0; block < problem->block_count; block++) {
        first[block + 1] = first[block] + squares_in(problem->blocks[block]);
    }
    Packing *packing = &form->program.packing;
    TRY(packing_make(pool, first[problem->block_count] + 1, packing));
    for (int64_t block = 0; block < problem->block_count; block++) {
        for (int k = first[block]; k < first[block + 1]; k++) {
            set_order(order_in(problem->blocks[block]), &packing->squares[k]);
        }
    }
    set_order(1, &packing->squares[packing->count - 1]);
    return OK;
}

/* Data is taken for short fractions only if all its rounded numbers agree that it was made of them. */
Status exact_form_make(FaceSearch *search, const Problem *problem, const Decimals *decimals, bool are_exact,
                       ExactForm *form) {
    Rounding rounding = {0};
    form->problem = problem;
    TRY(lay_out(&search->pool, form));
    TRY(read_data(&search->meter, decimals, &rounding, form));
    form->is_shortened = !are_exact && rounding.has_short && !rounding.has_others;
    search->uncertainty = are_exact ? 0 : UNITS_OF_DOUBT * rounding.last_digit;
    return form->is_shortened ? read_data(&search->meter, decimals, &(Rounding){.shortens = true}, form) : OK;
}

void exact_form_free(ExactForm *form) {
    exact_program_free(&form->program);
}

/* A slack is its first image. The map of x is the adjoint, which keeps the inner products. */
static void gather_number(const ExactForm *form, Side side, Rationals vector, Entry place, mpq_ptr out,
                          mpq_ptr term) {
    Image image;
    mpq_set_ui(out, 0, 1);
    for (int k = 0; (image = image_of(form, place, k)).factor != 0 && (side == PRIMAL || k == 0); k++) {
        const int weight = !image.is_diagonal && place.row == place.column ? 2 : 1;
        scale_by(side == PRIMAL ? weight * image.factor : 1, side == PRIMAL ? 1 : image.factor,
                 rational_at(vector, 0, image.index), term);
        mpq_add(out, out, term);
    }
}

Status list_given_numbers(const ExactForm *form, Side side, Rationals vector, NumberTaker *take, void *user) {
    Status status = OK;
    mpq_t number, term;
    mpq_inits(number, term, NULL);
    for (int32_t block = 0; block < form->problem->block_count; block++) {
        const BlockSpec given = form->problem->blocks[block];
        for (Entry place = {.block = block}; place.column < given.order && status == OK;
             next_position(traits_of(given.kind), &place)) {
            gather_number(form, side, vector, place, number, term);
            status = mpq_sgn(number) != 0 && (side == PRIMAL || given.kind != CONE_FREE)
                         ? take(place, number, user)
                         : OK;
        }
    }
    mpq_clears(number, term, NULL);
    return status;
}
