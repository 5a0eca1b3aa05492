#include "io/solution_file.h"

#include "base/array.h"
#include "base/team.h"
#include "io/cbf_solution.h"
#include "io/listing.h"
#include "io/sdpa_body.h"

#include <inttypes.h>

typedef struct {
    int side;
    const BlockSpec *blocks;
    bool python_style; /* a complex number is one field, as in .dat-c files */
} Style;

static int format_entry(char *text, const Entry *entries, int count, const void *data) {
    const Style *style = data;
    const int parts = traits_of(style->blocks[entries->block].kind)->parts;
    int length =
        sprintf(text, "%d %d %d %d", style->side, entries->block + 1, entries->row + 1, entries->column + 1);
    for (int part = 0, next = 0; part < parts; part++) {
        const double value = next < count && entries[next].part == part ? entries[next++].value : 0;
        length += sprintf(text + length, part > 0 && style->python_style ? "%+.16ej" : " %.16e", value);
    }
    text[length] = '\n';
    return length + 1;
}

/* `variables` is this rank's slab of them. */
static Status write_listed(Context *context, const char *path, const double *variables, Listed *listed,
                           bool is_sdpa) {
    Output output = {.context = context, .path = path};
    if (context->rank == 0) {
        output_open(context, path, &output);
    }
    write_numbers(context, variables, slab_of(context, listed->variable_count).count, is_sdpa ? -1 : 1,
                  &output);
    for (Style style = {1, listed->blocks, is_sdpa}; style.side <= 2; style.side++) {
        write_listing(context, listed->block_count, listed->blocks,
                      style.side == 1 ? &listed->values : &listed->multipliers, format_entry, &style,
                      &output);
    }
    output_close(&output);
    return agree(context);
}

static void listed_free(Listed *listed) {
    entries_free(&listed->values);
    entries_free(&listed->multipliers);
}

Status write_solution(Context *context, const char *path, const ProblemFile *file, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    if (file->sections.count == 0) {
        Listed listed = {file->problem.constraint_count,
                         NULL,
                         file->problem.block_count,
                         file->problem.blocks,
                         solution->s,
                         solution->x,
                         false};
        write_listed(context, path, solution->y, &listed, true);
        solution->s = listed.values;
        solution->x = listed.multipliers;
        return context->error;
    }
    SCOPED(listed_free) Listed listed = listed_shape(&pool, file);
    TRY(agree(context));
    TRY(list_cbf_solution(context, file, solution, &listed));
    return write_listed(context, path, listed.variables + slab_of(context, listed.variable_count).first,
                        &listed, false);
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
        TRY(read_sparse_entry(reader, line, 1, 2));
    }
    return text->context->error;
}

static Status read_listed(Context *context, const char *path, Listed *listed) {
    SCOPED(problem_free) Problem shape = {0}; /* a copy, as reading may change a kind */
    const Problem given = {.block_count = listed->block_count, .blocks = listed->blocks};
    TRY(problem_copy(context, &given, &shape));
    SCOPED(reader_close) Reader reader = {.problem = &shape, .kept = &shape.entries, .extra = listed};
    TRY(reader_open(context, path, &reader));
    TRY(reader_run(&reader, parse_listed));
    TRY(settle_read_entries(context, path, DUPLICATES_LAST, &shape));
    team_broadcast(context, listed->variables, (size_t)listed->variable_count * sizeof(double), 0);
    for (int64_t i = 0; i < shape.entries.count && context->error == OK; i++) {
        const Entry entry = shape.entries.items[i];
        entries_append(context, entry.matrix == 1 ? &listed->values : &listed->multipliers, entry);
    }
    return agree(context);
}

Status read_solution(Context *context, const char *path, const ProblemFile *file, Solution *solution) {
    const Problem *problem = &file->problem;
    const bool is_model = file->sections.count > 0;
    solution_create(context, problem, solution);
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(listed_free)
    Listed listed = is_model
                        ? listed_shape(&pool, file)
                        : (Listed){problem->constraint_count, NEW(&pool, double, problem->constraint_count),
                                   problem->block_count, problem->blocks, .may_be_dense = true};
    TRY(agree(context));
    TRY(read_listed(context, path, &listed));
    if (is_model) {
        return unlist_cbf_solution(context, file, &listed, solution);
    }
    const Slab slab = constraint_slab(context, problem);
    array_copy(slab.count, listed.variables + slab.first, solution->y);
    array_scale(slab.count, -1, solution->y);
    solution->s = listed.values;
    solution->x = listed.multipliers;
    listed = (Listed){0};
    return OK;
}
