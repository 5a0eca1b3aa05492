/* The part of the public interface that gives the solution with all its digits. */
#include "api/handle.h"

#include "model/block_factor.h"

#include <inttypes.h>
#include <string.h>

const char *sdpmpi_get_text(const sdpmpi_solver *solver, const char *name) {
    const Result *result = &solver->result;
    const char *const texts[][2] = {{"primal_objective", result->verdict.objectives[PRIMAL]},
                                    {"dual_objective", result->verdict.objectives[DUAL]},
                                    {"lower_bound", result->certificate.bounds[BOUND_LOWER].text},
                                    {"upper_bound", result->certificate.bounds[BOUND_UPPER].text},
                                    {"likely_cause", result->shortfall.explanation},
                                    {"next_step", result->shortfall.next_step}};
    for (int i = 0; i < COUNT_OF(texts) && name && has_solution(solver); i++) {
        if (strcmp(name, texts[i][0]) == 0 && *texts[i][1]) {
            return texts[i][1];
        }
    }
    return NULL;
}

static void put_text(const Entry *terms, int64_t count, int digits, char *text) {
    text[format_terms(text, terms, count, digits)] = '\0';
}

/* The mirror image of an imaginary part has the other sign. */
static Status gather_texts(sdpmpi_solver *solver, const Entries *terms, BlockSpec spec, int root,
                           int64_t width, char *out) {
    Context *context = &solver->context;
    const int digits = solver->solution.digits.count;
    SCOPED(entries_free) Entries all = {0};
    TRY(entries_route(context, terms, to_rank, &root, &all));
    if (context->rank != root || !out) {
        return OK;
    }
    memset(out, 0, (size_t)(length_of(spec) * width));
    for (int64_t i = 0; i < length_of(spec); i++) {
        out[i * width] = '0';
    }
    for (int64_t first = 0, end = 0; first < all.count; first = end) {
        Entry *own = &all.items[first];
        const Entry mirror = {.row = own->column, .column = own->row, .part = own->part};
        end = terms_end(&all, first);
        put_text(own, end - first, digits, out + width * offset_of_entry(spec, own));
        if (own->row != own->column) {
            entries_scale(own->part == 0 ? 1 : -1, &(Entries){own, end - first, 0});
            put_text(own, end - first, digits, out + width * offset_of_entry(spec, &mirror));
        }
    }
    return OK;
}

static Status prepare_texts(sdpmpi_solver *solver, int root, int64_t width) {
    Context *context = begin_call(solver);
    Digits *digits = &solver->solution.digits;
    const int64_t least = digits_of(&solver->result.verdict) + SDPMPI_TEXT_MARGIN;
    if (!has_solution(solver) || root < 0 || root >= context->size || width < least) {
        fail(context, ERROR_INPUT, "there is no solution or no rank %d, or the width is below %" PRId64, root,
             least);
    }
    TRY(agree(context));
    solver->is_sorted &= digits->count > 0;
    TRY(solution_need_digits(context, &solver->file.problem, &solver->solution));
    if (!solver->are_digits_sorted) {
        solver->are_digits_sorted =
            entries_sort(context, &digits->x) == OK && entries_sort(context, &digits->s) == OK;
    }
    return agree(context);
}

int sdpmpi_get_y_text(sdpmpi_solver *solver, int root, int64_t width, char *y) {
    const BlockSpec spec = {CONE_FREE, .order = (int32_t)solver->file.problem.constraint_count};
    if (prepare_texts(solver, root, width) == OK) {
        gather_texts(solver, &solver->solution.digits.y, spec, root, width, y);
    }
    return code_of(solver->context.error);
}

static Status get_block_text(sdpmpi_solver *solver, int64_t block, int root, int64_t width, char *x,
                             char *s) {
    TRY(prepare_texts(solver, root, width));
    if (sdpmpi_get_order(solver, block, NULL) < 0) {
        return fail(&solver->context, ERROR_INPUT, "there is no block %" PRId64, block);
    }
    const Entries of_x = entries_of_block(&solver->solution.digits.x, block);
    const Entries of_s = entries_of_block(&solver->solution.digits.s, block);
    TRY(gather_texts(solver, &of_x, solver->file.problem.blocks[block], root, width, x));
    return gather_texts(solver, &of_s, solver->file.problem.blocks[block], root, width, s);
}

int sdpmpi_get_block_text(sdpmpi_solver *solver, int64_t block, int root, int64_t width, char *x, char *s) {
    return code_of(get_block_text(solver, block, root, width, x, s));
}
