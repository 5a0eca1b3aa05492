#include "schur/precise/precise_assembly.h"

#include <math.h>
#include <string.h>

/* A message lists the sender's rows that the receiver owns. Then each column has a heading and its numbers.
 */
typedef struct {
    int32_t column; /* This is local to the receiver. */
    int32_t first;  /* The numbers are for the listed rows from this one on. */
} Heading;

static int64_t words_of_list(int64_t rows) {
    return 1 + (rows + 1) / 2;
}

/* `numbers` is workspace over the constraints. */
static void list_rows(PreciseAssembly *self, const Cyclic *m, int32_t *numbers) {
    const PreciseSpace *space = self->program->space;
    for (EACH_PRECISE_BLOCK(block, space)) {
        for (int32_t j = 0; j < block->count; j++) {
            numbers[block->constraints[j]] = 1;
            self->slots[block->constraints[j]] |= takes_column(block, j);
        }
    }
    for (int32_t i = 0; i < space->m; i++) {
        if (numbers[i]) {
            numbers[i] = self->row_count;
            self->rows[self->row_count++] = i;
        }
    }
    for (int owner = 0, next = 0; owner < m->layout.down.places; owner++) {
        for (int k = 0; k < self->row_count; k++) {
            if (cycle_owner(m->layout.down, self->rows[k]) == owner) {
                self->places[next] = k;
                self->local_rows[next++] = cycle_local(m->layout.down, self->rows[k]);
            }
        }
        self->first_of_owner[owner + 1] = next;
    }
}

/* The slots start as marks of this rank's columns. Returns the most that a window has. */
static int cut_windows(PreciseAssembly *self) {
    const PreciseSpace *space = self->program->space;
    double bytes = 0;
    for (int i = 0; i < space->m; i++) {
        bytes += (double)self->slots[i] * self->row_count * self->program->a.words * sizeof(Word);
    }
    const double windows = fmax(1, ceil(comm_max(space->context, bytes) / WINDOW_BYTES));
    self->width = (int)fmax(COLUMNS_AT_A_TIME, ceil(space->m / windows));
    int most = 0;
    for (int i = 0, next = 0; i < space->m; i++) {
        next = i % self->width == 0 ? 0 : next;
        self->slots[i] = self->slots[i] ? next++ : -1;
        most = MAX(most, next);
    }
    return most;
}

Status precise_assembly_create(Pool *pool, const PreciseProgram *program, const Cyclic *m,
                               PreciseAssembly *self) {
    const PreciseSpace *space = program->space;
    const int ranks = space->context->size;
    *self = (PreciseAssembly){program,
                              .blocks = NEW(pool, BlockColumns, space->block_count),
                              .rows = NEW(pool, int32_t, space->m),
                              .slots = NEW(pool, int32_t, space->m),
                              .first_of_owner = NEW(pool, int, m->layout.down.places + 1),
                              .places = NEW(pool, int32_t, space->m),
                              .local_rows = NEW(pool, int32_t, space->m),
                              .sent = NEW(pool, Parcel, ranks),
                              .received = NEW(pool, Parcel, ranks)};
    int32_t *numbers = NEW(pool, int32_t, space->m);
    TRY(agree(pool->context));
    list_rows(self, m, numbers);
    const int64_t columns = cut_windows(self);
    const int64_t words = program->a.words;
    const int64_t most_sent =
        columns * (self->row_count * words + m->layout.down.places) +
        m->layout.across.places * (words_of_list(self->row_count) + 2 * (int64_t)m->layout.down.places);
    const int64_t most_columns = (int64_t)comm_max(space->context, (double)columns);
    self->sums = numbers_make(pool, &program->a, columns * self->row_count);
    self->outgoing = (char *)NEW(pool, Word, most_sent);
    self->incoming =
        (char *)NEW(pool, Word, words_of_list(m->layout.rows) + most_columns * (1 + m->layout.rows * words));
    block_columns_create(pool, program, numbers, self->blocks, &self->work);
    return agree(pool->context);
}

/* Packs what one rank owns of a window's sums, and returns the end of that. */
static Word *pack(const PreciseAssembly *self, const Cyclic *m, Interval window, int rank, Word *out) {
    const Arithmetic *a = &self->program->a;
    const int first = self->first_of_owner[rank % m->layout.down.places];
    const int end = self->first_of_owner[rank % m->layout.down.places + 1];
    Word *next = out + words_of_list(end - first);
    for (int j = window.first, top = first; j < window.end; j++) {
        while (top < end && self->rows[self->places[top]] < j) {
            top++;
        }
        if (self->slots[j] >= 0 && top < end &&
            cycle_owner(m->layout.across, j) == rank / m->layout.down.places) {
            memcpy(next++, &(Heading){cycle_local(m->layout.across, j), top - first}, sizeof(Heading));
            a->gather(a, end - top, number_at(a, self->sums, (int64_t)self->slots[j] * self->row_count),
                      self->places + top, next);
            next = number_at(a, next, end - top);
        }
    }
    if (next == out + words_of_list(end - first)) {
        return out;
    }
    out->head = end - first;
    memcpy(out + 1, self->local_rows + first, (size_t)(end - first) * sizeof(int32_t));
    return next;
}

static void unpack(Parcel parcel, void *matrix) {
    const Cyclic *m = matrix;
    const Word *list = parcel.data;
    if (parcel.bytes == 0) {
        return;
    }
    for (const Word *next = list + words_of_list(list->head); next < list + parcel.bytes / sizeof(Word);) {
        Heading heading;
        memcpy(&heading, next++, sizeof heading);
        const int64_t count = list->head - heading.first;
        m->a->add_scattered(m->a, count, NULL, next, (const int32_t *)(list + 1) + heading.first,
                            view_from(m->entries, 0, heading.column).at);
        next = number_at(m->a, next, count);
    }
}

static void send_window(PreciseAssembly *self, Interval window, Cyclic *m) {
    Context *context = self->program->space->context;
    Word *next = (Word *)self->outgoing;
    for (int rank = 0; rank < context->size; rank++) {
        Word *end = pack(self, m, window, rank, next);
        self->sent[rank] = (Parcel){next, (uint64_t)(end - next) * sizeof(Word)};
        self->received[rank].data = self->incoming;
        next = end;
    }
    comm_announce(context, self->sent, self->received);
    comm_exchange(context, self->sent, self->received, unpack, m);
}

bool precise_assemble(PreciseAssembly *self, const Word *x, const Word *z, Cyclic *m) {
    const PreciseProgram *program = self->program;
    const PreciseSpace *space = program->space;
    numbers_zero(&program->a, (int64_t)m->layout.rows * m->layout.columns, m->entries.at);
    for (int64_t k = 0; k < space->block_count; k++) {
        self->blocks[k].next = 0;
    }
    for (int first = 0, top = 0; first < space->m; first += self->width) {
        const Interval window = {first, MIN(first + self->width, space->m)};
        const Sums sums = {view_of(&program->a, self->sums, self->row_count, FULL), self->slots, window.end};
        for (int j = window.first; j < window.end; j++) {
            while (top < self->row_count && self->rows[top] < j) {
                top++;
            }
            if (self->slots[j] >= 0) {
                numbers_zero(&program->a, self->row_count - top,
                             view_from(sums.view, top, self->slots[j]).at);
            }
        }
        for (int64_t k = 0; k < space->block_count; k++) {
            const PreciseBlock *block = &space->blocks[k];
            add_block_columns(&self->work, &self->blocks[k], part_in(program, block, x),
                              part_in(program, block, z), sums);
        }
        send_window(self, window, m);
        if (window.end < space->m && pause_for_stop(space->context, "assembling", (double)first / space->m)) {
            return false;
        }
    }
    return true;
}
