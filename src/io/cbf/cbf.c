#include "io/cbf/cbf.h"

#include "io/cbf/cbf_form.h"
#include "io/text/fields.h"

#include <inttypes.h>
#include <string.h>

enum {
    MOST_FIELDS = 12
};

typedef struct {
    CbfForm form;
    Text *text;
    const char *keyword; /* The item being read has this. */
    bool placed;
    int64_t sizes[FAMILY_COUNT]; /* matrices, or scalars */
    Span line;
    Span fields[MOST_FIELDS];
    int64_t field_count;
} Cbf;

typedef struct Item Item;
struct Item {
    const char *keyword;
    Status (*read)(Cbf *cbf, const Item *item);
    Family first;  /* what the item declares, or the expressions that it adds to; FAMILY_COUNT for none */
    Family second; /* the variables that it multiplies */
};

static Status read_fields(Cbf *cbf, int least, int most) {
    if (!next_data_line(cbf->text, &cbf->line)) {
        return text_fail(cbf->text, "the file ends inside %s", cbf->keyword);
    }
    cbf->field_count = split_fields(cbf->line, cbf->fields, MOST_FIELDS);
    if (cbf->field_count < least || cbf->field_count > most) {
        return text_fail(cbf->text, "this line of %s should have %d field%s, but '%s' has %" PRId64 "%s",
                         cbf->keyword, least, least == 1 ? "" : "s", excerpt_of(cbf->line).text,
                         cbf->field_count, decimal_comma_hint(cbf->line));
    }
    return OK;
}

static Status read_count(Cbf *cbf, int64_t most, int64_t *count) {
    TRY(read_fields(cbf, 1, 1));
    return expect_integer(cbf->text, cbf->fields[0], "the count", 0, most, count);
}

static Status read_version(Cbf *cbf, const Item *item) {
    (void)item;
    int64_t version = 0;
    TRY(read_fields(cbf, 1, 1));
    return expect_integer(cbf->text, cbf->fields[0], "the CBF version", 1, 4, &version);
}

static Status read_sense(Cbf *cbf, const Item *item) {
    (void)item;
    TRY(read_fields(cbf, 1, MOST_FIELDS));
    const bool maximise = span_is(cbf->fields[0], "MAX");
    if (cbf->field_count > 1 || (!maximise && !span_is(cbf->fields[0], "MIN"))) {
        return text_fail(cbf->text, "OBJSENSE must be MIN or MAX, not '%s'", excerpt_of(cbf->line).text);
    }
    cbf->form.reader->problem->maximise = maximise;
    return OK;
}

static Status refuse(Cbf *cbf, const Item *item) {
    int64_t count = 0;
    TRY(read_fields(cbf, 1, 2));
    TRY(expect_integer(cbf->text, cbf->fields[0], "the count", 0, INT32_MAX, &count));
    return count == 0
               ? OK
               : text_fail(cbf->text,
                           "%s declares %s; sdpmpi solves continuous problems over symmetric cones",
                           item->keyword, item->keyword[0] == 'I' ? "integer variables" : "power cones");
}

static Status name_cone(const Cbf *cbf, Section *section) {
    static const struct {
        const char *name;
        ConeKind kind;
    } cones[] = {{"F", CONE_FREE},         {"L=", CONE_FREE},        {"L+", CONE_NONNEGATIVE},
                 {"L-", CONE_NONNEGATIVE}, {"Q", CONE_SECOND_ORDER}, {"QR", CONE_ROTATED}};
    Span name = cbf->fields[0];
    name.end += name.end < cbf->line.end && *name.end == '='; /* Elsewhere '=' separates fields. */
    for (int i = 0; i < COUNT_OF(cones); i++) {
        if (span_is(name, cones[i].name)) {
            section->spec.kind = cones[i].kind;
            section->is_origin = span_is(name, "L=");
            section->sign = span_is(name, "L-") ? -1 : 1;
            return OK;
        }
    }
    const Excerpt text = excerpt_of(name);
    if (strstr(text.text, "EXP") || strstr(text.text, "POW")) {
        return text_fail(cbf->text, "%s is %s cone; sdpmpi solves problems over symmetric cones", text.text,
                         strstr(text.text, "EXP") ? "an exponential" : "a power");
    }
    return text_fail(cbf->text, "'%s' is not a cone that sdpmpi has; the choices are F, L+, L-, L=, Q and QR",
                     text.text);
}

static Status read_scalar_cones(Cbf *cbf, const Item *item) {
    int64_t total = 0;
    int64_t cones = 0;
    TRY(read_fields(cbf, 2, 2));
    TRY(expect_integer(cbf->text, cbf->fields[0], "the number of scalars", 0, MAX_TOTAL_ORDER, &total));
    TRY(expect_integer(cbf->text, cbf->fields[1], "the number of cones", 0, MAX_TOTAL_ORDER, &cones));
    int64_t *size = &cbf->sizes[item->first];
    for (int64_t i = 0; i < cones; i++) {
        Section section = {.family = item->first};
        int64_t order = 0;
        TRY(read_fields(cbf, 2, 2));
        TRY(name_cone(cbf, &section));
        TRY(expect_integer(cbf->text, cbf->fields[1], "the cone's size", 0, total - *size, &order));
        section.spec.order = (int32_t)order;
        *size += order;
        TRY(order > 0 ? form_add_section(&cbf->form, section) : OK);
    }
    if (*size != total) {
        return text_fail(cbf->text, "the cones of %s have %" PRId64 " scalars, but it declares %" PRId64,
                         item->keyword, *size, total);
    }
    return OK;
}

static Status read_matrix_cones(Cbf *cbf, const Item *item) {
    static const char *const algebras[] = {"R", "C", "H", "O"};
    TRY(read_count(cbf, MAX_TOTAL_ORDER, &cbf->sizes[item->first]));
    for (int64_t i = 0; i < cbf->sizes[item->first]; i++) {
        int64_t order = 0;
        int algebra = 0;
        TRY(read_fields(cbf, 1, 2));
        TRY(expect_integer(cbf->text, cbf->fields[0], "the order", 0, INT32_MAX, &order));
        while (cbf->field_count == 2 && !span_is(cbf->fields[1], algebras[algebra])) {
            if (++algebra == COUNT_OF(algebras)) {
                return text_fail(cbf->text, "'%s' is not an algebra; the choices are R, C, H and O",
                                 excerpt_of(cbf->fields[1]).text);
            }
        }
        const BlockSpec spec = {.kind = CONE_SYMMETRIC + algebra, .order = (int32_t)order};
        TRY(form_add_section(&cbf->form, (Section){item->first, spec, .sign = 1}));
    }
    return OK;
}

static Status read_constant(Cbf *cbf, const Item *item) {
    (void)item;
    TRY(read_fields(cbf, 1, 1));
    Numeral constant;
    TRY(expect_numeral(cbf->text, cbf->fields[0], "the constant", &constant));
    return form_add(&cbf->form, NULL, NULL, 1, constant);
}

static Status read_index(const Cbf *cbf, Span field, Family family, Coordinate *at) {
    static const char *const names[] = {"the matrix constraint", "the matrix variable", "the constraint",
                                        "the variable"};
    const Sections sections = *cbf->form.reader->sections;
    int64_t index = 0;
    if (cbf->sizes[family] == 0) {
        return text_fail(cbf->text, "%s %s is not declared", names[family], excerpt_of(field).text);
    }
    TRY(expect_integer(cbf->text, field, names[family], 0, cbf->sizes[family] - 1, &index));
    const Section *first = &sections.items[cbf->form.starts[family]];
    const Section *section =
        family < SCALAR_CONSTRAINTS ? first + index : find_section(sections, first->listed_block, index);
    const int32_t row = family < SCALAR_CONSTRAINTS ? 0 : (int32_t)index - section->first_row;
    *at = (Coordinate){section, row, row, 0};
    return OK;
}

/* A line is the expression, the variable, a row and column if either is a matrix, and the value. */
static Status read_coefficient(Cbf *cbf, const Item *item) {
    const Family families[2] = {item->first, item->second};
    const bool has_matrix = item->first < SCALAR_CONSTRAINTS || item->second < SCALAR_CONSTRAINTS;
    const int indices = (item->first != FAMILY_COUNT) + (item->second != FAMILY_COUNT) + 2 * has_matrix;
    TRY(read_fields(cbf, indices + 1, has_matrix ? MOST_FIELDS : indices + 1));
    const Span *field = cbf->fields;
    Coordinate places[2] = {{0}};
    for (int i = 0; i < 2; i++) {
        TRY(families[i] == FAMILY_COUNT ? OK : read_index(cbf, *field++, families[i], &places[i]));
    }
    Coordinate *matrix = &places[item->first < SCALAR_CONSTRAINTS ? 0 : 1];
    int64_t row = 0;
    int64_t column = 0;
    const int64_t parts = cbf->field_count - indices;
    if (has_matrix && matrix->section) {
        const BlockSpec spec = matrix->section->spec;
        if (parts > traits_of(spec.kind)->parts) {
            return text_fail(cbf->text, "an entry of a %s matrix cannot have %" PRId64 " parts%s",
                             traits_of(spec.kind)->name, parts, decimal_comma_hint(cbf->line));
        }
        TRY(expect_integer(cbf->text, *field++, "the row", 0, spec.order - 1, &row));
        TRY(expect_integer(cbf->text, *field++, "the column", 0, spec.order - 1, &column));
        matrix->row = (int32_t)MIN(row, column);
        matrix->column = (int32_t)MAX(row, column);
    }
    for (int part = 0; part < parts; part++) {
        Numeral value;
        TRY(expect_numeral(cbf->text, *field++, "the value", &value));
        if (part > 0 && row == column) {
            TRY(value.value == 0 ? OK : text_fail(cbf->text, "a diagonal entry must be real"));
            continue;
        }
        matrix->part = part;
        TRY(form_add(&cbf->form, places[0].section ? &places[0] : NULL, places[1].section ? &places[1] : NULL,
                     part > 0 && row > column ? -1 : 1, value));
    }
    return OK;
}

static Status read_coefficients(Cbf *cbf, const Item *item) {
    int64_t count = 0;
    TRY(read_count(cbf, INT64_C(1) << 52, &count));
    for (int64_t i = 0; i < count; i++) {
        TRY(read_coefficient(cbf, item));
    }
    return OK;
}

enum {
    VERSION_ITEM,
    SENSE_ITEM,
    FIRST_DATA_ITEM = 9,
};

static const Item ITEMS[] = {
    {"VER", read_version, FAMILY_COUNT, FAMILY_COUNT},
    {"OBJSENSE", read_sense, FAMILY_COUNT, FAMILY_COUNT},
    {"INT", refuse, FAMILY_COUNT, FAMILY_COUNT},
    {"POWCONES", refuse, FAMILY_COUNT, FAMILY_COUNT},
    {"POW*CONES", refuse, FAMILY_COUNT, FAMILY_COUNT},
    {"VAR", read_scalar_cones, SCALAR_VARIABLES, FAMILY_COUNT},
    {"CON", read_scalar_cones, SCALAR_CONSTRAINTS, FAMILY_COUNT},
    {"PSDVAR", read_matrix_cones, MATRIX_VARIABLES, FAMILY_COUNT},
    {"PSDCON", read_matrix_cones, MATRIX_CONSTRAINTS, FAMILY_COUNT},
    {"OBJBCOORD", read_constant, FAMILY_COUNT, FAMILY_COUNT},
    {"OBJACOORD", read_coefficients, FAMILY_COUNT, SCALAR_VARIABLES},
    {"OBJFCOORD", read_coefficients, FAMILY_COUNT, MATRIX_VARIABLES},
    {"ACOORD", read_coefficients, SCALAR_CONSTRAINTS, SCALAR_VARIABLES},
    {"FCOORD", read_coefficients, SCALAR_CONSTRAINTS, MATRIX_VARIABLES},
    {"BCOORD", read_coefficients, SCALAR_CONSTRAINTS, FAMILY_COUNT},
    {"HCOORD", read_coefficients, MATRIX_CONSTRAINTS, SCALAR_VARIABLES},
    {"DCOORD", read_coefficients, MATRIX_CONSTRAINTS, FAMILY_COUNT},
};

/* The index of the keyword that is alone on the line, or -1. */
static int item_on(Span line) {
    Span field;
    const bool alone = split_fields(line, &field, 1) == 1;
    for (int i = 0; alone && i < COUNT_OF(ITEMS); i++) {
        if (span_is(field, ITEMS[i].keyword)) {
            return i;
        }
    }
    return -1;
}

/* It stops short of a long list, as SDPA files have. */
bool looks_like_cbf(Text *text) {
    bool found = false;
    Span line;
    text_mark(text);
    for (int i = 0; i < 8 && !found && (i == 0 || !reach_long_line(text)) && next_data_line(text, &line);
         i++) {
        found = item_on(line) >= 0;
    }
    text_rewind(text);
    return found;
}

static Status end_structure(Cbf *cbf, const bool *seen) {
    if (!seen[SENSE_ITEM]) {
        return text_fail(cbf->text, "OBJSENSE is missing from the structure");
    }
    const bool placed = cbf->placed;
    cbf->placed = true;
    return placed ? OK : form_place(&cbf->form);
}

static Status read_items(Cbf *cbf) {
    bool seen[COUNT_OF(ITEMS)] = {false};
    Span line;
    Span first;
    while (next_data_line(cbf->text, &line) && split_fields(line, &first, 1)) {
        if (span_is(first, "CHANGE")) {
            return text_fail(cbf->text,
                             "CHANGE makes this a sequence of problems; put each in a file of its own");
        }
        const int index = item_on(line);
        if (index < 0) {
            return text_fail(cbf->text, "expected a CBF keyword, but found '%s'", excerpt_of(line).text);
        }
        cbf->keyword = ITEMS[index].keyword;
        if (seen[index] || (index != VERSION_ITEM && !seen[VERSION_ITEM]) ||
            (index < FIRST_DATA_ITEM && ITEMS[index].read != refuse && cbf->placed)) {
            return text_fail(cbf->text, "%s is %s", cbf->keyword,
                             seen[index]
                                 ? "given twice"
                                 : "out of place: VER comes first, then the structure, then the data");
        }
        seen[index] = true;
        TRY(index >= FIRST_DATA_ITEM ? end_structure(cbf, seen) : OK);
        TRY(ITEMS[index].read(cbf, &ITEMS[index]));
    }
    TRY(cbf->text->context->error);
    return end_structure(cbf, seen);
}

static Status parse_cbf(Reader *reader) {
    SCOPED(pool_release) Pool pool = {.context = reader->text.context};
    return read_items(&(Cbf){.form = {reader, .pool = &pool}, .text = &reader->text});
}

Status read_cbf(Reader *reader) {
    return reader_run_alone(reader, parse_cbf);
}
