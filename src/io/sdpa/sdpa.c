#include "io/sdpa/sdpa.h"

#include "io/sdpa/sdpa_body.h"
#include "io/text/parallel_text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static Status ended_early(const Text *text, const char *what) {
    return text_fail(text, "the file ends before %s", what);
}

static bool is_title(Span line) {
    Span field;
    double number = 0;
    Span rest = line;
    if (next_field(&rest, &field) && parse_real(field, &number)) {
        return false;
    }
    while (line.at < line.end && !isalpha((unsigned char)*line.at)) {
        line.at++;
    }
    return line.at < line.end;
}

/* A line with a count, and perhaps words after it. */
static Status read_count(Text *text, const char *what, bool skip_titles, int64_t most, int64_t *count) {
    Span line;
    do {
        if (!next_data_line(text, &line)) {
            return ended_early(text, what);
        }
    } while (skip_titles && is_title(line));
    Span field;
    next_field(&line, &field);
    TRY(expect_integer(text, field, what, 0, most, count));
    double number = 0;
    bool only_numbers = false;
    while (next_field(&line, &field) && (only_numbers = parse_real(field, &number))) {
    }
    return only_numbers ? text_fail(text, "%s must be the only number on its line", what) : OK;
}

typedef struct {
    Reader *reader;
    int64_t capacity;
} ListState;

typedef Status ItemReader(ListState *state, Span field, int64_t index);

static Status read_block_size(ListState *state, Span field, int64_t index) {
    (void)index;
    int64_t size = 0;
    TRY(expect_integer(&state->reader->text, field, "the block size", -(INT64_C(1) << 52), INT64_C(1) << 52,
                       &size));
    return reader_add_block(state->reader, size < 0 ? CONE_NONNEGATIVE : CONE_SYMMETRIC,
                            size < 0 ? -size : size);
}

static Status read_cost(ListState *state, Span field, int64_t index) {
    Problem *problem = state->reader->problem;
    TRY(reserve(state->reader->text.context, &problem->b, &state->capacity, index + 1, sizeof(double)));
    Numeral cost;
    TRY(expect_numeral(&state->reader->text, field, "the cost", &cost));
    problem->b[index] = cost.value;
    return reader_keep_b(state->reader, index, 1, cost);
}

/* Whether what follows a list on its line is a remark, though it starts with a number. */
static bool is_remark(Span rest) {
    Span field;
    double number = 0;
    Span after = rest;
    next_field(&after, &field);
    bool is_number = true;
    const bool in_brackets = memchr(rest.at, '(', (size_t)(field.at - rest.at)) != NULL;
    while (is_number && next_field(&after, &field)) {
        is_number = parse_real(field, &number);
    }
    return in_brackets || !is_number;
}

/* Whether the line ends as an entry does: with four plain indices and a value. */
static bool ends_in_entry(Span line) {
    const int64_t count = split_fields(line, NULL, 0);
    bool plain = count >= 5;
    Span field;
    for (int64_t i = 0; i + 1 < count && next_field(&line, &field); i++) {
        for (const char *c = field.at; i >= count - 5 && c < field.end; c++) {
            plain &= isdigit((unsigned char)*c) != 0;
        }
    }
    return plain;
}

typedef struct {
    const char *what;
    ItemReader *read_item;
    bool may_have_surplus;
} List;

/* A list may wrap over lines, but it must end where a line's numbers do. That is what exposes a short list,
 * which would otherwise swallow what follows it. Only on the list's one line may other numbers follow: in a
 * remark, or as a `surplus` that cannot be an entry or the halves of a decimal comma. */
static Status read_list(Reader *reader, List list, int64_t count, int64_t *surplus) {
    Text *text = &reader->text;
    ListState state = {.reader = reader};
    for (int64_t done = 0, previous_line = 0; done < count; previous_line = text->line) {
        Span line;
        if (!next_data_line(text, &line)) {
            return text_fail(text, "the file ends after %" PRId64 " of the %" PRId64 " %s", done, count,
                             list.what);
        }
        int64_t numbers = 0;
        double number = 0;
        Span field;
        Span after_list = line;
        for (Span rest = line; next_field(&rest, &field) && parse_real(field, &number);) {
            after_list = ++numbers <= count ? rest : after_list;
        }
        const bool is_clear = done == 0 && !*decimal_comma_hint(line);
        if (done + numbers > count && !(is_clear && is_remark(after_list))) {
            if (!is_clear || !list.may_have_surplus || ends_in_entry(line)) {
                text->line = done > 0 && !*decimal_comma_hint(line) ? previous_line : text->line;
                return text_fail(text, "expected %" PRId64 " %s, but found %" PRId64 "%s", count, list.what,
                                 text->line == previous_line ? done : done + numbers,
                                 decimal_comma_hint(line));
            }
            *surplus = numbers - count;
        }
        while (done < count && next_field(&line, &field)) {
            TRY(list.read_item(&state, field, done++));
        }
    }
    return OK;
}

/* What the ranks learn on their way. */
typedef struct {
    int64_t surplus; /* There are so many costs too many. */
    int64_t cost_line;
    bool is_dense;
    int64_t last_line; /* This rank's entries end on this line. */
    bool lacks_ending; /* One of them had no line ending, so it is the file's last. */
} Header;

static Status parse_shape(Reader *reader) {
    Text *text = &reader->text;
    int64_t block_count = 0;
    reader->problem->swapped = true;
    TRY(read_count(text, "the number of constraints", true, MAX_CONSTRAINTS,
                   &reader->problem->constraint_count));
    TRY(read_count(text, "the number of blocks", false, MAX_TOTAL_ORDER, &block_count));
    return read_list(reader, (List){"block sizes", read_block_size, false}, block_count, &(int64_t){0});
}

static Status parse_costs(Reader *reader) {
    Header *header = reader->extra;
    TRY(read_list(reader, (List){"costs", read_cost, true}, reader->problem->constraint_count,
                  &header->surplus));
    header->cost_line = reader->text.line;
    return OK;
}

bool looks_like_sdpa(Text *text) {
    SCOPED(problem_free) Problem problem = {0};
    Reader reader = {.text = *text, .problem = &problem, .extra = &(Header){0}};
    const bool found = parse_shape(&reader) == OK && problem.block_count > 0 && parse_costs(&reader) == OK;
    *text = reader.text;
    return found;
}

/* Leaves a sparse file as it is. In a dense one, a surplus may be the start of the first matrix. */
static Status parse_if_dense(Reader *reader) {
    const int64_t m = reader->problem->constraint_count;
    Header *header = reader->extra;
    const int64_t surplus = header->surplus;
    header->is_dense = looks_dense(&reader->text, reader->problem, m + 1);
    if (!header->is_dense) {
        return OK;
    }
    return surplus > 0
               ? text_fail(&reader->text, "expected %" PRId64 " costs, but found %" PRId64, m, m + surplus)
               : read_dense_matrices(reader, 0, (int32_t)m);
}

static Status parse_entry(Reader *reader, Span line) {
    Header *header = reader->extra;
    header->last_line = reader->text.line;
    header->lacks_ending |= text_lacks_ending(&reader->text, line);
    return read_sparse_entry(reader, line, 0, reader->problem->constraint_count);
}

/* A sparse file has no mark at its end. But programs write it matrix by matrix, or block by block, so one
 * that is cut short lacks the last of those. Nearly always it also stops inside a line. */
static Status check_ending(const Reader *reader) {
    Context *context = reader->text.context;
    const Problem *problem = reader->problem;
    const Header *header = reader->extra;
    enum {
        MATRIX,
        BLOCK,
        LINE,
        LACKS_ENDING,
        IS_DENSE
    };
    double last[] = {0, 0, (double)MAX(header->last_line, header->cost_line), header->lacks_ending,
                     header->is_dense};
    for (int64_t i = 0; i < reader->kept->count; i++) {
        last[MATRIX] = MAX(last[MATRIX], reader->kept->items[i].matrix);
        last[BLOCK] = MAX(last[BLOCK], reader->kept->items[i].block + 1);
    }
    comm_reduce(context, last, COUNT_OF(last), MPI_MAX);
    int64_t blocks = problem->block_count;
    while (blocks > 0 && problem->blocks[blocks - 1].order == 0) {
        blocks--;
    }
    const bool lacks_matrix = last[MATRIX] < (double)problem->constraint_count;
    if (last[IS_DENSE] > 0 || !(lacks_matrix || last[BLOCK] < (double)blocks)) {
        return OK;
    }
    char doubt[MESSAGE_CAPACITY];
    snprintf(doubt, sizeof doubt,
             "%s:%.0f: the file may be cut short: no entry is in a %s after number %.0f of %" PRId64,
             reader->text.path, last[LINE], lacks_matrix ? "matrix" : "block",
             last[lacks_matrix ? MATRIX : BLOCK], lacks_matrix ? problem->constraint_count : blocks);
    if (last[LACKS_ENDING] > 0) {
        return fail(context, ERROR_INPUT, "%s, and this line has no ending; if the file is whole, add one",
                    doubt);
    }
    log_line(context, "warning   %s", doubt);
    return OK;
}

/* Only the rank that has read an imaginary part knows that its block is Hermitian. */
static Status share_kinds(Context *context, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_hermitian = NEW(&pool, bool, problem->block_count);
    TRY(agree(context));
    bool found = false;
    for (int64_t block = 0; block < problem->block_count; block++) {
        found |= is_hermitian[block] = problem->blocks[block].kind == CONE_HERMITIAN;
    }
    comm_reduce_flags(context, found, is_hermitian, problem->block_count);
    for (int64_t block = 0; block < problem->block_count; block++) {
        problem->blocks[block].kind = is_hermitian[block] ? CONE_HERMITIAN : problem->blocks[block].kind;
    }
    return OK;
}

static Status read_parts(Reader *reader) {
    Context *context = reader->text.context;
    Problem *problem = reader->problem;
    bool has_b = false;
    TRY(reader_run(reader, parse_shape));
    TRY(reader_share_shape(reader));
    const int64_t m = problem->constraint_count;
    if (!reader->rules.keeps_digits) {
        TRY(read_b_in_parallel(reader, &has_b));
    }
    if (!has_b) {
        TRY(reader_run(reader, parse_costs));
        TRY(reader_share_b(reader, problem->b, context->rank == 0 ? m : 0));
    }
    TRY(reader_run(reader, parse_if_dense));
    TRY(parse_lines_in_parallel(reader, parse_entry));
    TRY(check_ending(reader));
    return share_kinds(context, problem);
}

Status read_sdpa(Reader *reader) {
    const Text *text = &reader->text;
    Header header = {0};
    reader->extra = &header;
    const Status status = read_parts(reader);
    reader->extra = NULL;
    const int64_t m = reader->problem->constraint_count;
    if (status == OK && header.surplus > 0) { /* Coq writes such files. */
        log_line(text->context,
                 "warning   %s:%" PRId64 ": taking the first %" PRId64 " of these %" PRId64 " costs",
                 text->path, header.cost_line, m, m + header.surplus);
    }
    return status;
}
