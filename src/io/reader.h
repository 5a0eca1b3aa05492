/* What a parser works with. One that runs on rank 0 alone deals the entries out in batches, so that no rank
 * holds them all. */
#ifndef IO_READER_H
#define IO_READER_H

#include "base/pool.h"
#include "io/cbf/sections.h"
#include "io/numeral.h"

typedef enum {
    DUPLICATES_REFUSE,
    DUPLICATES_SUM,
    DUPLICATES_LAST,
} DuplicateRule;

typedef struct {
    DuplicateRule duplicates;
    StandardForm form; /* Only CBF has a choice. */
    bool keeps_digits; /* The decimals are kept as terms, beside their doubles. */
} ReadingRules;

/* Its functions are local unless marked collective. */
typedef struct {
    Text text; /* open on rank 0 */
    Problem *problem;
    Sections *sections;
    void **layout;    /* A format may keep more here, in a struct from pool_own(). */
    Entries *kept;    /* this rank's share */
    Entries *b_terms; /* Rank 0 keeps here the terms of b, or of a solution's variables. */
    bool keeps_all;   /* This rank keeps every entry that it takes. */
    Entries batch;
    int next_rank;
    ReadingRules rules;
    int64_t block_capacity;
    int64_t total_order;
    void *extra; /* the parser's own */
} Reader;

/* Takes an entry, stamped with the present line. */
Status reader_take(Reader *reader, Entry entry);

/* Takes the numeral times the entry's value, which is 1, 2 or the negative of either. */
Status reader_take_numeral(Reader *reader, Entry entry, Numeral numeral);

/* Keeps the terms of a number of b, times the factor, if the rules want them. */
Status reader_keep_b(Reader *reader, int64_t index, double factor, Numeral numeral);

/* Fails unless the order is within the stated limits for its kind. */
Status check_block_order(const Text *text, ConeKind kind, int64_t order);

/* Appends a block to the problem, within the stated limits. */
Status reader_add_block(Reader *reader, ConeKind kind, int64_t order);

typedef Status Parser(Reader *reader);

/* Collective. The reader needs its problem, kept, rules and extra. Without a path it has no text. */
Status reader_open(Context *context, const char *path, Reader *reader);

/* Safe after a failed reader_open(). */
void reader_close(Reader *reader);

/* Collective. Runs a parser on rank 0. */
Status reader_run(Reader *reader, Parser *parse);

/* Collective. Gives every rank the problem and the sections that rank 0 has read, but for b and the entries.
 */
Status reader_share_shape(Reader *reader);

/* Collective. Gives every rank its range of b, of which they have consecutive stretches. One may be b itself.
 */
Status reader_share_b(Reader *reader, const double *stretch, int64_t count);

/* Collective. Those three, for a parser that reads all of a problem on rank 0. */
Status reader_run_alone(Reader *reader, Parser *parse);

/* Collective. This is problem_settle(), with repeated positions treated by the rule. The terms that were
 * taken beside the entries are moved to their own list. */
Status settle_read_entries(Context *context, const char *path, DuplicateRule rule, Problem *problem,
                           Entries *terms);

Status refuse_repetition(Context *context, const char *path, Repetition lines);

#endif
