#include "io/solution_file.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "io/cbf/cbf_solution.h"
#include "io/sdpa/sdpa_body.h"
#include "io/sedumi/mat_format.h"
#include "io/sedumi/sedumi.h"
#include "io/text/digits.h"
#include "io/text/listing.h"
#include "model/block_factor.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

enum {
    ENTRIES_AT_A_TIME = 1 << 19
};

typedef struct {
    int side;
    const BlockSpec *blocks;
    bool python_style; /* a complex number is one field, as in .dat-c files */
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
        const double value = next < count && entries[next].part == part ? entries[next++].value : 0;
        if (part > 0 && style->python_style) {
            length += sprintf(text + length, "%+.16ej", value);
        } else {
            text[length++] = ' ';
            length += format_real(text + length, value);
        }
    }
    text[length] = '\n';
    return length + 1;
}

static Status write_sides(Context *context, Listed *listed, bool is_sdpa, Output *output) {
    for (Style style = {1, listed->blocks, is_sdpa}; style.side <= 2; style.side++) {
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
        TRY(write_in_order(context, &entries, format_entry, &(Style){2, problem->blocks, true}, output));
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

static Status write_sdpa(Context *context, const Problem *problem, bool writes_factor, Solution *solution,
                         Output *output) {
    Listed listed = {problem->constraint_count,
                     NULL,
                     problem->block_count,
                     problem->blocks,
                     solution->s,
                     solution->x,
                     false};
    TRY(write_numbers(context, solution->y, constraint_range(context, problem).count, -1, output));
    write_sides(context, &listed, true, output);
    solution->s = listed.values;
    solution->x = listed.multipliers;
    if (context->error != OK || !has_factor(context, solution)) {
        return context->error;
    }
    return writes_factor ? write_listing(context, problem->block_count, problem->blocks, &solution->factor,
                                         format_entry, &(Style){FACTOR_MATRIX, problem->blocks, true}, output)
                         : write_products(context, problem, solution, output);
}

static Status write_cbf(Context *context, const ProblemFile *file, Solution *solution, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free) Listed listed = listed_shape(&pool, file);
    TRY(agree(context));
    TRY(list_cbf_solution(context, file, solution, &listed));
    const Range range = range_of(context, listed.variable_count);
    TRY(write_numbers(context, listed.variables + range.first, range.count, 1, output));
    return write_sides(context, &listed, false, output);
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
    if (!takes_factors(file, path) && has_factor(context, solution)) {
        TRY(solution_copy(context, &file->problem, solution, &expanded));
        TRY(solution_expand(context, &file->problem, &expanded));
        solution = &expanded;
    }
    if (is_for_matlab(file, path)) {
        return write_sedumi_solution(context, path, &file->problem, file->layout, solution);
    }
    Output output = {.context = context, .path = path};
    if (context->rank == 0) {
        output_open(context, path, &output);
    }
    if (file->sections.count == 0) {
        write_sdpa(context, &file->problem, writes_factor, solution, &output);
    } else {
        write_cbf(context, file, solution, &output);
    }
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
            TRY(expect_real(text, field, "the variable", &listed->variables[done]));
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

static Status read_listed(Reader *reader, Listed *listed, Entries *factor) {
    Context *context = reader->text.context;
    SCOPED(problem_free) Problem shape = {0}; /* a copy, as reading may change a kind */
    const Problem given = {.block_count = listed->block_count, .blocks = listed->blocks};
    TRY(problem_copy(context, &given, &shape));
    reader->problem = &shape;
    reader->kept = &shape.entries;
    reader->extra = listed;
    TRY(reader_run(reader, parse_listed));
    TRY(settle_read_entries(context, reader->text.path, DUPLICATES_LAST, &shape));
    comm_broadcast(context, listed->variables, (size_t)listed->variable_count * sizeof(double), 0);
    for (int64_t i = 0; i < shape.entries.count && context->error == OK; i++) {
        const Entry entry = shape.entries.items[i];
        Entries *const lists[] = {&listed->values, &listed->multipliers, factor};
        entries_append(context, lists[entry.matrix - 1], entry);
    }
    return agree(context);
}

Status read_solution(Context *context, const char *path, const ProblemFile *file, Solution *solution) {
    const Problem *problem = &file->problem;
    const bool is_model = file->sections.count > 0;
    SCOPED(reader_close) Reader reader = {0};
    solution_create(context, problem, solution);
    TRY(reader_open(context, path, &reader));
    if (!comm_all(context, context->rank != 0 || !looks_like_mat(&reader.text))) {
        return file->layout ? read_sedumi_solution(&reader.text, problem, file->layout, solution)
                            : fail(context, ERROR_INPUT,
                                   "%s: a MATLAB file can start only a problem that is in one", path);
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free)
    Listed listed = is_model
                        ? listed_shape(&pool, file)
                        : (Listed){problem->constraint_count, NEW(&pool, double, problem->constraint_count),
                                   problem->block_count, problem->blocks, .may_be_dense = true};
    TRY(agree(context));
    TRY(read_listed(&reader, &listed, &solution->factor));
    if (is_model) {
        TRY(unlist_cbf_solution(context, file, &listed, solution));
        solution_trim(problem, solution);
        return OK;
    }
    const Range range = constraint_range(context, problem);
    array_copy(range.count, listed.variables + range.first, solution->y);
    array_scale(range.count, -1, solution->y);
    solution->s = listed.values;
    solution->x = listed.multipliers;
    listed = (Listed){0};
    solution_trim(problem, solution);
    bool *is_factored = NULL;
    TRY(find_factored_blocks(&pool, problem, solution, &is_factored));
    if (is_factored) {
        entries_drop_blocks(is_factored, &solution->x);
    }
    return OK;
}
