#include "io/reader.h"

#include "base/pool.h"
#include "base/team.h"

#include <inttypes.h>
#include <string.h>

enum {
    BATCH = 1 << 14
};

static Status keep(Context *context, Entries *kept, const Entries *batch) {
    if (batch->count > 0) {
        TRY(reserve(context, &kept->items, &kept->capacity, kept->count + batch->count, sizeof(Entry)));
        memcpy(kept->items + kept->count, batch->items, (size_t)batch->count * sizeof(Entry));
        kept->count += batch->count;
    }
    return OK;
}

/* A batch is its count and then its entries. An empty one ends the reading. */
static void send_batch(Context *context, const Entries *batch, int to) {
    team_swap(context, &batch->count, sizeof batch->count, to, NULL, 0, to);
    team_swap(context, batch->items, (size_t)batch->count * sizeof(Entry), to, NULL, 0, to);
}

/* Goes on receiving after a failure, so that rank 0 is not left waiting. */
static void receive_batches(Context *context, Entries *batch, Entries *kept) {
    do {
        team_swap(context, NULL, 0, 0, &batch->count, sizeof batch->count, 0);
        team_swap(context, NULL, 0, 0, batch->items, (size_t)batch->count * sizeof(Entry), 0);
        if (context->error == OK) {
            keep(context, kept, batch);
        }
    } while (batch->count > 0);
}

Status reader_take(Reader *reader, Entry entry) {
    Context *context = reader->text.context;
    entry.line = (uint64_t)reader->text.line & ((UINT64_C(1) << 56) - 1);
    reader->batch.items[reader->batch.count++] = entry;
    if (reader->batch.count == BATCH) {
        reader->next_rank = (reader->next_rank + 1) % context->size;
        if (reader->next_rank == 0) {
            keep(context, reader->kept, &reader->batch);
        } else {
            send_batch(context, &reader->batch, reader->next_rank);
        }
        reader->batch.count = 0;
    }
    return context->error;
}

Status reader_add_block(Reader *reader, ConeKind kind, int64_t order, int64_t *capacity, int64_t *rows) {
    Problem *problem = reader->problem;
    if (traits_of(kind)->is_matrix && order > MAX_MATRIX_ORDER) {
        return text_fail(&reader->text, "a block of order %" PRId64 " is past the limit of %d", order,
                         MAX_MATRIX_ORDER);
    }
    *rows += MAX(order, 1);
    if (*rows > MAX_TOTAL_ORDER) {
        return text_fail(&reader->text, "the blocks' sizes add up to more than the limit of %d",
                         MAX_TOTAL_ORDER);
    }
    TRY(reserve(reader->text.context, &problem->blocks, capacity, problem->block_count + 1,
                sizeof(BlockSpec)));
    problem->blocks[problem->block_count++] = (BlockSpec){.kind = kind, .order = (int32_t)order};
    return OK;
}

Status read_with(Context *context, const char *path, Parser *parse, void *data, Problem *problem,
                 Entries *entries) {
    Reader reader = {.problem = problem, .kept = entries};
    reserve(context, &reader.batch.items, &reader.batch.capacity, BATCH, sizeof(Entry));
    if (agree(context) == OK && context->rank == 0) {
        if (text_open(context, path, &reader.text) == OK && parse(&reader, data) == OK) {
            keep(context, entries, &reader.batch);
        }
        text_close(&reader.text);
        reader.batch.count = 0;
        for (int rank = 1; rank < context->size; rank++) {
            send_batch(context, &reader.batch, rank);
        }
    } else if (context->error == OK) {
        receive_batches(context, &reader.batch, entries);
    }
    entries_free(&reader.batch);
    return agree(context);
}

static Status share_structure(Context *context, Problem *problem) {
    Problem header = *problem;
    team_broadcast(context, &header, sizeof header, 0);
    if (context->rank != 0) {
        header.entries = problem->entries;
        header.b = NULL;
        header.blocks = NULL;
        *problem = header;
        int64_t capacities[2] = {0, 0};
        reserve(context, &problem->b, &capacities[0], problem->constraint_count, sizeof(double));
        reserve(context, &problem->blocks, &capacities[1], problem->block_count, sizeof(BlockSpec));
    }
    TRY(agree(context));
    team_broadcast(context, problem->b, (size_t)problem->constraint_count * sizeof(double), 0);
    team_broadcast(context, problem->blocks, (size_t)problem->block_count * sizeof(BlockSpec), 0);
    return OK;
}

Status read_problem(Context *context, const char *path, DuplicateRule duplicates, Problem *problem) {
    TRY(read_with(context, path, parse_sdpa, NULL, problem, &problem->entries));
    TRY(share_structure(context, problem));
    return problem_settle(context, problem, duplicates, path);
}
