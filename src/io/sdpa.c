#include "io/sdpa.h"

#include "io/sdpa_body.h"

#include <ctype.h>
#include <inttypes.h>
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
    return expect_real(&state->reader->text, field, "the cost", &problem->b[index]);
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

Status parse_sdpa(Reader *reader) {
    Text *text = &reader->text;
    Problem *problem = reader->problem;
    int64_t block_count = 0;
    problem->swapped = true;
    TRY(read_count(text, "the number of constraints", true, MAX_CONSTRAINTS, &problem->constraint_count));
    TRY(read_count(text, "the number of blocks", false, MAX_TOTAL_ORDER, &block_count));
    const int64_t m = problem->constraint_count;
    int64_t surplus = 0;
    TRY(read_list(reader, (List){"block sizes", read_block_size, false}, block_count, &surplus));
    TRY(read_list(reader, (List){"costs", read_cost, true}, m, &surplus));
    const int64_t cost_line = text->line;
    if (looks_dense(text, problem, m + 1)) { /* a surplus may then be the start of the first matrix */
        return surplus > 0 ? text_fail(text, "expected %" PRId64 " costs, but found %" PRId64, m, m + surplus)
                           : read_dense_matrices(reader, 0, (int32_t)m);
    }
    for (Span line; next_data_line(text, &line);) {
        TRY(read_sparse_entry(reader, line, 0, m));
    }
    if (surplus > 0 && text->context->error == OK) { /* as Coq writes */
        log_line(text->context,
                 "warning   %s:%" PRId64 ": taking the first %" PRId64 " of these %" PRId64 " costs",
                 text->path, cost_line, m, m + surplus);
    }
    return text->context->error;
}
