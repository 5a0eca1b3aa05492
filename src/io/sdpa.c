#include "io/sdpa.h"

#include "io/sdpa_body.h"

#include <ctype.h>
#include <inttypes.h>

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
    return expect_real(&state->reader->text, field, "the cost", &problem->b[index]);
}

/* A list may wrap over lines, but it must end where a line's numbers do. That is what exposes a short list,
 * which would otherwise swallow what follows it. */
static Status read_list(Reader *reader, const char *what, int64_t count, ItemReader *read_item) {
    Text *text = &reader->text;
    ListState state = {.reader = reader};
    for (int64_t done = 0, previous_line = 0; done < count; previous_line = text->line) {
        Span line;
        if (!next_data_line(text, &line)) {
            return text_fail(text, "the file ends after %" PRId64 " of the %" PRId64 " %s", done, count,
                             what);
        }
        int64_t numbers = 0;
        double number = 0;
        Span field;
        for (Span rest = line; next_field(&rest, &field) && parse_real(field, &number);) {
            numbers++;
        }
        if (done + numbers > count) {
            text->line = done > 0 && !*decimal_comma_hint(line) ? previous_line : text->line;
            return text_fail(text, "expected %" PRId64 " %s, but found %" PRId64 "%s", count, what,
                             text->line == previous_line ? done : done + numbers, decimal_comma_hint(line));
        }
        while (done < count && next_field(&line, &field)) {
            TRY(read_item(&state, field, done++));
        }
    }
    return OK;
}

Status parse_sdpa(Reader *reader) {
    Text *text = &reader->text;
    Problem *problem = reader->problem;
    int64_t block_count = 0;
    problem->swapped = true;
    TRY(read_count(text, "the number of constraints", true, MAX_CONSTRAINTS, &problem->constraint_count));
    TRY(read_count(text, "the number of blocks", false, MAX_TOTAL_ORDER, &block_count));
    TRY(read_list(reader, "block sizes", block_count, read_block_size));
    TRY(read_list(reader, "costs", problem->constraint_count, read_cost));
    if (looks_dense(text, problem, problem->constraint_count + 1)) {
        return read_dense_matrices(reader, 0, (int32_t)problem->constraint_count);
    }
    for (Span line; next_data_line(text, &line);) {
        TRY(read_sparse_entry(reader, line, 0, problem->constraint_count));
    }
    return text->context->error;
}
