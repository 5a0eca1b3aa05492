#include "io/solution_file.h"

#include "base/comm/comm.h"
#include "io/cbf/cbf_solution.h"
#include "io/sdpa/sdpa_body.h"
#include "io/sedumi/mat_format.h"
#include "io/sedumi/sedumi.h"
#include "io/text/digits.h"
#include "io/text/listing.h"
#include "model/block_factor.h"
#include "model/rank_ones.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    ENTRIES_AT_A_TIME = 1 << 19
};

typedef struct {
    int side;
    const BlockSpec *blocks;
    bool python_style; /* a complex number is one field, as in .dat-c files */
    int digits;
} Style;

static int format_entry(char *text, const Entry *entries, int count, const void *data) {
    const Style *style = data;
    const int parts = traits_of(style->blocks[entries->block].kind)->parts;
    const int32_t place[] = {entries->block + 1, entries->row + 1, entries->column + 1};
    int length = format_count(text, style->side);
    for (int i = 0; i < COUNT_OF(place); i++) {
        text[length++] = ' ';
        length += format_count(text + length, place[i]);
    }
    for (int part = 0, next = 0; part < parts; part++) {
        const int first = next;
        while (next < count && entries[next].part == part) {
            next++;
        }
        const bool is_imaginary = part > 0 && style->python_style;
        if (!is_imaginary || first == next || entries[first].value >= 0) {
            text[length++] = is_imaginary ? '+' : ' ';
        }
        length += format_sum(text + length, entries + first, next - first, style->digits);
        if (is_imaginary) {
            text[length++] = 'j';
        }
    }
    text[length] = '\n';
    return length + 1;
}

static Status write_listed(Context *context, Listed *listed, bool is_sdpa, Output *output) {
    TRY(write_numbers(context, listed->variable_count, &listed->variables, listed->digits, output));
    for (Style style = {1, listed->blocks, is_sdpa, listed->digits}; style.side <= 2; style.side++) {
        write_listing(context, listed->block_count, listed->blocks,
                      style.side == 1 ? &listed->values : &listed->multipliers, format_entry, &style, output);
    }
    return context->error;
}

/* RR' may be far larger than the memory, so each rank lists a few rows at a time. */
static Status write_product(Context *context, const Problem *problem, const Solution *solution, int32_t block,
                            Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(entries_free) Entries entries = {0};
    BlockFactor factor;
    TRY(block_factor_gather(&pool, problem, solution, block, &factor));
    for (int64_t first = 0, rows = 0; first < factor.order; first += rows * context->size) {
        rows = MAX(1, ENTRIES_AT_A_TIME / factor.order);
        const int64_t own = MIN(first + rows * context->rank, factor.order);
        entries.count = 0;
        block_factor_list(context, &factor, (int32_t)own, (int32_t)MIN(own + rows, factor.order), &entries);
        TRY(write_in_order(context, &entries, format_entry, &(Style){2, problem->blocks, true, 0}, output));
    }
    return OK;
}

static Status write_products(Context *context, const Problem *problem, const Solution *solution,
                             Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_factored = NULL;
    TRY(find_factored_blocks(&pool, problem, solution, &is_factored));
    for (int32_t block = 0; is_factored && block < problem->block_count; block++) {
        TRY(is_factored[block] ? write_product(context, problem, solution, block, output) : OK);
    }
    return OK;
}

/* An SDPA file's variables are -y. */
static Status write_sdpa(Context *context, const Problem *problem, Digits *lists, Output *output) {
    Listed listed = {problem->constraint_count, lists->y, problem->block_count,
                     problem->blocks,           lists->s, lists->x,
                     .digits = lists->count};
    entries_scale(-1, &listed.variables);
    write_listed(context, &listed, true, output);
    entries_scale(-1, &listed.variables);
    *lists = (Digits){lists->count, listed.variables, listed.multipliers, listed.values};
    return context->error;
}

static Status write_factors(Context *context, const Problem *problem, bool writes_factor, Solution *solution,
                            Output *output) {
    if (!has_factor(context, solution)) {
        return OK;
    }
    return writes_factor
               ? write_listing(context, problem->block_count, problem->blocks, &solution->factor,
                               format_entry, &(Style){FACTOR_MATRIX, problem->blocks, true, 0}, output)
               : write_products(context, problem, solution, output);
}

static Status write_cbf(Context *context, const ProblemFile *file, const Digits *lists, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free) Listed listed = listed_shape(&pool, file);
    TRY(list_cbf_solution(context, file, lists, &listed));
    return write_listed(context, &listed, false, output);
}

/* The lists may move between ranks. */
static Status write_lists(Context *context, const ProblemFile *file, Digits *lists, Output *output) {
    return file->sections.count == 0 ? write_sdpa(context, &file->problem, lists, output)
                                     : write_cbf(context, file, lists, output);
}

static Status write_doubles(Context *context, const ProblemFile *file, Solution *solution, Output *output) {
    Digits lists = {.x = solution->x, .s = solution->s};
    entries_of_range(context, constraint_range(context, &file->problem), solution->y, &lists.y);
    write_lists(context, file, &lists, output);
    entries_free(&lists.y);
    solution->x = lists.x;
    solution->s = lists.s;
    return context->error;
}

static bool is_for_matlab(const ProblemFile *file, const char *path) {
    const char *suffix = strrchr(path, '.');
    return file->layout && suffix && strcasecmp(suffix, ".mat") == 0;
}

bool takes_factors(const ProblemFile *file, const char *path) {
    return file->sections.count == 0 && !is_for_matlab(file, path);
}

Status write_solution(Context *context, const char *path, const ProblemFile *file, bool writes_factor,
                      Solution *solution) {
    SCOPED(solution_free) Solution expanded = {0};
    TRY(solution_complete_slack(context, &file->problem, solution));
    if (!takes_factors(file, path) && has_factor(context, solution)) {
        TRY(solution_copy(context, &file->problem, solution, &expanded));
        TRY(solution_expand(context, &file->problem, &expanded));
        solution = &expanded;
    }
    if (is_for_matlab(file, path)) {
        if (solution->digits.count > 0) {
            log_line(context,
                     "warning   %s: a MATLAB file holds only doubles; under another name the solution keeps "
                     "its %d digits",
                     path, solution->digits.count);
        }
        return write_sedumi_solution(context, path, &file->problem, file->layout, solution);
    }
    Output output = {.context = context, .path = path};
    if (context->rank == 0) {
        output_open(context, path, &output);
    }
    if (solution->digits.count > 0) {
        write_lists(context, file, &solution->digits, &output);
    } else if (write_doubles(context, file, solution, &output) == OK) {
        write_factors(context, &file->problem, writes_factor, solution, &output);
    }
    output_close(&output);
    return agree(context);
}

Status write_proof(Context *context, const char *path, const ProblemFile *file, const char *claims,
                   const char *links, Solution *witness) {
    Output output = {.context = context, .path = path};
    if (context->rank == 0 && output_open(context, path, &output) == OK) {
        output_write(&output, claims, strlen(claims));
        output_write(&output, links, strlen(links));
    }
    write_lists(context, file, &witness->digits, &output);
    output_close(&output);
    return agree(context);
}

static Status parse_listed(Reader *reader) {
    Listed *listed = reader->extra;
    Text *text = &reader->text;
    Span line;
    for (int64_t done = 0; done < listed->variable_count;) {
        if (!next_data_line(text, &line)) {
            return text_fail(text, "the file ends before its %" PRId64 " variables do",
                             listed->variable_count);
        }
        for (Span field; next_field(&line, &field); done++) {
            if (done == listed->variable_count) {
                return text_fail(
                    text, "the solution does not fit the problem, which has %" PRId64 " variables", done);
            }
            Numeral value;
            TRY(expect_numeral(text, field, "the variable", &value));
            TRY(entries_of_range(text->context, (Range){.first = done, .count = 1}, &value.value,
                                 &listed->variables));
            TRY(reader_keep_b(reader, done, 1, value));
        }
    }
    if (listed->may_be_dense && looks_dense(text, reader->problem, 2)) {
        return read_dense_matrices(reader, 1, 2);
    }
    while (next_data_line(text, &line)) {
        TRY(read_sparse_entry(reader, line, 1, listed->may_be_dense ? FACTOR_MATRIX : 2));
    }
    return text->context->error;
}

/* A solution is read as its doubles, and perhaps as its terms too. */
typedef struct {
    Listed doubles;
    Listed terms;
} Listings;

static void listings_free(Listings *listings) {
    listed_free(&listings->doubles);
    listed_free(&listings->terms);
}

static void deal_out(Context *context, const Entries *entries, Listed *listed, Entries *factor) {
    Entries *const lists[] = {&listed->values, &listed->multipliers, factor};
    for (int64_t i = 0; i < entries->count && context->error == OK; i++) {
        entries_append(context, lists[entries->items[i].matrix - 1], entries->items[i]);
    }
}

static Status read_listings(Reader *reader, Listings *listings, Entries *factor) {
    Context *context = reader->text.context;
    SCOPED(problem_free) Problem shape = {0}; /* It is a copy, as reading may change a kind. */
    SCOPED(entries_free) Entries terms = {0};
    const Problem given = {.block_count = listings->doubles.block_count, .blocks = listings->doubles.blocks};
    TRY(problem_copy(context, &given, &shape));
    reader->problem = &shape;
    reader->kept = &shape.entries;
    reader->b_terms = &listings->terms.variables;
    reader->extra = &listings->doubles;
    TRY(reader_run(reader, parse_listed));
    TRY(settle_read_entries(context, reader->text.path, DUPLICATES_LAST, &shape, &terms));
    deal_out(context, &shape.entries, &listings->doubles, factor);
    deal_out(context, &terms, &listings->terms, factor);
    return agree(context);
}

/* Uses the listing up. */
static Status unlist(Context *context, const ProblemFile *file, Listed *listed, Digits *lists) {
    if (file->sections.count > 0) {
        return unlist_cbf_solution(context, file, listed, lists);
    }
    *lists = (Digits){0, listed->variables, listed->multipliers, listed->values};
    *listed = (Listed){0};
    entries_scale(-1, &lists->y);
    return OK;
}

static Status take_doubles(Context *context, const ProblemFile *file, Listed *listed, Solution *solution) {
    SCOPED(digits_free) Digits lists = {0};
    unlist(context, file, listed, &lists);
    return solution_from_lists(context, &file->problem, &lists, solution);
}

/* Returns how many digits the longest of these sorted numbers has. */
static double most_digits(const Entries *terms) {
    double most = 0;
    for (int64_t first = 0, end = 0; first < terms->count; first = end) {
        end = terms_end(terms, first);
        most = fmax(most, significant_digits(&terms->items[first], end - first));
    }
    return most;
}

static Status take_terms(Context *context, const ProblemFile *file, Listed *listed, Digits *digits) {
    const double most =
        comm_max(context, fmax(most_digits(&listed->variables),
                               fmax(most_digits(&listed->values), most_digits(&listed->multipliers))));
    unlist(context, file, listed, digits);
    digits->count = (int)fmin(fmax(most, DBL_DECIMAL_DIG), decimal_digits_of(MOST_BITS));
    return agree(context);
}

Status read_solution(Context *context, const char *path, const ProblemFile *file, bool keeps_digits,
                     Solution *solution) {
    const Problem *problem = &file->problem;
    SCOPED(reader_close) Reader reader = {.rules.keeps_digits = keeps_digits};
    solution_create(context, problem, solution);
    TRY(reader_open(context, path, &reader));
    if (!comm_all(context, context->rank != 0 || !looks_like_mat(&reader.text))) {
        return file->layout ? read_sedumi_solution(&reader.text, problem, file->layout, solution)
                            : fail(context, ERROR_INPUT,
                                   "%s: a MATLAB file can start only a problem that is in one", path);
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    const Listed shape = file->sections.count > 0
                             ? listed_shape(&pool, file)
                             : (Listed){problem->constraint_count, .block_count = problem->block_count,
                                        problem->blocks, .may_be_dense = true};
    SCOPED(listings_free) Listings listings = {shape, shape};
    TRY(agree(context));
    TRY(read_listings(&reader, &listings, &solution->factor));
    TRY(take_doubles(context, file, &listings.doubles, solution));
    bool *is_factored = NULL;
    TRY(find_factored_blocks(&pool, problem, solution, &is_factored));
    if (is_factored) {
        entries_drop_blocks(is_factored, &solution->x);
    }
    return keeps_digits && !is_factored ? take_terms(context, file, &listings.terms, &solution->digits) : OK;
}
