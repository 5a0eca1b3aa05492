#include "io/solution_file.h"

#include "io/listing.h"
#include "io/model_solution.h"

typedef struct {
    int side;
    const BlockSpec *blocks;
    bool python_style; /* a complex number is one field, as in .dat-c files */
} Style;

static int format_entry(char *text, const Entry *entries, int count, const void *data) {
    const Style *style = data;
    const int parts = traits_of(style->blocks[entries->block].kind)->parts;
    int length =
        sprintf(text, "%d %d %d %d", style->side, entries->block + 1, entries->row + 1, entries->column + 1);
    for (int part = 0, next = 0; part < parts; part++) {
        const double value = next < count && entries[next].part == part ? entries[next++].value : 0;
        length += sprintf(text + length, part > 0 && style->python_style ? "%+.16ej" : " %.16e", value);
    }
    text[length] = '\n';
    return length + 1;
}

static Status write_listed(Context *context, const char *path, Listed *listed, double sign,
                           bool python_style) {
    Output output = {.context = context};
    if (context->rank == 0 && output_open(context, path, &output) == OK) {
        for (int64_t i = 0; i < listed->variable_count; i++) {
            char text[32]; /* some readers insist on the blank after the last number too */
            output_write(&output, text, (size_t)sprintf(text, "%.16e ", 0 + sign * listed->variables[i]));
        }
        output_write(&output, "\n", 1);
    }
    for (Style style = {1, listed->blocks, python_style}; style.side <= 2; style.side++) {
        write_listing(context, listed->block_count, listed->blocks,
                      style.side == 1 ? &listed->values : &listed->multipliers, format_entry, &style,
                      &output);
    }
    output_close(&output);
    return agree(context);
}

Status write_solution(Context *context, const char *path, const Problem *problem, Solution *solution) {
    if (problem->section_count == 0) {
        Listed listed = {problem->constraint_count, solution->y, problem->block_count,
                         problem->blocks,           solution->s, solution->x};
        write_listed(context, path, &listed, -1, true);
        solution->s = listed.values;
        solution->x = listed.multipliers;
        return context->error;
    }
    Pool pool = {.context = context};
    Listed listed = listed_shape(&pool, problem);
    if (agree(context) == OK && list_model_solution(context, problem, solution, &listed) == OK) {
        write_listed(context, path, &listed, 1, false);
    }
    entries_free(&listed.values);
    entries_free(&listed.multipliers);
    pool_release(&pool);
    return context->error;
}
