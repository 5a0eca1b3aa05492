/* MATLAB's files, through matio. Every function is local. */
#ifndef IO_SEDUMI_MAT_FILE_H
#define IO_SEDUMI_MAT_FILE_H

#include "io/text/text.h"

typedef struct MatFile MatFile;

typedef struct {
    double real;
    double imaginary;
} MatNumber;

/* Dense or sparse, of any numeric type. One that the file lacks is empty, and has no variable. */
typedef struct {
    const Text *text; /* Errors name this. */
    char name[16];
    int64_t rows;
    int64_t columns;
    const void *variable;
} MatArray;

/* Nothing must have been read of the text. Close the file even on failure. */
Status mat_open(Text *text, MatFile **file);
void mat_close(MatFile **file);

bool mat_has(MatFile *file, const char *name);
bool mat_has_struct(MatFile *file, const char *name);

/* Version 4 has none. */
bool mat_may_have_structs(const MatFile *file);

/* A variable, or a field of it unless that is NULL. It lasts as long as the file. */
Status mat_get(MatFile *file, const char *name, const char *field, MatArray *array);

typedef Status MatVisitor(int64_t row, int64_t column, MatNumber number, void *data);

/* Visits the numbers that are not 0, and fails at one that is not finite. */
Status mat_for_each(const MatArray *array, MatVisitor *visit, void *data);

/* The same for a row or a column of this length, so that row + column is the index. As in SeDuMi, an array
 * that is empty or all 0 stands for zeros of any length. */
Status mat_for_vector(const MatArray *array, int64_t length, MatVisitor *visit, void *data);

/* False on an error too. */
bool mat_is_zero(const MatArray *array);

typedef struct {
    const char *name;
    int64_t length;
    double *real;
    double *imaginary; /* It may be NULL. */
} MatColumn;

Status mat_write(Context *context, const char *path, int count, const MatColumn *columns);

#endif
