/* In logarithms, scaling adds an unknown for its row and one for its column to each number. Fitting these
 * gives the same scaled problem however the rows and columns were scaled before (Curtis and Reid, "On the
 * Automatic Scaling of Matrices for Gaussian Elimination"). The fit is of least deviations, so that a few
 * numbers such as loose bounds do not drag it. Those are then brought down to 1 by their own rows and
 * columns. Negligible numbers, such as the tail of a kernel, may outnumber all others, and are left out. */
#include "presolve/scaling/curtis_reid.h"

#include "base/array.h"
#include "linalg/vector.h"

#include <math.h>

enum {
    SQUARES_PASSES = 2,
    PASSES_FOR_ROWS_ALONE = 6,
    PASSES = 16,
};

static const double WEIGHT_OF_A_CONSTANT = 0.25;
/* Loose bounds may outnumber all other constants. So in setting the size of b or c, a constant's vote is
 * halved for this many bits that the user wrote it larger than 1 and than the others. */
static const double BITS_TO_HALVE_A_VOTE = 2;

/* A number is negligible if it is this many bits below the diagonal of its own matrix, whatever the units.
 * One that is so far below its column, or below 1, may owe that to the units. Those are left out only if a
 * fit of all numbers misses them, or the rest of A, by more than the second figure in the mean. */
static const double NEGLIGIBLE_BITS = 12;
static const double UNEXPLAINED_BITS = 3;

/* Rounds to a multiple of 2^-16, as sums of those are exact. It is rint() without the call. */
static double in_grains(double value) {
    return value + 0x1.8p36 - 0x1.8p36;
}

typedef enum {
    ORDINARY,
    SMALL,
    NEGLIGIBLE,
} Standing;

typedef struct {
    RowPair rows;
    int32_t matrix; /* OBJECTIVE, or 1 + the place of the constraint */
    float size;
    Standing standing;
} Number;

typedef struct {
    int32_t matrix;
    double size;
    double bits; /* above 1, as the user wrote it */
    bool is_small;
} Constant;

typedef struct {
    Context *context;
    const Problem *problem;
    Number *numbers;
    int64_t voters;      /* The first so many numbers are fitted. */
    RowValues columns;   /* They belong to the blocks whose entries are here. */
    const IndexSet *set; /* the constraints that this rank meets */
    double *rows;        /* c's, then over the set */
    Constant *constants; /* the nonzeros of b that this rank counts */
    int64_t constant_count;
    double of_b;
    const Scales *given;
    double least_bits[2]; /* The index is the Side of b or c. */
    double *sums;         /* Each row or column has a weighted sum, or a maximum. */
    double *weights;      /* Each sum has its total weight. */
} LogFit;

static double excess_of(const LogFit *fit, Number number) {
    const double *columns = fit->columns.values;
    return number.size + fit->rows[number.matrix] +
           (columns[number.rows.first] + columns[number.rows.second]) / 2;
}

static double excess_of_b(const LogFit *fit, Constant constant) {
    return constant.size + fit->rows[constant.matrix] + fit->of_b;
}

static double bits_of_c(const LogFit *fit, Number number) {
    return fmax(0, number.size + log2(fit->given->s));
}

/* Returns the most that the constants of one side span. */
static double find_least_bits(LogFit *fit) {
    /* These are the least of the bits, and of their negatives. */
    double least[2][2] = {{INFINITY, INFINITY}, {0, 0}};
    for (const Constant *c = fit->constants; c < fit->constants + fit->constant_count; c++) {
        least[0][PRIMAL] = fmin(least[0][PRIMAL], c->bits);
        least[1][PRIMAL] = fmin(least[1][PRIMAL], -c->bits);
    }
    for (const Number *n = fit->numbers; n < fit->numbers + fit->voters; n++) {
        if (n->matrix == OBJECTIVE) {
            least[0][DUAL] = fmin(least[0][DUAL], bits_of_c(fit, *n));
            least[1][DUAL] = fmin(least[1][DUAL], -bits_of_c(fit, *n));
        }
    }
    comm_reduce(fit->context, &least[0][0], 4, MPI_MIN);
    array_copy(2, least[0], fit->least_bits);
    return -fmin(least[0][PRIMAL] + least[1][PRIMAL], least[0][DUAL] + least[1][DUAL]);
}

static double vote_of(const LogFit *fit, Side side, double bits) {
    return exp2((fit->least_bits[side] - bits) / BITS_TO_HALVE_A_VOTE);
}

typedef struct {
    double sum;
    double weight;
} Vote;

static Vote vote_for(double excess, double vote, int pass) {
    const double weight = vote / (pass < SQUARES_PASSES ? 1 : MAX(1, fabs(excess)));
    return (Vote){in_grains(weight * excess), in_grains(weight)};
}

static void add_vote(const LogFit *fit, int64_t index, Vote vote) {
    fit->sums[index] += vote.sum;
    fit->weights[index] += vote.weight;
}

static void clear_votes(const LogFit *fit, int64_t count) {
    array_zero(count, fit->sums);
    array_zero(count, fit->weights);
}

static void subtract_means(const LogFit *fit, int64_t count, double *values) {
    for (int64_t i = 0; i < count; i++) {
        values[i] -= fit->weights[i] > 0 ? fit->sums[i] / fit->weights[i] : 0;
    }
}

static void fit_rows(LogFit *fit, int pass) {
    clear_votes(fit, fit->set->count + 1);
    for (const Number *n = fit->numbers; n < fit->numbers + fit->voters; n++) {
        const double vote = n->matrix == OBJECTIVE ? vote_of(fit, DUAL, bits_of_c(fit, *n)) : 1;
        add_vote(fit, n->matrix, vote_for(excess_of(fit, *n), vote, pass));
    }
    double of_c_and_b[4] = {fit->sums[OBJECTIVE], fit->weights[OBJECTIVE], 0, 0};
    for (const Constant *c = fit->constants; c < fit->constants + fit->constant_count; c++) {
        const Vote vote = vote_for(excess_of_b(fit, *c), vote_of(fit, PRIMAL, c->bits), pass);
        of_c_and_b[2] += vote.sum;
        of_c_and_b[3] += vote.weight;
    }
    comm_reduce(fit->context, of_c_and_b, COUNT_OF(of_c_and_b), MPI_SUM);
    fit->sums[OBJECTIVE] = of_c_and_b[0];
    fit->weights[OBJECTIVE] = of_c_and_b[1];
    fit->of_b -= of_c_and_b[3] > 0 ? of_c_and_b[2] / of_c_and_b[3] : 0;
    for (const Constant *c = fit->constants; c < fit->constants + fit->constant_count; c++) {
        add_vote(fit, c->matrix, vote_for(excess_of_b(fit, *c), WEIGHT_OF_A_CONSTANT, pass));
    }
    index_set_combine(fit->set, COMBINE_SUM, fit->sums + 1);
    index_set_combine(fit->set, COMBINE_SUM, fit->weights + 1);
    subtract_means(fit, fit->set->count + 1, fit->rows);
}

/* A block's numbers are on one rank, which alone has its columns. */
static void fit_columns(LogFit *fit, int pass) {
    clear_votes(fit, fit->columns.count);
    for (const Number *n = fit->numbers; n < fit->numbers + fit->voters; n++) {
        const Vote vote =
            vote_for(excess_of(fit, *n), n->matrix == OBJECTIVE ? WEIGHT_OF_A_CONSTANT : 1, pass);
        add_vote(fit, n->rows.first, vote);
        add_vote(fit, n->rows.second, vote);
    }
    subtract_means(fit, fit->columns.count, fit->columns.values);
}

static double mean_deviation(const LogFit *fit) {
    double sums[2] = {0, (double)fit->voters};
    for (const Number *n = fit->numbers; n < fit->numbers + fit->voters; n++) {
        sums[0] += in_grains(fabs(excess_of(fit, *n)));
    }
    comm_reduce(fit->context, sums, 2, MPI_SUM);
    return sums[0] / fmax(1, sums[1]);
}

static void level(LogFit *fit, bool of_rows) {
    const int64_t count = of_rows ? fit->set->count + 1 : fit->columns.count;
    double *largest = fit->sums;
    for (int64_t i = 0; i < count; i++) {
        largest[i] = -INFINITY;
    }
    for (const Constant *c = fit->constants; of_rows && c < fit->constants + fit->constant_count; c++) {
        largest[c->matrix] = excess_of_b(fit, *c);
    }
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        const double excess = excess_of(fit, *n);
        const RowPair at = of_rows ? (RowPair){n->matrix, n->matrix} : n->rows;
        largest[at.first] = MAX(largest[at.first], excess);
        largest[at.second] = MAX(largest[at.second], excess);
    }
    if (of_rows) {
        index_set_combine(fit->set, COMBINE_MAX, largest + 1);
    }
    for (int64_t i = of_rows; i < count; i++) {
        (of_rows ? fit->rows : fit->columns.values)[i] -= isfinite(largest[i]) ? largest[i] : 0;
    }
}

/* A constant above 1 may be a loose bound, beside which the others only seem small. */
static bool is_small_constant(double bits, double largest) {
    return bits < log2(fmin(1, largest)) - NEGLIGIBLE_BITS;
}

static bool is_small_beside(const double *sizes, Number number) {
    return number.size < (sizes[number.rows.first] + sizes[number.rows.second]) / 2 - NEGLIGIBLE_BITS;
}

static void mark_negligible(const LogFit *fit) {
    const Entries *entries = &fit->problem->entries;
    double *largest = fit->sums;
    double *diagonal = fit->weights;
    vector_fill(-INFINITY, vector_of(fit->columns.count, largest));
    vector_fill(-INFINITY, vector_of(fit->columns.count, diagonal));
    for (const Number *n = fit->numbers; n < fit->numbers + entries->count; n++) {
        if (n->matrix != OBJECTIVE) {
            largest[n->rows.first] = MAX(largest[n->rows.first], n->size);
            largest[n->rows.second] = MAX(largest[n->rows.second], n->size);
        }
    }
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        const bool is_matrix = traits_of(fit->problem->blocks[entries->items[first].block].kind)->is_matrix;
        for (const Number *n = fit->numbers + first; is_matrix && n < fit->numbers + end; n++) {
            diagonal[n->rows.first] = n->rows.first == n->rows.second ? n->size : diagonal[n->rows.first];
        }
        for (Number *n = fit->numbers + first; n < fit->numbers + end; n++) {
            const bool is_small = n->matrix == OBJECTIVE ? is_small_constant(n->size + log2(fit->given->s),
                                                                             fit->given->largest_c)
                                                         : is_small_beside(largest, *n);
            n->standing = is_small_beside(diagonal, *n) ? NEGLIGIBLE : (is_small ? SMALL : ORDINARY);
        }
        for (const Number *n = fit->numbers + first; n < fit->numbers + end; n++) {
            diagonal[n->rows.first] = -INFINITY;
        }
    }
}

static bool is_misled_by_small_numbers(const LogFit *fit) {
    double misses[2] = {0, 0}; /* They are summed by Standing. */
    bool has_small = false;
    for (const Number *n = fit->numbers; n < fit->numbers + fit->voters; n++) {
        if (n->standing == SMALL || n->matrix != OBJECTIVE) {
            misses[n->standing] += in_grains(fabs(excess_of(fit, *n)) - UNEXPLAINED_BITS);
        }
        has_small |= n->standing == SMALL;
    }
    for (const Constant *c = fit->constants; c < fit->constants + fit->constant_count; c++) {
        misses[SMALL] += c->is_small ? in_grains(fabs(excess_of_b(fit, *c)) - UNEXPLAINED_BITS) : 0;
        has_small |= c->is_small;
    }
    comm_reduce(fit->context, misses, COUNT_OF(misses), MPI_SUM);
    return !comm_all(fit->context, !has_small) && fmax(misses[ORDINARY], misses[SMALL]) > 0;
}

/* The fit then starts afresh. */
static void leave_out(Standing least, LogFit *fit) {
    fit->voters = 0;
    for (Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        const Number number = *n;
        if (number.standing < least) {
            *n = fit->numbers[fit->voters];
            fit->numbers[fit->voters++] = number;
        }
    }
    int64_t kept = 0;
    for (int64_t k = 0; k < fit->constant_count; k++) {
        fit->constants[kept] = fit->constants[k];
        kept += least > SMALL || !fit->constants[k].is_small;
    }
    fit->constant_count = kept;
    fit->of_b = 0;
    array_zero(fit->set->count + 1, fit->rows);
    array_zero(fit->columns.count, fit->columns.values);
}

static Status list_constants(Pool *pool, const Constraints *met, LogFit *fit) {
    SCOPED(pool_release) Pool scratch = {.context = fit->context};
    double *b = NULL;
    double *scales = NULL;
    fit->constants = NEW(pool, Constant, met->set.count);
    TRY(constraints_take(&scratch, met, fit->problem->b, &b));
    TRY(constraints_take(&scratch, met, fit->given->rows, &scales));
    for (int32_t i = 0; i < met->set.count; i++) {
        if (b[i] != 0 && index_set_counts(&met->set, i)) {
            const double bits = log2(fabs(b[i]) * scales[i] * fit->given->x);
            fit->constants[fit->constant_count++] = (Constant){
                i + 1, log2(fabs(b[i])), fmax(0, bits), is_small_constant(bits, fit->given->largest_b)};
        }
    }
    return OK;
}

static Status fit_create(Pool *pool, const Problem *problem, const Scales *given, Constraints *met,
                         LogFit *fit) {
    const BlockRange range = entries_block_range(&problem->entries);
    const Problem own = problem_of_blocks(problem, range);
    RowValues columns;
    TRY(row_values_make(pool, &own, 0, &columns));
    TRY(find_constraints_met(pool, problem, met));
    const int64_t rows = met->set.count + 1;
    *fit = (LogFit){pool->context,
                    problem,
                    NEW(pool, Number, problem->entries.count),
                    problem->entries.count,
                    columns,
                    &met->set,
                    NEW(pool, double, rows),
                    .given = given,
                    .sums = NEW(pool, double, MAX(rows, columns.count)),
                    .weights = NEW(pool, double, MAX(rows, columns.count))};
    TRY(list_constants(pool, met, fit));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        Entry entry = problem->entries.items[i];
        entry.block -= range.first;
        fit->numbers[i] = (Number){row_values_of(columns, own.blocks, &entry), 1 + met->of_entry[i],
                                   (float)log2(fabs(entry.value)), ORDINARY};
    }
    mark_negligible(fit);
    leave_out(NEGLIGIBLE, fit);
    return OK;
}

/* Returns whether the problem is at least so uneven. */
static bool fit_all(LogFit *fit, Unevenness least) {
    const bool constants_are_even = find_least_bits(fit) < least.of_constants;
    for (int pass = 0; pass < PASSES_FOR_ROWS_ALONE; pass++) {
        fit_rows(fit, pass);
    }
    const double by_rows_alone = mean_deviation(fit);
    if (constants_are_even && by_rows_alone < least.of_columns) {
        return false;
    }
    for (int pass = 0; pass < PASSES; pass++) {
        fit_rows(fit, pass);
        fit_columns(fit, pass);
    }
    return !constants_are_even || by_rows_alone - mean_deviation(fit) >= least.of_columns;
}

Status fit_exponents(Pool *pool, const Problem *problem, const Scales *given, Unevenness least,
                     ColumnFit *result) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Constraints met;
    LogFit fit;
    RowValues *exponents = &result->exponents;
    *result = (ColumnFit){0};
    TRY(fit_create(&scratch, problem, given, &met, &fit));
    bool is_uneven = fit_all(&fit, least);
    result->left_small_out = is_uneven && !least.trusts_small && is_misled_by_small_numbers(&fit);
    if (result->left_small_out) {
        leave_out(SMALL, &fit);
        is_uneven = fit_all(&fit, least);
    }
    if (!is_uneven) {
        return OK;
    }
    for (int sweep = 0; sweep < 4; sweep++) {
        level(&fit, sweep == 1);
    }
    TRY(row_values_make(pool, problem, 0, exponents));
    if (fit.columns.count > 0) {
        array_copy(fit.columns.count, fit.columns.values,
                   exponents->values + exponents->start[problem->entries.items[0].block]);
    }
    comm_reduce(pool->context, exponents->values, exponents->count, MPI_SUM);
    return OK;
}
