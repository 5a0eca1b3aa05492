/* Reading a problem. Rank 0 parses, and deals the entries out in batches, so that no rank holds them all. */
#ifndef IO_READER_H
#define IO_READER_H

#include "io/text.h"
#include "problem/problem.h"

/* Collective. Recognises the format by content, and leaves the problem settled. */
Status read_problem(Context *context, const char *path, DuplicateRule duplicates, Problem *problem);

/* The rest is for the parsers, and local to rank 0. */
typedef struct {
    Text text;
    Problem *problem;
    Entries *kept; /* rank 0's share */
    Entries batch;
    int next_rank;
} Reader;

/* Takes an entry, stamped with the present line. */
Status reader_take(Reader *reader, Entry entry);

/* Appends a block to the problem, within the stated limits. `rows` is the sum of the orders so far. */
Status reader_add_block(Reader *reader, ConeKind kind, int64_t order, int64_t *capacity, int64_t *rows);

typedef Status Parser(Reader *reader, void *data);

/* Collective. Runs the parser on rank 0; `entries` becomes this rank's share of what it takes. */
Status read_with(Context *context, const char *path, Parser *parse, void *data, Problem *problem,
                 Entries *entries);

Parser parse_sdpa;

#endif
