#include "io/solution_file.h"

#include "io/listing.h"

static int format_entry(char *text, const Entry *entries, int count, const void *data) {
    (void)count;
    return snprintf(text, LONGEST_LISTED_LINE, "%s %d %d %d %.16e\n", (const char *)data, entries->block + 1,
                    entries->row + 1, entries->column + 1, entries->value);
}

Status write_solution(Context *context, const char *path, const Problem *problem, Solution *solution) {
    Output output = {.context = context};
    if (context->rank == 0 && output_open(context, path, &output) == OK) {
        for (int64_t i = 0; i < problem->constraint_count; i++) {
            char text[32]; /* some readers insist on the blank after the last number too */
            output_write(&output, text, (size_t)snprintf(text, sizeof text, "%.16e ", 0 - solution->y[i]));
        }
        output_write(&output, "\n", 1);
    }
    if (write_listing(context, problem, &solution->s, format_entry, "1", &output) == OK) {
        write_listing(context, problem, &solution->x, format_entry, "2", &output);
    }
    output_close(&output);
    return agree(context);
}
