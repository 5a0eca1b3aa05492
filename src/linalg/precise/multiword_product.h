/* The matrix product of multiword.h, on tiles that stay in vector registers.
 *
 * Each word of a sum but the last starts at an offset that dwarfs its terms. It then stays within a factor of
 * two of itself, so what a fused multiply-add has really added is an exact difference, and one more gives the
 * rest. A term in double-doubles so takes six operations, and one to find the offset, where TwoProduct and
 * TwoSum take twelve. */

enum {
    HEIGHT = WORDS == 2 ? 2 * LANES : LANES,
    WIDTH = 4,
    BLOCK = 256,
    INNER_BLOCK = 128,
    BITS_LOST_IN_A_WORD = 10, /* An offset must dwarf a whole inner block. */
};

/* A panel has `size` rows. For each inner index it holds their first words, then their second, and so on. */
INLINED void pack(int size, View view, int rows, int inner, double sign, double *restrict panel) {
    for (int k = 0; k < inner; k++, panel += WORDS * (int64_t)size) {
        const double *from = &view.at[k * view.across].real;
        if (rows >= size && view.down == WORDS) {
            VECTORISED for (int64_t i = 0; i < size; i++) {
                UNROLLED for (int64_t word = 0; word < WORDS; word++) {
                    panel[word * size + i] = sign * from[WORDS * i + word];
                }
            }
            continue;
        }
        for (int i = 0; i < size; i++) {
            UNROLLED for (int word = 0; word < WORDS; word++) {
                panel[word * size + i] = i < rows ? sign * from[i * view.down + word] : 0;
            }
        }
    }
}

typedef struct {
    double words[WIDTH][WORDS][HEIGHT];
} Tile;

/* Adds a double that is about as small as this word of the sum. */
INLINED void add_double(int word, double x, int i, double sum[WORDS][HEIGHT]) {
    UNROLLED for (int next = 0; next < WORDS - 1; next++) {
        if (next >= word) {
            const double before = sum[next][i];
            sum[next][i] += x;
            x += before - sum[next][i];
        }
    }
    sum[WORDS - 1][i] += x;
}

/* Adds such a product. The rest of a fused one is rounded, which only the last word can bear. */
INLINED void add_term(int word, double x, double y, int i, double sum[WORDS][HEIGHT]) {
    if (word < WORDS - 2) {
        add_double(word, x * y, i, sum);
        add_double(word + 1, fma(x, y, -(x * y)), i, sum);
        return;
    }
    const double before = sum[word][i];
    sum[word][i] = fma(x, y, before);
    if (word < WORDS - 1) {
        sum[WORDS - 1][i] += fma(x, y, before - sum[word][i]);
    }
}

/* This loops over the rows i and the columns j of a tile. */
#define EACH_IN_TILE UNROLLED for (int j = 0; j < WIDTH; j++) VECTORISED for (int i = 0; i < HEIGHT; i++)

INLINED void multiply_panels(Interval inner, const double *restrict a, const double *restrict b,
                             Tile *restrict out) {
    const double shrinking = 0x1p-51 * (inner.end - inner.first + 4) * (WORDS - 1);
    Tile tile = {{{{0}}}};
    for (int64_t k = inner.first; k < inner.end; k++) {
        EACH_IN_TILE {
            tile.words[j][0][i] =
                fma(fabs(a[k * WORDS * HEIGHT + i]), fabs(b[k * WORDS * WIDTH + j]), tile.words[j][0][i]);
        }
    }
    EACH_IN_TILE {
        double offset = 3 * tile.words[j][0][i];
        UNROLLED for (int word = 0; word < WORDS; word++) {
            out->words[j][word][i] = tile.words[j][word][i] = word < WORDS - 1 ? offset : 0;
            offset *= shrinking;
        }
    }
    for (int64_t k = inner.first; k < inner.end; k++) {
        const double *x = a + k * WORDS * HEIGHT;
        const double *y = b + k * WORDS * WIDTH;
        EACH_IN_TILE {
            UNROLLED for (int p = 0; p < WORDS; p++) {
                UNROLLED for (int q = 0; q < WORDS; q++) {
                    if (p + q < WORDS) {
                        add_term(p + q, x[p * HEIGHT + i], y[q * WIDTH + j], i, tile.words[j]);
                    }
                }
            }
        }
    }
    EACH_IN_TILE {
        UNROLLED for (int word = 0; word < WORDS; word++) {
            out->words[j][word][i] = tile.words[j][word][i] - out->words[j][word][i];
        }
    }
}

INLINED void add_column(int rows, double column[WORDS][HEIGHT], Word *c) {
    VECTORISED for (int64_t i = 0; i < rows; i++) {
        Multiword sum = load(AT(c, i));
        UNROLLED for (int word = 0; word < WORDS; word++) {
            deposit(word, column[word][i], &sum);
        }
        store(sum, AT(c, i));
    }
}

KERNEL(multiply_block)(const Arithmetic *arithmetic, const Product *p) {
    double *a = arithmetic->scratch;
    double *b = a + (int64_t)WORDS * HEIGHT * INNER_BLOCK;
    const int64_t length = WORDS * (int64_t)p->inner;
    for (int j = 0; j < p->columns; j += WIDTH) {
        pack(WIDTH, view_from(p->b, j, 0), p->columns - j, p->inner, p->sign, b + j * length);
    }
    for (int i = 0; i < p->rows; i += HEIGHT) {
        const int rows = MIN(HEIGHT, p->rows - i);
        pack(HEIGHT, view_from(p->a, i, 0), rows, p->inner, 1, a);
        for (int j = 0; j < p->columns && product_top(p, j) < i + HEIGHT; j += WIDTH) {
            Tile tile;
            multiply_panels(product_inner(p, (Interval){i, i + HEIGHT}, (Interval){j, j + WIDTH}), a,
                            b + j * length, &tile);
            for (int k = 0; k < MIN(WIDTH, p->columns - j); k++) {
                Word *c = view_from(p->c, i, j + k).at;
                Word edge[HEIGHT * WORDS];
                if (rows < HEIGHT) {
                    memset(edge, 0, sizeof edge);
                    memcpy(edge, c, (size_t)rows * WORDS * sizeof(Word));
                }
                add_column(HEIGHT, tile.words[k], rows < HEIGHT ? edge : c);
                if (rows < HEIGHT) {
                    memcpy(c, edge, (size_t)rows * WORDS * sizeof(Word));
                }
            }
        }
    }
}
