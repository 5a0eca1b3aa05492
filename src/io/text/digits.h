/* Numbers as text, for the millions in a solution. printf takes five times as long as C++'s to_chars, and
 * serves only in a build without that. Both functions are local, return the length, and promise no null after
 * it. */
#ifndef IO_TEXT_DIGITS_H
#define IO_TEXT_DIGITS_H

#ifdef __cplusplus
extern "C" {
#endif

enum {
    LONGEST_NUMBER = 32
};

/* They write as "%d" and "%.16e" do. */
int format_count(char *text, int count);
int format_real(char *text, double value);

#ifdef __cplusplus
}
#endif

#endif
