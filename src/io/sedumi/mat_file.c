#include "io/sedumi/mat_file.h"

#include "base/pool.h"
#include "io/output.h"
#include "io/sedumi/mat_format.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <matio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_VARIABLES = 8, /* No reader asks for more. */
    LONGEST_IN_VERSION_5 = 1 << 26,
    BYTES_BEFORE_NUMBERS = 48, /* This holds for a variable with a short name. */
};

struct MatFile {
    Pool pool;
    const Text *text;
    char copy[PATH_MAX]; /* A gzipped file or a pipe is copied here. */
    mat_t *handle;
    int count;
    matvar_t *variables[MOST_VARIABLES];
};

#if MATIO_VERSION >= 1527
typedef const char *Message;
#else
typedef char *Message;
#endif

/* NOLINTNEXTLINE(readability-non-const-parameter): matio's type */
static void ignore_message(int level, Message message) {
    (void)level;
    (void)message;
}

static const char LOCKING[] = "HDF5_USE_FILE_LOCKING";

/* HDF5 prints its errors unless matio has a log. It also locks what it opens, which many cluster file systems
 * refuse, and only this variable stops that. Returns whether it was set here. */
static bool enter_matio(void) {
    const bool is_set_here = !getenv(LOCKING) && setenv(LOCKING, "FALSE", 0) == 0;
    Mat_LogInitFunc("sdpmpi", ignore_message);
    return is_set_here;
}

static void leave_matio(const bool *is_set_here) {
    if (*is_set_here) {
        unsetenv(LOCKING);
    }
}

/* matio takes a path, and seeks. */
static Status make_copy(Text *text, MatFile *file) {
    const char *folder = getenv("TMPDIR");
    snprintf(file->copy, sizeof file->copy, "%s/sdpmpi-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkstemp(file->copy);
    FILE *copy = descriptor >= 0 ? fdopen(descriptor, "wb") : NULL;
    bool is_written = copy != NULL;
    for (Span bytes; is_written && text_next_bytes(text, &bytes);) {
        is_written = fwrite(bytes.at, (size_t)(bytes.end - bytes.at), 1, copy) == 1;
    }
    if ((copy && fclose(copy) != 0) || !is_written) {
        fail(text->context, ERROR_WRITE, "%s: cannot unpack it to %s: %s", text->path, file->copy,
             strerror(errno));
    }
    return text->context->error;
}

/* matio does not tell whether HDF5 has opened the file. */
static bool has_variables(mat_t *handle) {
    size_t count = 0;
    return Mat_GetDir(handle, &count) && count > 0;
}

Status mat_open(Text *text, MatFile **file) {
    Context *context = text->context;
    MatFile *self = *file = pool_own(context, sizeof *self);
    TRY(context->error);
    self->text = text;
    const bool is_in_place =
        gzdirect(text->file) && strcmp(text->path, "-") != 0 && is_regular_file(text->path);
    TRY(is_in_place ? OK : make_copy(text, self));
    const char *path = is_in_place ? text->path : self->copy;
    TRY(check_mat_elements(context, path, text->path));
    SCOPED(leave_matio) const bool is_set_here = enter_matio();
    self->handle = Mat_Open(path, MAT_ACC_RDONLY);
    return self->handle && has_variables(self->handle)
               ? OK
               : fail(context, ERROR_INPUT,
                      "%s: matio finds no variable in this MATLAB file; it may be empty, damaged, cut short "
                      "or locked",
                      text->path);
}

void mat_close(MatFile **file) {
    MatFile *self = *file;
    if (!self) {
        return;
    }
    for (int i = 0; i < self->count; i++) {
        Mat_VarFree(self->variables[i]);
    }
    if (self->handle) {
        Mat_Close(self->handle);
    }
    if (*self->copy) {
        unlink(self->copy);
    }
    pool_release(&self->pool);
    *file = NULL;
}

bool mat_has(MatFile *file, const char *name) {
    matvar_t *header = Mat_VarReadInfo(file->handle, name);
    const bool found = header != NULL;
    Mat_VarFree(header);
    return found;
}

bool mat_has_struct(MatFile *file, const char *name) {
    matvar_t *header = Mat_VarReadInfo(file->handle, name);
    const bool found = header && header->class_type == MAT_C_STRUCT;
    Mat_VarFree(header);
    return found;
}

bool mat_may_have_structs(const MatFile *file) {
    return Mat_GetVersion(file->handle) != MAT_FT_MAT4;
}

static Status read_variable(MatFile *file, const char *name, matvar_t **variable) {
    for (int i = 0; i < file->count; i++) {
        if (strcmp(file->variables[i]->name, name) == 0) {
            *variable = file->variables[i];
            return OK;
        }
    }
    *variable = file->count < MOST_VARIABLES ? Mat_VarRead(file->handle, name) : NULL;
    if (*variable) {
        file->variables[file->count++] = *variable;
    }
    return *variable || !mat_has(file, name)
               ? OK
               : text_fail(file->text, "%s is damaged, cut short, or too large for the memory", name);
}

/* Of the numbers, which a sparse array has in a struct. */
static const void *data_of(const matvar_t *variable) {
    return variable->data && variable->class_type == MAT_C_SPARSE
               ? ((const mat_sparse_t *)variable->data)->data
               : variable->data;
}

static bool has_parts(const matvar_t *variable) {
    const mat_complex_split_t *split = data_of(variable);
    return split && (!variable->isComplex || (split->Re && split->Im));
}

static bool is_intact(const MatArray *array) {
    const matvar_t *variable = array->variable;
    const mat_sparse_t *sparse = variable->data;
    if (!sparse || variable->class_type != MAT_C_SPARSE) {
        return sparse && has_parts(variable) &&
               (double)variable->nbytes >= (double)array->rows * (double)array->columns * variable->data_size;
    }
    bool is_sound = sparse->jc && sparse->njc == array->columns + 1 && sparse->jc[0] == 0;
    for (int64_t j = 0; is_sound && j < array->columns; j++) {
        is_sound = sparse->jc[j] <= sparse->jc[j + 1];
    }
    const int64_t count = is_sound ? sparse->jc[array->columns] : 0;
    is_sound &= count == 0 || (count <= MIN(sparse->nir, sparse->ndata) && sparse->ir && has_parts(variable));
    for (int64_t k = 0; is_sound && k < count; k++) {
        is_sound = sparse->ir[k] < array->rows;
    }
    return is_sound;
}

Status mat_get(MatFile *file, const char *name, const char *field, MatArray *array) {
    *array = (MatArray){.text = file->text};
    snprintf(array->name, sizeof array->name, "%s%s%s", name, field ? "." : "", field ? field : "");
    matvar_t *variable = NULL;
    TRY(read_variable(file, name, &variable));
    if (variable && field) {
        if (variable->class_type != MAT_C_STRUCT || variable->rank != 2 || variable->dims[0] != 1 ||
            variable->dims[1] != 1) {
            return text_fail(file->text, "%s must be one struct", name);
        }
        variable = variable->data ? Mat_VarGetStructFieldByName(variable, field, 0) : NULL;
    }
    array->variable = variable;
    if (!variable || variable->rank < 2 || !variable->dims) {
        return OK;
    }
    if (variable->rank > 2 || MAX(variable->dims[0], variable->dims[1]) >= UINT32_MAX) {
        return text_fail(file->text, "%s must be a matrix, with fewer than 2^32 rows and columns",
                         array->name);
    }
    array->rows = (int64_t)variable->dims[0];
    array->columns = (int64_t)variable->dims[1];
    if (array->rows == 0 || array->columns == 0) {
        return OK;
    }
    if (variable->class_type == MAT_C_EMPTY) {
        return text_fail(file->text, "matio cannot tell the type of %s; save it in version 7", array->name);
    }
    if (variable->class_type < MAT_C_SPARSE || variable->class_type > MAT_C_UINT64) {
        return text_fail(file->text, "%s must hold numbers, and not text, cells, structs or objects",
                         array->name);
    }
    return is_intact(array) ? OK : text_fail(file->text, "%s is damaged", array->name);
}

static double number_at(enum matio_types type, const void *data, int64_t k) {
    switch (type) {
    case MAT_T_DOUBLE:
        return ((const double *)data)[k];
    case MAT_T_SINGLE:
        return ((const float *)data)[k];
    case MAT_T_INT8:
        return ((const int8_t *)data)[k];
    case MAT_T_UINT8:
        return ((const uint8_t *)data)[k];
    case MAT_T_INT16:
        return ((const int16_t *)data)[k];
    case MAT_T_UINT16:
        return ((const uint16_t *)data)[k];
    case MAT_T_INT32:
        return ((const int32_t *)data)[k];
    case MAT_T_UINT32:
        return ((const uint32_t *)data)[k];
    case MAT_T_INT64:
        return (double)((const int64_t *)data)[k];
    case MAT_T_UINT64:
        return (double)((const uint64_t *)data)[k];
    default:
        return NAN;
    }
}

static MatNumber complex_at(const matvar_t *variable, int64_t k) {
    const mat_complex_split_t *split = data_of(variable);
    return variable->isComplex ? (MatNumber){number_at(variable->data_type, split->Re, k),
                                             number_at(variable->data_type, split->Im, k)}
                               : (MatNumber){number_at(variable->data_type, data_of(variable), k), 0};
}

Status mat_for_each(const MatArray *array, MatVisitor *visit, void *data) {
    const matvar_t *variable = array->variable;
    for (int64_t j = 0, k = 0; array->rows > 0 && j < array->columns; j++) {
        const mat_sparse_t *sparse = variable->class_type == MAT_C_SPARSE ? variable->data : NULL;
        for (; k < (sparse ? sparse->jc[j + 1] : (j + 1) * array->rows); k++) {
            const int64_t i = sparse ? sparse->ir[k] : k - j * array->rows;
            const MatNumber number = complex_at(variable, k);
            if (!isfinite(number.real) || !isfinite(number.imaginary)) {
                return text_fail(array->text, "%s(%" PRId64 ",%" PRId64 ") is not finite", array->name, i + 1,
                                 j + 1);
            }
            TRY(number.real != 0 || number.imaginary != 0 ? visit(i, j, number, data) : OK);
        }
    }
    return OK;
}

static Status note_any(int64_t row, int64_t column, MatNumber number, void *found) {
    (void)row;
    (void)column;
    (void)number;
    *(bool *)found = true;
    return OK;
}

bool mat_is_zero(const MatArray *array) {
    bool found = false;
    return mat_for_each(array, note_any, &found) == OK && !found;
}

Status mat_for_vector(const MatArray *array, int64_t length, MatVisitor *visit, void *data) {
    if (MIN(array->rows, array->columns) == 1 && MAX(array->rows, array->columns) == length) {
        return mat_for_each(array, visit, data);
    }
    return mat_is_zero(array)
               ? OK
               : text_fail(array->text,
                           "%s must be a vector of length %" PRId64 ", but is %" PRId64 " x %" PRId64,
                           array->name, length, array->rows, array->columns);
}

static bool write_column(mat_t *handle, MatColumn column) {
    size_t sizes[] = {(size_t)column.length, 1};
    mat_complex_split_t split = {column.real, column.imaginary};
    matvar_t *variable = Mat_VarCreate(column.name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, sizes,
                                       column.imaginary ? (void *)&split : column.real,
                                       MAT_F_DONT_COPY_DATA | (column.imaginary ? MAT_F_COMPLEX : 0));
    const bool is_written = variable && Mat_VarWrite(handle, variable, MAT_COMPRESSION_NONE) == 0;
    Mat_VarFree(variable);
    return is_written;
}

/* matio does not report a full disk, but the file is then shorter than its tags and numbers. */
static bool write_columns(const char *path, int count, const MatColumn *columns) {
    int64_t longest = 0;
    int64_t bytes = MAT_HEADER_BYTES;
    for (int i = 0; i < count; i++) {
        longest = MAX(longest, columns[i].length);
        bytes += BYTES_BEFORE_NUMBERS + (columns[i].imaginary ? 16 : 8) * (1 + columns[i].length);
    }
    mat_t *handle = Mat_CreateVer(path, NULL, longest > LONGEST_IN_VERSION_5 ? MAT_FT_MAT73 : MAT_FT_MAT5);
    bool is_written = handle != NULL;
    for (int i = 0; is_written && i < count; i++) {
        is_written = write_column(handle, columns[i]);
    }
    struct stat about;
    return handle && Mat_Close(handle) == 0 && is_written && stat(path, &about) == 0 &&
           about.st_size >= bytes;
}

Status mat_write(Context *context, const char *path, int count, const MatColumn *columns) {
    SCOPED(leave_matio) const bool is_set_here = enter_matio();
    Output output = {.context = context};
    if (output_open(context, path, &output) == OK && !write_columns(output.temporary, count, columns)) {
        fail(context, ERROR_WRITE, "%s: cannot write: the disk is full, or this is no regular file", path);
    }
    return output_close(&output);
}
