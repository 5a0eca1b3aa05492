/* The loops of an Arithmetic, written once. Each kind includes this after it has defined:
 *
 *   WORDS       the length of a number, which may use `a`
 *   KERNEL(f)   the start of a function's definition, with a name of the kind's own
 *   NAME(f)     that name
 *   VECTORISED  the pragma for a loop whose turns are independent, or nothing
 *   SUMS        how many partial sums a dot product keeps. That fixes its bits on every CPU.
 *   ROOM        the most words that a number has
 *
 * and put_double(), get_double(), put_sum(), put_product(), add_product() and put_inverse() for one number.
 */

#define AT(array, index) ((array) + (int64_t)(index) * (WORDS))

KERNEL(from_doubles)(const Arithmetic *a, int64_t n, const Word *doubles, Word *out) {
    for (int64_t i = 0; i < n; i++) {
        put_double(a, doubles[i].real, AT(out, i));
    }
}

KERNEL(to_doubles)(const Arithmetic *a, int64_t n, const Word *x, Word *doubles) {
    for (int64_t i = 0; i < n; i++) {
        doubles[i].real = get_double(a, AT(x, i));
    }
}

KERNEL(add)(const Arithmetic *a, int64_t n, int sign, const Word *x, const Word *y, Word *out) {
    VECTORISED for (int64_t i = 0; i < n; i++) {
        put_sum(a, sign, AT(x, i), AT(y, i), AT(out, i));
    }
}

KERNEL(add_multiple)(const Arithmetic *a, int64_t n, const Word *factor, const Word *x, Word *out) {
    Word own[ROOM];
    memcpy(own, factor, (size_t)WORDS * sizeof(Word));
    VECTORISED for (int64_t i = 0; i < n; i++) {
        add_product(a, own, AT(x, i), AT(out, i));
    }
}

KERNEL(scale)(const Arithmetic *a, int64_t n, const Word *factor, const Word *x, Word *out) {
    Word own[ROOM];
    memcpy(own, factor, (size_t)WORDS * sizeof(Word));
    VECTORISED for (int64_t i = 0; i < n; i++) {
        put_product(a, own, AT(x, i), AT(out, i));
    }
}

KERNEL(multiply)(const Arithmetic *a, int64_t n, const Word *x, const Word *y, Word *out) {
    VECTORISED for (int64_t i = 0; i < n; i++) {
        put_product(a, AT(x, i), AT(y, i), AT(out, i));
    }
}

KERNEL(invert)(const Arithmetic *a, int64_t n, const Word *x, Word *out) {
    for (int64_t i = 0; i < n; i++) {
        put_inverse(a, AT(x, i), AT(out, i));
    }
}

/* Picked numbers are copied side by side first, since vector units gather slowly. */
enum {
    PICKS = SUMS > 1 ? 32 : 1
};

INLINED const Word *pick(const Arithmetic *a, int64_t n, const Word *x, const int32_t *index, Word *room) {
    (void)a;
    if (PICKS == 1) {
        return AT(x, *index);
    }
    for (int64_t i = 0; i < n; i++) {
        memcpy(AT(room, i), AT(x, index[i]), (size_t)WORDS * sizeof(Word));
    }
    return room;
}

INLINED void add_products(const Arithmetic *a, int64_t n, const Word *x, const Word *y, Word *out) {
    VECTORISED for (int64_t i = 0; i < n; i++) {
        add_product(a, AT(x, i), AT(y, i), AT(out, i));
    }
}

/* out += the sum of x[i] y[index[i]], or of x[i] y[i] without indices. */
INLINED void add_terms(const Arithmetic *a, int64_t n, const Word *x, const Word *y, const int32_t *index,
                       Word *out) {
    int64_t done = 0;
    if (SUMS > 1 && n >= 2 * SUMS) {
        Word sums[SUMS * ROOM] = {{0}};
        Word room[PICKS * ROOM];
        while (done + SUMS <= n) {
            const int64_t count = MIN(PICKS, (n - done) / SUMS * SUMS);
            const Word *own = index ? pick(a, count, y, index + done, room) : AT(y, done);
            for (int64_t i = 0; i < count; i += SUMS, done += SUMS) {
                add_products(a, SUMS, AT(x, done), AT(own, i), sums);
            }
        }
        for (int64_t half = SUMS / 2; half > 0; half /= 2) {
            for (int i = 0; i < half; i++) {
                put_sum(a, 1, AT(sums, i + half), AT(sums, i), AT(sums, i));
            }
        }
        put_sum(a, 1, sums, out, out);
    }
    for (; done < n; done++) {
        add_product(a, AT(x, done), AT(y, index ? index[done] : done), out);
    }
}

KERNEL(add_dot)(const Arithmetic *a, int64_t n, const Word *x, const Word *y, Word *out) {
    add_terms(a, n, x, y, NULL, out);
}

KERNEL(add_row_dots)(const Arithmetic *a, SparseRows rows, const Word *x, const int32_t *places, Word *out) {
    for (int64_t i = 0; i < rows.count && rows.index; i++) {
        const int64_t first = rows.start[i];
        add_terms(a, rows.start[i + 1] - first, AT(rows.values, first), x, rows.index + first,
                  AT(out, places[i]));
    }
}

KERNEL(copy_strided)(const Arithmetic *a, int64_t n, const Word *x, int64_t stride, Word *out) {
    (void)a;
    for (int64_t i = 0; i < n; i++) {
        memcpy(AT(out, i), x + i * stride, (size_t)WORDS * sizeof(Word));
    }
}

KERNEL(gather)(const Arithmetic *a, int64_t n, const Word *x, const int32_t *index, Word *out) {
    (void)a;
    for (int64_t i = 0; i < n; i++) {
        memcpy(AT(out, i), AT(x, index[i]), (size_t)WORDS * sizeof(Word));
    }
}

KERNEL(gather_sums)
(const Arithmetic *a, int64_t n, const Word *x, const int32_t *first, const int32_t *second, Word *out) {
    Word rooms[2][PICKS * ROOM];
    for (int64_t done = 0; done < n; done += PICKS) {
        const int64_t count = MIN(PICKS, n - done);
        const Word *left = pick(a, count, x, first + done, rooms[0]);
        const Word *right = pick(a, count, x, second + done, rooms[1]);
        VECTORISED for (int64_t i = 0; i < count; i++) {
            put_sum(a, 1, AT(left, i), AT(right, i), AT(out, done + i));
        }
    }
}

KERNEL(add_cross_products)
(const Arithmetic *a, int64_t n, const Word *x, const Word *y, const int32_t *first, const int32_t *second,
 Word *out) {
    Word rooms[4][PICKS * ROOM];
    for (int64_t i = 0; i < n; i += PICKS) {
        const int64_t count = MIN(PICKS, n - i);
        const Word *const picks[] = {
            pick(a, count, x, first + i, rooms[0]), pick(a, count, y, second + i, rooms[1]),
            pick(a, count, x, second + i, rooms[2]), pick(a, count, y, first + i, rooms[3])};
        add_products(a, count, picks[0], picks[1], AT(out, i));
        add_products(a, count, picks[2], picks[3], AT(out, i));
    }
}

KERNEL(add_scattered)
(const Arithmetic *a, int64_t n, const Word *factor, const Word *x, const int32_t *index, Word *out) {
    for (int64_t i = 0; factor && i < n; i++) {
        add_product(a, factor, AT(x, i), AT(out, index[i]));
    }
    for (int64_t i = 0; !factor && i < n; i++) {
        put_sum(a, 1, AT(x, i), AT(out, index[i]), AT(out, index[i]));
    }
}

static Arithmetic with_loops(Arithmetic a) {
    a.from_doubles = NAME(from_doubles);
    a.to_doubles = NAME(to_doubles);
    a.add = NAME(add);
    a.add_multiple = NAME(add_multiple);
    a.scale = NAME(scale);
    a.multiply = NAME(multiply);
    a.invert = NAME(invert);
    a.add_dot = NAME(add_dot);
    a.add_row_dots = NAME(add_row_dots);
    a.copy_strided = NAME(copy_strided);
    a.gather = NAME(gather);
    a.gather_sums = NAME(gather_sums);
    a.add_cross_products = NAME(add_cross_products);
    a.add_scattered = NAME(add_scattered);
    return a;
}
