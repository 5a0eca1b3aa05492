#include "io/cbf_form.h"

#include <inttypes.h>
#include <stdlib.h>

static bool is_variable(const Section *section) {
    return section->family == MATRIX_VARIABLES || section->family == SCALAR_VARIABLES;
}

static bool is_whole_space(const Section *section) {
    return section->spec.kind == CONE_FREE && !section->is_origin;
}

Status model_add_section(Model *model, Section section) {
    Problem *problem = model->reader->problem;
    TRY(check_block_order(&model->reader->text, section.spec.kind, section.spec.order));
    TRY(reserve(model->pool.context, &problem->sections, &model->capacity, problem->section_count + 1,
                sizeof section));
    section.first_index = problem->section_count; /* keeps the sort stable */
    problem->sections[problem->section_count++] = section;
    return OK;
}

static int in_listed_order(const void *a, const void *b) {
    const Section *first = a;
    const Section *second = b;
    if (first->family != second->family) {
        return first->family < second->family ? -1 : 1;
    }
    return first->first_index < second->first_index ? -1 : 1;
}

static bool has_block(const Section *section, bool dual_form) {
    if (dual_form) {
        return !is_whole_space(section);
    }
    return is_variable(section) || section->spec.kind != CONE_FREE;
}

static bool has_indices(const Section *section, bool dual_form) {
    if (dual_form) {
        return is_variable(section);
    }
    return is_variable(section) ? section->is_origin : !is_whole_space(section);
}

/* The order of the Newton system: the constraints and the free variables. An equation that becomes a free
 * variable couples all its variables in M, and on sparse models that fill outweighs several constraints. */
static double size_in_form(const Problem *problem, bool dual_form) {
    double size = 0;
    for (const Section *s = problem->sections; s < problem->sections + problem->section_count; s++) {
        const int times = has_indices(s, dual_form) +
                          (has_block(s, dual_form) && s->spec.kind == CONE_FREE) * (dual_form ? 5 : 1);
        size += times * (double)dimension_of(s->spec);
    }
    return size;
}

static Status number_sections(Model *model) {
    Reader *reader = model->reader;
    Problem *problem = reader->problem;
    int32_t listed = 0;
    int64_t index = 0;
    for (Family family = 0; family < FAMILY_COUNT; family++) {
        const bool scalar = family >= SCALAR_CONSTRAINTS;
        model->starts[family] = index;
        for (int32_t row = 0; index < problem->section_count && problem->sections[index].family == family;
             index++) {
            Section *section = &problem->sections[index];
            section->listed_block = scalar ? listed : listed++;
            section->first_row = row;
            row += scalar ? section->spec.order : 0;
            section->block = has_block(section, problem->swapped) ? (int32_t)problem->block_count : -1;
            section->first_index = has_indices(section, problem->swapped) ? problem->constraint_count : -1;
            problem->constraint_count += section->first_index >= 0 ? dimension_of(section->spec) : 0;
            if (problem->constraint_count > MAX_CONSTRAINTS) {
                return text_fail(&reader->text, "the model needs more than the limit of %d equations",
                                 MAX_CONSTRAINTS);
            }
            if (section->block >= 0) {
                TRY(reader_add_block(reader, section->spec.kind, section->spec.order));
            }
        }
        listed += scalar;
    }
    model->starts[FAMILY_COUNT] = index;
    return OK;
}

int64_t index_of(Coordinate at) {
    const ConeTraits *traits = traits_of(at.section->spec.kind);
    const int64_t column = at.column;
    if (!traits->is_matrix) {
        return at.section->first_index + at.row;
    }
    return at.section->first_index + column + (column * (column - 1) / 2 + at.row) * traits->parts + at.part;
}

bool next_coordinate(Coordinate *at) {
    const ConeTraits *traits = traits_of(at->section->spec.kind);
    if (at->row == at->column) {
        at->column++;
        at->row = traits->is_matrix ? 0 : at->column;
    } else if (++at->part == traits->parts) {
        at->part = 0;
        at->row++;
    }
    return at->column < at->section->spec.order;
}

static Status add_entry(Model *model, Coordinate at, int64_t matrix, double value) {
    return reader_take(model->reader, (Entry){at.section->block, (int32_t)matrix, at.row, at.column,
                                              at.section->sign * value, at.part, 0});
}

/* Ties a section's block to its equations, or to its variables in y. */
static Status tie(Model *model, const Section *section) {
    const bool dual_form = model->reader->problem->swapped;
    Coordinate at = {.section = section};
    do {
        const double weight = dual_form || at.row == at.column ? 1 : 0.5;
        TRY(add_entry(model, at, 1 + index_of(at), -weight));
    } while (next_coordinate(&at));
    return OK;
}

Status model_place(Model *model) {
    Problem *problem = model->reader->problem;
    if (problem->section_count > 0) {
        qsort(problem->sections, (size_t)problem->section_count, sizeof(Section), in_listed_order);
    }
    const StandardForm form = model->reader->rules.form;
    problem->swapped =
        form == FORM_AUTO ? size_in_form(problem, true) < size_in_form(problem, false) : form == FORM_DUAL;
    TRY(number_sections(model));
    problem->b = calloc((size_t)problem->constraint_count + 1, sizeof(double));
    model->b_lines = NEW(&model->pool, int64_t, problem->constraint_count);
    if (!problem->b || !model->b_lines) {
        return fail(model->pool.context, ERROR_MEMORY, "out of memory for %" PRId64 " equations",
                    problem->constraint_count);
    }
    for (const Section *s = problem->sections; s < problem->sections + problem->section_count; s++) {
        if (s->block >= 0 && s->first_index >= 0) {
            TRY(tie(model, s));
        }
    }
    return OK;
}

static Status add_to_b(Model *model, int64_t index, double value) {
    const Reader *reader = model->reader;
    const DuplicateRule rule = reader->rules.duplicates;
    if (model->b_lines[index] != 0 && rule == DUPLICATES_REFUSE) {
        return text_fail(&reader->text, DUPLICATE_COMPLAINT, (uint64_t)model->b_lines[index]);
    }
    model->b_lines[index] = reader->text.line;
    reader->problem->b[index] = value + (rule == DUPLICATES_SUM ? reader->problem->b[index] : 0);
    return OK;
}

Status model_add(Model *model, const Coordinate *expression, const Coordinate *variable, double value) {
    const Problem *problem = model->reader->problem;
    if (!expression && !variable) {
        model->reader->problem->offset = value;
        return OK;
    }
    if (expression && is_whole_space(expression->section)) {
        return OK;
    }
    value = !expression && problem->maximise ? -value : value;
    if (!problem->swapped) {
        return variable
                   ? add_entry(model, *variable, expression ? 1 + index_of(*expression) : OBJECTIVE, value)
                   : add_to_b(model, index_of(*expression), -value);
    }
    if (!variable) {
        return add_entry(model, *expression, OBJECTIVE, value);
    }
    value *= variable->row == variable->column ? 1 : 2; /* y stands for the mirror image too */
    return expression ? add_entry(model, *expression, 1 + index_of(*variable), -value)
                      : add_to_b(model, index_of(*variable), -value);
}

const Section *find_section(const Problem *problem, int32_t listed_block, int64_t row) {
    int64_t low = 0; /* ends after the last section that starts at or before the row */
    for (int64_t high = problem->section_count; low < high;) {
        const int64_t middle = (low + high) / 2;
        const Section *section = &problem->sections[middle];
        if (section->listed_block < listed_block ||
            (section->listed_block == listed_block && section->first_row <= row)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const Section *found = low > 0 ? &problem->sections[low - 1] : NULL;
    return found && found->listed_block == listed_block && row < found->first_row + found->spec.order ? found
                                                                                                      : NULL;
}
