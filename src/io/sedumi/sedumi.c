/* Equation i is Re g'x = Re b_i, where g is column i of At, or the conjugate of row i of A. Its imaginary
 * part has ig in place of g. */
#include "io/sedumi/sedumi.h"

#include "base/array.h"
#include "io/sedumi/sedumi_cones.h"

#include <inttypes.h>

typedef struct {
    Reader *reader;
    const SedumiLayout *layout;
    bool is_transposed;
    bool has_ignored; /* an imaginary part */
} Filling;

static Status add_component(Filling *filling, int64_t matrix, int64_t index, MatNumber number) {
    Entry entries[2];
    const int count =
        entries_of_component(filling->layout, filling->reader->problem->blocks, index, number, entries);
    for (int i = 0; i < count; i++) {
        entries[i].matrix = (int32_t)matrix;
        TRY(reader_take(filling->reader, entries[i]));
    }
    return OK;
}

static void note_if_ignored(Filling *filling, int64_t index, MatNumber number) {
    const BlockSpec *blocks = filling->reader->problem->blocks;
    Entry at;
    filling->has_ignored |= number.imaginary != 0 &&
                            !place_component(filling->layout, blocks, index, 1, &at) &&
                            (at.block < 0 || blocks[at.block].kind != CONE_HERMITIAN);
}

static Status add_to_a(int64_t row, int64_t column, MatNumber number, void *data) {
    Filling *filling = data;
    const int64_t equation = filling->is_transposed ? column : row;
    const int64_t index = filling->is_transposed ? row : column;
    const MatNumber g = {number.real, filling->is_transposed ? number.imaginary : -number.imaginary};
    const int64_t second = filling->layout->imaginary_equations[equation];
    if (second > 0) {
        TRY(add_component(filling, 1 + second, index, (MatNumber){-g.imaginary, g.real}));
    } else {
        note_if_ignored(filling, index, g);
    }
    return add_component(filling, 1 + equation, index, g);
}

static Status add_to_b(int64_t row, int64_t column, MatNumber number, void *data) {
    Filling *filling = data;
    double *b = filling->reader->problem->b;
    const int64_t second = filling->layout->imaginary_equations[row + column];
    b[row + column] += number.real;
    if (second > 0) {
        b[second] += number.imaginary;
    }
    filling->has_ignored |= second == 0 && number.imaginary != 0;
    return OK;
}

static Status add_to_c(int64_t row, int64_t column, MatNumber number, void *data) {
    note_if_ignored(data, row + column, number);
    return add_component(data, OBJECTIVE, row + column, number);
}

static Status get_either(MatFile *file, const char *name, const char *other, MatArray *array) {
    TRY(mat_get(file, name, NULL, array));
    TRY(array->variable || !other ? OK : mat_get(file, other, NULL, array));
    return array->variable
               ? OK
               : text_fail(array->text, "there is no variable %s%s%s; a problem has A or At, b, c and K",
                           name, other ? " or " : "", other ? other : "");
}

/* As in SeDuMi, a square matrix has a column for each equation, whatever its name. */
static Status orient(const MatArray *a, int64_t variables, bool *is_transposed) {
    const bool is_empty = a->rows == 0 && a->columns == 0;
    *is_transposed = a->rows == variables;
    return *is_transposed || a->columns == variables || is_empty
               ? OK
               : text_fail(a->text,
                           "%s is %" PRId64 " x %" PRId64 ", but the cones of K have %" PRId64 " variables",
                           a->name, a->rows, a->columns, variables);
}

static Status parse_sedumi(Reader *reader) {
    Context *context = reader->text.context;
    SedumiLayout *layout = *reader->layout;
    SCOPED(mat_close) MatFile *file = NULL;
    Filling filling = {reader, .layout = layout};
    MatArray a;
    MatArray b;
    MatArray c;
    TRY(mat_open(&reader->text, &file));
    if (mat_has(file, "blk") && !mat_has(file, "K")) {
        return text_fail(&reader->text,
                         "this is SDPT3's layout, with blk and cells; SeDuMi's A, b, c and K are "
                         "needed, or an SDPA file");
    }
    TRY(get_either(file, "At", "A", &a));
    TRY(get_either(file, "b", NULL, &b));
    TRY(get_either(file, "c", "C", &c));
    const bool has_k = mat_may_have_structs(file);
    if (has_k && !mat_has(file, "K")) {
        return text_fail(&reader->text,
                         "there is no variable K; for a linear program, set K.l to the length of c");
    }
    const int64_t of_c = c.rows * c.columns;
    TRY(read_cones(reader, file, has_k ? 0 : (of_c > 1 ? of_c : MAX(a.rows, a.columns)), layout));
    TRY(orient(&a, layout->variables, &filling.is_transposed));
    TRY(read_complex_equations(reader, file, filling.is_transposed ? a.columns : a.rows, layout));
    TRY(refuse_cones_on_rows(file, layout->equations));
    Problem *problem = reader->problem;
    TRY(reserve(context, &problem->b, &(int64_t){0}, problem->constraint_count + 1, sizeof *problem->b));
    array_zero(problem->constraint_count, problem->b);
    TRY(mat_for_vector(&b, layout->equations, add_to_b, &filling));
    TRY(mat_for_vector(&c, layout->variables, add_to_c, &filling));
    TRY(mat_for_each(&a, add_to_a, &filling));
    if (filling.has_ignored) {
        log_line(context,
                 "warning   %s: ignoring the imaginary parts that K.xcomplex, K.scomplex and K.ycomplex do "
                 "not call for",
                 reader->text.path);
    }
    return OK;
}

Status read_sedumi(Reader *reader) {
    *reader->layout = pool_own(reader->text.context, sizeof(SedumiLayout));
    reader->rules.duplicates = DUPLICATES_SUM; /* Mirror images add up. */
    TRY(agree(reader->text.context));
    return reader_run_alone(reader, parse_sedumi);
}

bool may_hold_sedumi(Text *text) {
    SCOPED(mat_close) MatFile *file = NULL;
    return mat_open(text, &file) != OK || mat_has(file, "A") || mat_has(file, "At") || mat_has(file, "K") ||
           mat_has(file, "blk");
}
