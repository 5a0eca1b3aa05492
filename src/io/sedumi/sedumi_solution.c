#include "io/sedumi/sedumi.h"

#include "base/array.h"

static const int WRITER = 0;

/* A real vector is written as one. */
static void drop_if_real(MatColumn *column) {
    bool is_real = true;
    for (int64_t k = 0; k < column->length; k++) {
        is_real &= column->imaginary[k] == 0;
    }
    column->imaginary = is_real ? NULL : column->imaginary;
}

static MatColumn column_make(Pool *pool, const char *name, int64_t length) {
    return (MatColumn){name, length, NEW(pool, double, length), NEW(pool, double, length)};
}

static Status fill_side(Context *context, const Problem *problem, const SedumiLayout *layout, Entries entries,
                        MatColumn *column) {
    SCOPED(pool_release) Pool pool = {.context = context};
    int64_t *offsets = NEW(&pool, int64_t, problem->block_count + 1);
    TRY(context->error);
    for (int64_t block = 0; block < problem->block_count; block++) {
        offsets[block + 1] = offsets[block] + length_of(problem->blocks[block]);
    }
    double *blocks = NEW(&pool, double, offsets[problem->block_count]);
    TRY(context->error);
    for (int64_t k = 0; k < entries.count; k++) {
        const Entry *entry = &entries.items[k];
        put_entry(problem->blocks[entry->block], entry, blocks + offsets[entry->block]);
    }
    for (int part = 0; part < 2; part++) {
        double *values = part == 0 ? column->real : column->imaginary;
        for (int64_t index = 0; index < column->length; index++) {
            Entry at;
            if (place_component(layout, problem->blocks, index, part, &at)) {
                values[index] = blocks[offsets[at.block] + offset_of_entry(problem->blocks[at.block], &at)];
            }
        }
    }
    return OK;
}

static Status write_whole(Context *context, const char *path, const Problem *problem,
                          const SedumiLayout *layout, const Solution *whole) {
    SCOPED(pool_release) Pool pool = {.context = context};
    MatColumn columns[] = {column_make(&pool, "x", layout->variables),
                           column_make(&pool, "y", layout->equations),
                           column_make(&pool, "z", layout->variables)};
    TRY(fill_side(context, problem, layout, whole->x, &columns[0]));
    TRY(fill_side(context, problem, layout, whole->s, &columns[2]));
    for (int64_t i = 0; i < layout->equations; i++) {
        const int64_t second = layout->imaginary_equations[i];
        columns[1].real[i] = whole->y[i];
        columns[1].imaginary[i] = second > 0 ? whole->y[second] : 0;
    }
    for (int i = 0; i < COUNT_OF(columns); i++) {
        drop_if_real(&columns[i]);
    }
    return mat_write(context, path, COUNT_OF(columns), columns);
}

Status write_sedumi_solution(Context *context, const char *path, const Problem *problem,
                             const SedumiLayout *layout, const Solution *solution) {
    SCOPED(solution_free) Solution whole = {0};
    reserve(context, &whole.y, &(int64_t){0}, problem->constraint_count + 1, sizeof *whole.y);
    TRY(agree(context));
    range_gather(context, constraint_range(context, problem), solution->y, sizeof *whole.y, whole.y);
    TRY(entries_send(context, &solution->x, to_rank, &WRITER, &whole.x));
    TRY(entries_send(context, &solution->s, to_rank, &WRITER, &whole.s));
    if (context->rank == WRITER) {
        write_whole(context, path, problem, layout, &whole);
    }
    return agree(context);
}

typedef struct {
    Context *context;
    const Problem *problem;
    const SedumiLayout *layout;
    Entries *side;
    double *y;
} Taking;

static Status take_component(int64_t row, int64_t column, MatNumber number, void *data) {
    const Taking *taking = data;
    Entry entries[2];
    const int count =
        entries_of_component(taking->layout, taking->problem->blocks, row + column, number, entries);
    return entries_copy(taking->context, &(Entries){entries, count, count}, taking->side);
}

static Status take_multiplier(int64_t row, int64_t column, MatNumber number, void *data) {
    const Taking *taking = data;
    const int64_t second = taking->layout->imaginary_equations[row + column];
    taking->y[row + column] = number.real;
    if (second > 0) {
        taking->y[second] = number.imaginary;
    }
    return OK;
}

static Status take_variable(MatFile *file, const char *name, Entries *side, Taking taking) {
    MatArray array;
    TRY(mat_get(file, name, NULL, &array));
    TRY(array.variable ? OK
                       : text_fail(array.text, "there is no variable %s; a solution has x, y and z", name));
    taking.side = side;
    if (!side) {
        return mat_for_vector(&array, taking.layout->equations, take_multiplier, &taking);
    }
    TRY(mat_for_vector(&array, taking.layout->variables, take_component, &taking));
    TRY(entries_sort(taking.context, side));
    entries_merge(side, false);
    return OK;
}

static Status read_whole(Text *text, Taking taking, Solution *solution) {
    SCOPED(mat_close) MatFile *file = NULL;
    TRY(mat_open(text, &file));
    TRY(take_variable(file, "x", &solution->x, taking));
    TRY(take_variable(file, "y", NULL, taking));
    return take_variable(file, "z", &solution->s, taking);
}

Status read_sedumi_solution(Text *text, const Problem *problem, const SedumiLayout *layout,
                            Solution *solution) {
    Context *context = text->context;
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t count = context->rank == WRITER ? problem->constraint_count : 0;
    double *y = NEW(&pool, double, count);
    if (context->rank == WRITER && y) {
        read_whole(text, (Taking){context, problem, layout, .y = y}, solution);
    }
    TRY(agree(context));
    solution_trim(problem, solution);
    return range_collect(context, constraint_range(context, problem), y, count, solution->y);
}
