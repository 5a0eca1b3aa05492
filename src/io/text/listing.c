#include "io/text/listing.h"

#include "base/comm/route.h"
#include "base/pool.h"
#include "io/shared_file.h"
#include "io/text/digits.h"

#include <fcntl.h>
#include <string.h>

enum {
    CHUNK_BYTES = 1 << 20, /* Less than this is not worth opening the file on every rank. */
};

typedef struct {
    int64_t block_count;
    const BlockSpec *blocks;
    double *start; /* Each block starts here, in a count of positions. */
    int ranks;
} Order;

/* The positions that come before a row. */
static double positions_before(BlockSpec spec, double row) {
    return traits_of(spec.kind)->is_matrix ? row * (2.0 * spec.order - row + 1) / 2 : row;
}

static int rank_in_order(const Entry *entry, const void *data) {
    const Order *order = data;
    const double place =
        order->start[entry->block] + positions_before(order->blocks[entry->block], entry->row);
    return (int)(place / (order->start[order->block_count] + 1) * order->ranks);
}

/* Each rank in turn sends its text to rank 0, a chunk at a time; an empty chunk ends its turn. */
static Status stream_text(Context *context, Span text, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    char *chunk = NEW(&pool, char, CHUNK_BYTES);
    TRY(agree(context));
    if (context->rank == 0) {
        output_write(output, text.at, (size_t)(text.end - text.at));
    }
    for (int64_t length = 1; context->rank != 0 && length > 0; text.at += length) {
        length = MIN(CHUNK_BYTES, text.end - text.at);
        comm_send(context, text.at, (size_t)length, 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        for (size_t bytes = 0; (bytes = comm_receive(context, chunk, rank)) > 0;) {
            output_write(output, chunk, bytes);
        }
    }
    return agree(context);
}

/* The ranks write side by side where they can all reach the file. */
static Status write_text(Context *context, Span text, Output *output) {
    const int64_t length = text.end - text.at;
    const int64_t total = (int64_t)comm_sum(context, (double)length);
    char path[sizeof output->temporary] = "";
    if (context->size == 1 || total < CHUNK_BYTES) {
        return stream_text(context, text, output);
    }
    if (context->rank == 0) {
        output_flush(output);
        memcpy(path, output->temporary, sizeof path);
    }
    TRY(agree(context));
    comm_broadcast(context, path, sizeof path, 0);
    SCOPED(shared_file_close) SharedFile file = shared_file_open(context, path, O_WRONLY, SAME_INODE);
    if (file.descriptor < 0) {
        return stream_text(context, text, output);
    }
    if (!shared_file_write(&file, file.size + comm_sum_below(context, length), text.at, length) ||
        !shared_file_sync(&file)) {
        output_fail(output);
    }
    if (context->rank == 0) {
        output_skip(output, total);
    }
    return agree(context);
}

int format_sum(char *text, const Entry *terms, int64_t count, int digits) {
    return digits > 0 && count > 0 ? format_terms(text, terms, count, digits)
                                   : format_real(text, count > 0 ? terms->value : 0);
}

Status write_numbers(Context *context, int64_t count, Entries *numbers, int digits, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Range range = range_of(context, count);
    char *text = NEW(&pool, char, (range.count + 1) * (LONGEST_NUMBER + digits));
    TRY(entries_route_to_ranges(context, range, numbers));
    int64_t length = 0;
    for (int64_t i = 0, next = 0; i < range.count; i++) {
        const bool has_any = next < numbers->count && numbers->items[next].row == range.first + i;
        const int64_t end = has_any ? terms_end(numbers, next) : next;
        length += format_sum(text + length, has_any ? &numbers->items[next] : NULL, end - next, digits);
        text[length++] = ' '; /* Some readers insist on it after the last number too. */
        next = end;
    }
    text[length] = '\n';
    return write_text(context, (Span){text, text + length + (context->rank == context->size - 1)}, output);
}

static Status format_entries(Context *context, const Entries *entries, LineFormat *format, const void *data,
                             Delivery *text) {
    for (int64_t next = 0;
         reserve(context, &text->items, &text->capacity, text->count + LONGEST_LISTED_LINE, 1) == OK &&
         next < entries->count;) {
        const Entry *first = &entries->items[next];
        int count = 1;
        while (next + count < entries->count && first[count].block == first->block &&
               first[count].row == first->row && first[count].column == first->column) {
            count++;
        }
        text->count += format((char *)text->items + text->count, first, count, data);
        next += count;
    }
    return agree(context);
}

Status write_in_order(Context *context, const Entries *entries, LineFormat *format, const void *data,
                      Output *output) {
    SCOPED(delivery_free) Delivery text = {0};
    TRY(format_entries(context, entries, format, data, &text));
    return write_text(context, (Span){text.items, (char *)text.items + text.count}, output);
}

Status write_listing(Context *context, int64_t block_count, const BlockSpec *blocks, Entries *entries,
                     LineFormat *format, const void *data, Output *output) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Order order = {block_count, blocks, NEW(&pool, double, block_count + 1), context->size};
    TRY(agree(context));
    for (int64_t block = 0; block < block_count; block++) {
        order.start[block + 1] = order.start[block] + positions_before(blocks[block], blocks[block].order);
    }
    TRY(entries_route(context, entries, rank_in_order, &order, entries));
    return write_in_order(context, entries, format, data, output);
}
