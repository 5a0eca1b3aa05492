#include "io/cbf/cbf_form.h"

#include <inttypes.h>
#include <stdlib.h>

static bool is_variable(const Section *section) {
    return section->family == MATRIX_VARIABLES || section->family == SCALAR_VARIABLES;
}

static bool is_whole_space(const Section *section) {
    return section->spec.kind == CONE_FREE && !section->is_origin;
}

Status form_add_section(CbfForm *form, Section section) {
    Sections *sections = form->reader->sections;
    TRY(check_block_order(&form->reader->text, section.spec.kind, section.spec.order));
    TRY(reserve(form->pool->context, &sections->items, &form->capacity, sections->count + 1, sizeof section));
    section.first_index = sections->count; /* keeps the sort stable */
    sections->items[sections->count++] = section;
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

/* An equation that becomes a free variable couples all its variables in M, and on sparse models that fill
 * outweighs this many constraints. */
enum {
    FILL_OF_AN_EQUATION = 5
};

/* The order of the Newton system: the constraints and the free variables. */
static double size_in_form(Sections sections, bool dual_form) {
    double size = 0;
    for (const Section *s = sections.items; s < sections.items + sections.count; s++) {
        const bool is_free = has_block(s, dual_form) && s->spec.kind == CONE_FREE;
        const int times = has_indices(s, dual_form) + is_free * (dual_form ? FILL_OF_AN_EQUATION : 1);
        size += times * (double)dimension_of(s->spec);
    }
    return size;
}

static Status number_sections(CbfForm *form) {
    Reader *reader = form->reader;
    Problem *problem = reader->problem;
    const Sections sections = *reader->sections;
    int32_t listed = 0;
    int64_t index = 0;
    for (Family family = 0; family < FAMILY_COUNT; family++) {
        const bool scalar = family >= SCALAR_CONSTRAINTS;
        form->starts[family] = index;
        for (int32_t row = 0; index < sections.count && sections.items[index].family == family; index++) {
            Section *section = &sections.items[index];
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
    form->starts[FAMILY_COUNT] = index;
    return OK;
}

static Status add_entry(CbfForm *form, Coordinate at, int64_t matrix, double factor, Numeral value) {
    return reader_take_numeral(form->reader,
                               (Entry){at.section->block, (int32_t)matrix, at.row, at.column,
                                       at.section->sign * factor, .part = at.part},
                               value);
}

/* Ties a section's block to its equations, or to its variables in y. */
static Status tie(CbfForm *form, const Section *section) {
    const bool dual_form = form->reader->problem->swapped;
    Coordinate at = {.section = section};
    do {
        const double weight = dual_form || at.row == at.column ? 1 : 0.5;
        TRY(add_entry(form, at, 1 + index_of(at), -1, (Numeral){.value = weight}));
    } while (next_coordinate(&at));
    return OK;
}

Status form_place(CbfForm *form) {
    Problem *problem = form->reader->problem;
    const Sections sections = *form->reader->sections;
    if (sections.count > 0) {
        qsort(sections.items, (size_t)sections.count, sizeof(Section), in_listed_order);
    }
    const StandardForm wanted = form->reader->rules.form;
    problem->swapped = wanted == FORM_AUTO ? size_in_form(sections, true) < size_in_form(sections, false)
                                           : wanted == FORM_DUAL;
    TRY(number_sections(form));
    problem->b = calloc((size_t)problem->constraint_count + 1, sizeof(double));
    form->b_lines = NEW(form->pool, int64_t, problem->constraint_count);
    if (!problem->b || !form->b_lines) {
        return fail(form->pool->context, ERROR_MEMORY, "out of memory for %" PRId64 " equations",
                    problem->constraint_count);
    }
    for (const Section *s = sections.items; s < sections.items + sections.count; s++) {
        if (s->block >= 0 && s->first_index >= 0 && s->spec.order > 0) {
            TRY(tie(form, s));
        }
    }
    return OK;
}

static Status add_to_b(CbfForm *form, int64_t index, double factor, Numeral value) {
    Reader *reader = form->reader;
    const DuplicateRule rule = reader->rules.duplicates;
    if (form->b_lines[index] != 0 && rule == DUPLICATES_REFUSE) {
        return refuse_repetition(reader->text.context, reader->text.path,
                                 (Repetition){(uint64_t)form->b_lines[index], (uint64_t)reader->text.line});
    }
    form->b_lines[index] = reader->text.line;
    reader->problem->b[index] =
        factor * value.value + (rule == DUPLICATES_SUM ? reader->problem->b[index] : 0);
    return reader_keep_b(reader, index, factor, value);
}

Status form_add(CbfForm *form, const Coordinate *expression, const Coordinate *variable, double sign,
                Numeral value) {
    Problem *problem = form->reader->problem;
    if (!expression && !variable) {
        problem->offset = sign * value.value;
        return reader_keep_b(form->reader, problem->constraint_count, sign, value);
    }
    if (expression && is_whole_space(expression->section)) {
        return OK;
    }
    double factor = !expression && problem->maximise ? -sign : sign;
    if (!problem->swapped) {
        return variable ? add_entry(form, *variable, expression ? 1 + index_of(*expression) : OBJECTIVE,
                                    factor, value)
                        : add_to_b(form, index_of(*expression), -factor, value);
    }
    if (!variable) {
        return add_entry(form, *expression, OBJECTIVE, factor, value);
    }
    factor *= variable->row == variable->column ? 1 : 2; /* y stands for the mirror image too */
    return expression ? add_entry(form, *expression, 1 + index_of(*variable), -factor, value)
                      : add_to_b(form, index_of(*variable), -factor, value);
}
