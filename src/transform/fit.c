/* In logarithms, scaling adds an unknown for its row and one for its column to each number. Fitting these
 * gives the same scaled problem however the rows and columns were scaled before (Curtis and Reid, "On the
 * Automatic Scaling of Matrices for Gaussian Elimination"). The fit is of least deviations, so that a few
 * numbers such as loose bounds do not drag it. Those are then brought down to 1 by their own rows and
 * columns. */
#include "transform/fit.h"

#include "base/array.h"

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

static const double GRAIN = 0x1p-16; /* sums of multiples of this are exact */

typedef struct {
    RowPair rows;
    int32_t matrix;
    float size;
} Number;

typedef struct {
    Context *context;
    const Problem *problem;
    Number *numbers;
    RowValues columns;
    double *rows; /* c's, then those of A */
    double of_b;
    const Scales *given;
    double least_bits[2]; /* of b and c, by their Side */
    double *sums;         /* for each row or column: a weighted sum and its weight, or a maximum */
} Fit;

static double excess_of(const Fit *fit, Number number) {
    const double *columns = fit->columns.values;
    return number.size + fit->rows[number.matrix] +
           (columns[number.rows.first] + columns[number.rows.second]) / 2;
}

static double excess_of_b(const Fit *fit, int64_t i) {
    return log2(fabs(fit->problem->b[i])) + fit->rows[i + 1] + fit->of_b;
}

static double bits_of_b(const Fit *fit, int64_t i) {
    return fmax(0, log2(fabs(fit->problem->b[i]) * fit->given->rows.values[i] * fit->given->x));
}

static double bits_of_c(const Fit *fit, Number number) {
    return fmax(0, number.size + log2(fit->given->s));
}

/* Returns the most that the constants of one side span. */
static double find_least_bits(Fit *fit) {
    double least[2][2] = {{INFINITY, INFINITY}, {0, 0}}; /* of the bits, and of their negatives */
    for (int64_t i = 0; i < fit->problem->constraint_count; i++) {
        if (fit->problem->b[i] != 0) {
            least[0][PRIMAL] = fmin(least[0][PRIMAL], bits_of_b(fit, i));
            least[1][PRIMAL] = fmin(least[1][PRIMAL], -bits_of_b(fit, i));
        }
    }
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        if (n->matrix == OBJECTIVE) {
            least[0][DUAL] = fmin(least[0][DUAL], bits_of_c(fit, *n));
            least[1][DUAL] = fmin(least[1][DUAL], -bits_of_c(fit, *n));
        }
    }
    team_reduce(fit->context, &least[0][0], 4, MPI_MIN);
    array_copy(2, least[0], fit->least_bits);
    return -fmin(least[0][PRIMAL] + least[1][PRIMAL], least[0][DUAL] + least[1][DUAL]);
}

static double vote_of(const Fit *fit, Side side, double bits) {
    return exp2((fit->least_bits[side] - bits) / BITS_TO_HALVE_A_VOTE);
}

static void add_to_mean(double excess, double vote, int pass, double *sum) {
    const double weight = vote / (pass < SQUARES_PASSES ? 1 : MAX(1, fabs(excess)));
    sum[0] += GRAIN * rint(weight * excess / GRAIN);
    sum[1] += GRAIN * rint(weight / GRAIN);
}

static void subtract_means(int64_t count, const double *sums, double *values) {
    for (int64_t i = 0; i < count; i++) {
        values[i] -= sums[2 * i + 1] > 0 ? sums[2 * i] / sums[2 * i + 1] : 0;
    }
}

static void fit_rows(Fit *fit, int pass) {
    const int64_t m = fit->problem->constraint_count;
    array_zero(2 * (m + 1), fit->sums);
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        const double vote = n->matrix == OBJECTIVE ? vote_of(fit, DUAL, bits_of_c(fit, *n)) : 1;
        add_to_mean(excess_of(fit, *n), vote, pass, fit->sums + 2 * (int64_t)n->matrix);
    }
    team_reduce(fit->context, fit->sums, 2 * (m + 1), MPI_SUM);
    double of_b[2] = {0, 0};
    for (int64_t i = 0; i < m; i++) {
        if (fit->problem->b[i] != 0) {
            add_to_mean(excess_of_b(fit, i), vote_of(fit, PRIMAL, bits_of_b(fit, i)), pass, of_b);
        }
    }
    subtract_means(1, of_b, &fit->of_b);
    for (int64_t i = 0; i < m; i++) {
        if (fit->problem->b[i] != 0) {
            add_to_mean(excess_of_b(fit, i), WEIGHT_OF_A_CONSTANT, pass, fit->sums + 2 * (i + 1));
        }
    }
    subtract_means(m + 1, fit->sums, fit->rows);
}

/* A block's numbers are on one rank, which alone has its columns until the end. */
static void fit_columns(Fit *fit, int pass) {
    array_zero(2 * fit->columns.count, fit->sums);
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        const double excess = excess_of(fit, *n);
        const double vote = n->matrix == OBJECTIVE ? WEIGHT_OF_A_CONSTANT : 1;
        add_to_mean(excess, vote, pass, fit->sums + 2 * (int64_t)n->rows.first);
        add_to_mean(excess, vote, pass, fit->sums + 2 * (int64_t)n->rows.second);
    }
    subtract_means(fit->columns.count, fit->sums, fit->columns.values);
}

static double mean_deviation(const Fit *fit) {
    double sums[2] = {0, (double)fit->problem->entries.count};
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        sums[0] += GRAIN * rint(fabs(excess_of(fit, *n)) / GRAIN);
    }
    team_reduce(fit->context, sums, 2, MPI_SUM);
    return sums[0] / fmax(1, sums[1]);
}

static void level(Fit *fit, bool of_rows) {
    const int64_t m = fit->problem->constraint_count;
    const int64_t count = of_rows ? m + 1 : fit->columns.count;
    double *largest = fit->sums;
    for (int64_t i = 0; i < count; i++) {
        largest[i] = of_rows && i > 0 ? excess_of_b(fit, i - 1) : -INFINITY;
    }
    for (const Number *n = fit->numbers; n < fit->numbers + fit->problem->entries.count; n++) {
        const double excess = excess_of(fit, *n);
        const RowPair at = of_rows ? (RowPair){n->matrix, n->matrix} : n->rows;
        largest[at.first] = MAX(largest[at.first], excess);
        largest[at.second] = MAX(largest[at.second], excess);
    }
    team_reduce(fit->context, largest, of_rows ? count : 0, MPI_MAX);
    for (int64_t i = of_rows; i < count; i++) {
        (of_rows ? fit->rows : fit->columns.values)[i] -= isfinite(largest[i]) ? largest[i] : 0;
    }
}

Status fit_exponents(Context *context, const Problem *problem, const Scales *given, RowValues exponents,
                     Unevenness *found) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t m = problem->constraint_count;
    Fit fit = {context,
               problem,
               NEW(&pool, Number, problem->entries.count),
               exponents,
               NEW(&pool, double, m + 1),
               .given = given,
               .sums = NEW(&pool, double, 2 * MAX(m + 1, exponents.count))};
    TRY(agree(context));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        const Entry *entry = &problem->entries.items[i];
        fit.numbers[i] = (Number){row_values_of(exponents, problem->blocks, entry), entry->matrix,
                                  (float)log2(fabs(entry->value))};
    }
    found->of_constants = find_least_bits(&fit);
    array_zero(exponents.count, exponents.values);
    for (int pass = 0; pass < PASSES_FOR_ROWS_ALONE; pass++) {
        fit_rows(&fit, pass);
    }
    found->of_columns = mean_deviation(&fit);
    for (int pass = 0; pass < PASSES; pass++) {
        fit_rows(&fit, pass);
        fit_columns(&fit, pass);
    }
    found->of_columns -= mean_deviation(&fit);
    for (int sweep = 0; sweep < 4; sweep++) {
        level(&fit, sweep == 1);
    }
    team_reduce(context, exponents.values, exponents.count, MPI_SUM);
    return OK;
}
