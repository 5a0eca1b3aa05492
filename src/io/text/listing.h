/* Writes distributed numbers as text, in order. Every rank formats its own. */
#ifndef IO_TEXT_LISTING_H
#define IO_TEXT_LISTING_H

#include "io/output.h"
#include "model/term_sums.h"

enum {
    LONGEST_LISTED_LINE = 2 * LONGEST_DECIMAL + 64
};

/* Writes the text for one position, whose entries are its nonzero parts or their terms, and returns the
 * length. */
typedef int LineFormat(char *text, const Entry *entries, int count, const void *data);

/* All are collective, and only rank 0's output is open. The first moves the entries between ranks, and sorts
 * them. */
Status write_listing(Context *context, int64_t block_count, const BlockSpec *blocks, Entries *entries,
                     LineFormat *format, const void *data, Output *output);

/* For entries that are in order already, from rank to rank. */
Status write_in_order(Context *context, const Entries *entries, LineFormat *format, const void *data,
                      Output *output);

/* Writes `count` numbers on one line. Each is the sum of the entries in its row, which it moves between
 * ranks. */
Status write_numbers(Context *context, int64_t count, Entries *numbers, int digits, Output *output);

/* Local. Writes the sum of some terms with so many digits, or for 0 digits a double. Returns the length. */
int format_sum(char *text, const Entry *terms, int64_t count, int digits);

#endif
