/* The matrices of an SDPA file, sparse or dense, real or complex. Solution files share the sparse form. */
#include "io/sdpa/sdpa_body.h"
#include "base/pool.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    LINES_TO_JUDGE = 200
};

/* A real number, or a complex one as Python prints it: 2j, -8-2j. */
static Status expect_complex(const Text *text, Span field, Numeral value[2]) {
    value[0] = value[1] = (Numeral){0};
    if (field.end[-1] == 'j' || field.end[-1] == 'i') {
        const char *sign = field.end - 1;
        while (sign > field.at && !((*sign == '+' || *sign == '-') && sign[-1] != 'e' && sign[-1] != 'E')) {
            sign--;
        }
        value[0].text = (Span){field.at, sign};
        value[1].text = (Span){sign, field.end - 1};
        const bool parsed = (sign == field.at || parse_real(value[0].text, &value[0].value)) &&
                            parse_real(value[1].text, &value[1].value);
        if (parsed && isfinite(value[0].value) && isfinite(value[1].value)) {
            return OK;
        }
    }
    return expect_numeral(text, field, "the value", &value[0]);
}

/* Indices start at 0. An imaginary part makes the block Hermitian. */
static Status take(Reader *reader, Entry entry, const Numeral value[2]) {
    BlockSpec *spec = &reader->problem->blocks[entry.block];
    const bool lower = entry.row > entry.column;
    if (entry.row != entry.column && !traits_of(spec->kind)->is_matrix) {
        const bool zero = value[0].value == 0 && value[1].value == 0;
        return zero ? OK
                    : text_fail(&reader->text, "block %d is diagonal, but this entry is off the diagonal",
                                entry.block + 1);
    }
    /* Programs that print a computed Hermitian matrix leave rounding errors on its diagonal. */
    if (entry.row == entry.column && fabs(value[1].value) > 1e-12 * (1 + fabs(value[0].value))) {
        return text_fail(&reader->text, "a diagonal entry must be real");
    }
    const double sign = entry.matrix == OBJECTIVE ? -1 : 1;
    entry = (Entry){entry.block, entry.matrix, MIN(entry.row, entry.column), MAX(entry.row, entry.column),
                    .value = sign};
    TRY(reader_take_numeral(reader, entry, value[0]));
    if (entry.row == entry.column || value[1].value == 0) {
        return OK;
    }
    spec->kind = CONE_HERMITIAN;
    entry.part = 1;
    entry.value = lower ? -sign : sign;
    return reader_take_numeral(reader, entry, value[1]);
}

/* A factor has no mirror images. */
static Status take_of_factor(Reader *reader, Entry entry, Span field) {
    const ConeKind kind = reader->problem->blocks[entry.block].kind;
    Numeral value[2];
    TRY(expect_complex(&reader->text, field, value));
    if (kind != CONE_HERMITIAN && (kind != CONE_SYMMETRIC || value[1].value != 0)) {
        return text_fail(&reader->text, "block %d cannot have this entry of a factor: it is %s",
                         entry.block + 1, kind == CONE_SYMMETRIC ? "real" : "not a real or complex matrix");
    }
    for (int part = 0; part < traits_of(kind)->parts; part++) {
        entry.part = part;
        entry.value = value[part].value;
        TRY(reader_take(reader, entry));
    }
    return OK;
}

Status read_sparse_entry(Reader *reader, Span line, int64_t first_matrix, int64_t last_matrix) {
    const Text *text = &reader->text;
    const Problem *problem = reader->problem;
    Span fields[12];
    const int64_t count = split_fields(line, fields, COUNT_OF(fields));
    int64_t block = 0;
    const bool in_parts = count > 5 && first_matrix > OBJECTIVE && parse_integer(fields[1], &block) &&
                          block >= 1 && block <= problem->block_count &&
                          count == 4 + traits_of(problem->blocks[block - 1].kind)->parts;
    if (count != 5 && !in_parts) {
        return text_fail(
            text, "an entry has 5 fields (matrix, block, row, column, value), but this has %" PRId64 "%s",
            count, decimal_comma_hint(line));
    }
    int64_t matrix = 0;
    int64_t row = 0;
    int64_t column = 0;
    Numeral value[2];
    TRY(expect_integer(text, fields[0], "the matrix number", first_matrix, last_matrix, &matrix));
    TRY(expect_integer(text, fields[1], "the block number", 1, problem->block_count, &block));
    TRY(expect_integer(text, fields[2], "the row", 1, problem->blocks[block - 1].order, &row));
    TRY(expect_integer(text, fields[3], "the column", 1, problem->blocks[block - 1].order, &column));
    const Entry place = {(int32_t)block - 1, (int32_t)matrix, (int32_t)row - 1, (int32_t)column - 1,
                         .value = 0};
    if (first_matrix > OBJECTIVE && matrix == FACTOR_MATRIX) {
        return in_parts ? text_fail(text, "an entry of a factor has 5 fields, but this has %" PRId64, count)
                        : take_of_factor(reader, place, fields[4]);
    }
    /* A CBF model's solution has these parts. */
    for (int part = 1; in_parts && row != column && part < count - 4; part++) {
        TRY(expect_numeral(text, fields[4 + part], "the value", value));
        TRY(reader_take_numeral(reader,
                                (Entry){place.block, place.matrix, MIN(place.row, place.column),
                                        MAX(place.row, place.column), row < column ? 1 : -1, .part = part},
                                value[0]));
    }
    TRY(expect_complex(text, fields[4], value));
    return take(reader, place, value);
}

static double numbers_in_dense_matrix(const Problem *problem) {
    double count = 0;
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        count += (double)spec->order * (traits_of(spec->kind)->is_matrix ? spec->order : 1);
    }
    return count;
}

/* Lines of valid entries mean sparse. Otherwise the guess only decides which complaint a broken file gets. */
bool looks_dense(Text *text, const Problem *problem, int64_t matrices) {
    int lines = 0;
    int like_entries = 0;
    int valid_entries = 0;
    int braced = 0;
    double numbers = 0;
    text_mark(text);
    for (Span line; lines < LINES_TO_JUDGE && next_data_line(text, &line); lines++) {
        Span fields[4];
        int64_t index[4] = {0};
        const int64_t count = split_fields(line, fields, 4);
        bool whole = count >= 3 && count <= 7;
        for (int i = 0; whole && i < MIN(count, 4); i++) {
            whole = parse_integer(fields[i], &index[i]) && index[i] >= 0;
        }
        like_entries += whole && (index[1] > 0 || count == 5);
        valid_entries += whole && count == 5 && index[1] > 0 && index[1] <= problem->block_count &&
                         index[2] > 0 && index[3] > 0;
        braced += memchr(line.at, '{', (size_t)(line.end - line.at)) != NULL;
        numbers += (double)count;
    }
    text_rewind(text);
    const bool adds_up =
        lines < LINES_TO_JUDGE && numbers == (double)matrices * numbers_in_dense_matrix(problem);
    const bool rows_of_five = problem->block_count > 0 && problem->blocks[0].order == 5;
    return valid_entries < lines && (braced > like_entries / 2 || 2 * like_entries < lines ||
                                     (2 * valid_entries < lines && (adds_up || rows_of_five)));
}

static Status next_dense_number(Text *text, Span *line, Numeral value[2]) {
    Span field;
    while (!next_field(line, &field)) {
        if (!next_data_line(text, line)) {
            return text_fail(text, "the file ends inside a matrix (it is read as dense, since its lines are "
                                   "not entries of 5 fields)");
        }
    }
    return expect_complex(text, field, value);
}

/* `upper` keeps the upper triangle, to check the lower one against. */
static Status read_dense_block(Reader *reader, Span *line, Entry entry, double **upper, int64_t *capacity) {
    const BlockSpec spec = reader->problem->blocks[entry.block];
    const bool is_matrix = traits_of(spec.kind)->is_matrix;
    for (entry.row = 0; entry.row < spec.order; entry.row++) {
        for (entry.column = is_matrix ? 0 : entry.row;
             entry.column < (is_matrix ? spec.order : entry.row + 1); entry.column++) {
            Numeral value[2] = {{0}};
            TRY(next_dense_number(&reader->text, line, value));
            const int64_t place =
                is_matrix
                    ? 2 * ((int64_t)MIN(entry.row, entry.column) * spec.order + MAX(entry.row, entry.column))
                    : 0;
            TRY(reserve(reader->text.context, upper, capacity, place + 2, sizeof(double)));
            double *mirror = *upper + place;
            if (entry.column >= entry.row) {
                mirror[0] = value[0].value;
                mirror[1] = value[1].value;
                TRY(value[0].value == 0 && value[1].value == 0 ? OK : take(reader, entry, value));
            } else if (hypot(value[0].value - mirror[0], value[1].value + mirror[1]) >
                       1e-12 * (1 + hypot(value[0].value, value[1].value))) {
                return text_fail(
                    &reader->text,
                    "block %d is not symmetric: row %d, column %d differs from its mirror image%s",
                    entry.block + 1, entry.row + 1, entry.column + 1, decimal_comma_hint(*line));
            }
        }
    }
    return OK;
}

Status read_dense_matrices(Reader *reader, int32_t first_matrix, int32_t last_matrix) {
    Span line = {"", NULL};
    line.end = line.at;
    Text *text = &reader->text;
    double *upper = NULL;
    int64_t capacity = 0;
    for (int32_t matrix = first_matrix; matrix <= last_matrix && text->context->error == OK; matrix++) {
        for (int32_t block = 0; block < reader->problem->block_count && text->context->error == OK; block++) {
            read_dense_block(reader, &line, (Entry){.block = block, .matrix = matrix}, &upper, &capacity);
        }
    }
    free(upper);
    TRY(text->context->error);
    Span field;
    if (next_field(&line, &field) || next_data_line(text, &line)) {
        return text_fail(text, "there are more numbers than the dense matrices hold%s",
                         decimal_comma_hint(line));
    }
    return text->context->error;
}
