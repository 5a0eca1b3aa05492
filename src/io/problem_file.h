/* Reading a problem in any format. */
#ifndef IO_PROBLEM_FILE_H
#define IO_PROBLEM_FILE_H

#include "io/reader.h"
#include "model/solution.h"

/* A problem, and what it takes to give its solution in the file's own terms. */
typedef struct {
    Problem problem;
    Sections sections;
    void *layout;      /* a SedumiLayout, or NULL for another format */
    Decimals decimals; /* There are none unless the rules kept them. */
    ReadingRules rules;
    /* A text's decimals may have more digits than its doubles. Other sources have NULL. */
    const char *text_path;
    const char *primal; /* what the format calls so; NULL for a problem from memory */
} ProblemFile;

/* A file; or, without a path, a parser of data in memory, which gets that as `extra` on rank 0. */
typedef struct {
    const char *path;
    Parser *parse;
    void *data;
} Source;

/* Collective. Recognises a file's format by content, and leaves the problem settled. */
Status read_problem(Context *context, Source source, ReadingRules rules, ProblemFile *file);

/* Local. Fails if this is a regular file that starts as a problem does, whatever its name. */
Status refuse_to_replace_problem(Context *context, const char *path);

/* Local. Safe on a zeroed or half-built object. */
void problem_file_free(ProblemFile *file);

#endif
