#include "io/text/parallel_text.h"

#include "base/comm/range.h"
#include "io/output.h"
#include "io/shared_file.h"
#include "io/text/fields.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>

/* A stretch of the file, as rank 0 sees it. */
typedef struct {
    bool is_worth_sharing;
    int64_t first;
    int64_t end;
    int64_t lines_before;
} Stretch;

static SharedFile share(const Text *text, Stretch *stretch) {
    comm_broadcast(text->context, stretch, sizeof *stretch, 0);
    return stretch->is_worth_sharing ? shared_file_open(text->context, text->path, O_RDONLY, SAME_INODE)
                                     : (SharedFile){.descriptor = -1};
}

/* Returns the last line that was read. */
static int64_t parse_piece(const Reader *reader, LineParser *parse, Span piece, int64_t lines_before) {
    Reader own = *reader;
    own.text = text_in_memory(reader->text.context, reader->text.path, piece, lines_before);
    own.keeps_all = true;
    for (Span line; next_data_line(&own.text, &line) && parse(&own, line) == OK;) {
    }
    return own.text.line;
}

/* What comes before some lines. An empty one ends the text. */
typedef struct {
    int64_t bytes;
    int64_t lines_before;
} Label;

/* A receiver answers whether it has room, and is still without an error. */
static bool send_lines(Context *context, Span lines, int64_t lines_before, int rank) {
    const Label label = {lines.end - lines.at, lines_before};
    bool is_ready = false;
    comm_send_known(context, &label, sizeof label, rank);
    comm_receive_known(context, &is_ready, sizeof is_ready, rank);
    comm_send_known(context, lines.at, is_ready ? (size_t)label.bytes : 0, rank);
    return is_ready;
}

/* Each returns the line of its error, if it has one. */
static int64_t deal_lines(Reader *reader, LineParser *parse) {
    Text *text = &reader->text;
    Context *context = text->context;
    Span lines;
    int64_t line = text->line;
    for (int rank = 0; context->error == OK; rank = (rank + 1) % context->size) {
        if (!text_next_lines(text, &lines) || (rank > 0 && !send_lines(context, lines, line, rank))) {
            line = text->line;
            break;
        }
        line = rank == 0 ? parse_piece(reader, parse, lines, line) : text->line;
    }
    for (int rank = 1; rank < context->size; rank++) {
        comm_send_known(context, &(Label){0}, sizeof(Label), rank);
    }
    return line;
}

static int64_t receive_lines(const Reader *reader, LineParser *parse) {
    Context *context = reader->text.context;
    char *bytes = NULL;
    int64_t capacity = 0;
    int64_t line = 0;
    for (Label label; comm_receive_known(context, &label, sizeof label, 0), label.bytes > 0;) {
        const bool is_ready =
            context->error == OK && reserve(context, &bytes, &capacity, label.bytes, 1) == OK;
        comm_send_known(context, &is_ready, sizeof is_ready, 0);
        if (is_ready) {
            comm_receive_known(context, bytes, (size_t)label.bytes, 0);
            line = parse_piece(reader, parse, (Span){bytes, bytes + label.bytes}, label.lines_before);
        }
    }
    free(bytes);
    return line;
}

Status parse_lines_in_parallel(Reader *reader, LineParser *parse) {
    const Text *text = &reader->text;
    Context *context = text->context;
    Stretch rest = {0};
    if (context->rank == 0 && context->size > 1) {
        rest = (Stretch){text_is_plain(text) && !text->exhausted, text_offset(text), 0, text->line};
    }
    SCOPED(shared_file_close) SharedFile file = share(text, &rest);
    int64_t line = 0;
    if (file.descriptor >= 0) {
        SCOPED(pool_release) Pool pool = {.context = context};
        Span piece;
        TRY(shared_file_read_piece(&pool, &file, rest.first, file.size, "\r\n", &piece));
        line = parse_piece(reader, parse, piece,
                           rest.lines_before + comm_sum_below(context, count_lines(piece)));
    } else {
        line = context->rank == 0 ? deal_lines(reader, parse) : receive_lines(reader, parse);
    }
    if (comm_min(context, context->error == OK ? INFINITY : (double)line) < (double)line) {
        context->error = OK;
    }
    return agree(context);
}

/* Returns how many there are, or -1 if there is anything else. */
static int64_t parse_numbers(Span piece, double *numbers) {
    int64_t count = 0;
    Span field;
    for (; next_field(&piece, &field); count++) {
        if (!parse_real(field, &numbers[count]) || !isfinite(numbers[count])) {
            return -1;
        }
    }
    return field.at < field.end ? -1 : count; /* a comment goes on in the later pieces */
}

static Status read_numbers(Reader *reader, Stretch stretch, bool *was_read) {
    Context *context = reader->text.context;
    SCOPED(shared_file_close) SharedFile file = share(&reader->text, &stretch);
    if (file.descriptor < 0) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    Span piece;
    TRY(shared_file_read_piece(&pool, &file, stretch.first, stretch.end, " \t,", &piece));
    double *numbers = NEW(&pool, double, (piece.end - piece.at) / 2 + 1);
    TRY(agree(context));
    const int64_t count = parse_numbers(piece, numbers);
    *was_read =
        comm_sum(context, count < 0 ? INFINITY : (double)count) == (double)reader->problem->constraint_count;
    return *was_read ? reader_share_b(reader, numbers, count) : OK;
}

Status read_b_in_parallel(Reader *reader, bool *was_read) {
    Text *text = &reader->text;
    Context *context = text->context;
    Stretch stretch = {0};
    *was_read = false;
    if (context->rank == 0 && context->size > 1 && reader->problem->constraint_count > 0 &&
        text_is_plain(text) && is_regular_file(text->path) && reach_long_line(text)) {
        stretch = (Stretch){true, text_offset(text), 0, text->line};
        stretch.end = text_pass_line(text);
    }
    TRY(read_numbers(reader, stretch, was_read));
    if (stretch.is_worth_sharing && !*was_read) {
        text_seek(text, stretch.first, stretch.lines_before);
    }
    return agree(context);
}
