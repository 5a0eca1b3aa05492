/* What a parser works with. Rank 0 parses, and deals the entries out in batches, so that no rank holds them
 * all. */
#ifndef IO_READER_H
#define IO_READER_H

#include "base/pool.h"
#include "io/sections.h"
#include "io/text.h"

typedef enum {
    DUPLICATES_REFUSE,
    DUPLICATES_SUM,
    DUPLICATES_LAST,
} DuplicateRule;

typedef enum {
    FORM_AUTO,
    FORM_PRIMAL,
    FORM_DUAL,
} StandardForm;

typedef struct {
    DuplicateRule duplicates;
    StandardForm form; /* for CBF */
} ReadingRules;

/* Its functions are local to rank 0 unless marked collective. */
typedef struct {
    Text text;
    Problem *problem;
    Sections *sections;
    Entries *kept; /* rank 0's share */
    Entries batch;
    int next_rank;
    ReadingRules rules;
    int64_t block_capacity;
    int64_t total_order;
    void *extra; /* the parser's own */
} Reader;

/* Takes an entry, stamped with the present line. */
Status reader_take(Reader *reader, Entry entry);

/* Fails unless the order is within the stated limits for its kind. */
Status check_block_order(const Text *text, ConeKind kind, int64_t order);

/* Appends a block to the problem, within the stated limits. */
Status reader_add_block(Reader *reader, ConeKind kind, int64_t order);

typedef Status Parser(Reader *reader);

/* Collective. Runs the parser on rank 0; `kept` becomes this rank's share of what it takes. The reader needs
 * its problem, kept, rules and extra. */
Status read_with(Context *context, const char *path, Parser *parse, Reader reader);

/* Collective. problem_settle(), with repeated positions treated by the rule. */
Status settle_read_entries(Context *context, const char *path, DuplicateRule rule, Problem *problem);

Status refuse_repetition(Context *context, const char *path, Repetition lines);

#endif
