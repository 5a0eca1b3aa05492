/* Numbers as text, several times as quickly as by printf. Every function is local, and returns the length
 * that it wrote; none promises a null after it. */
#ifndef IO_DECIMAL_H
#define IO_DECIMAL_H

#include <stdint.h>

enum {
    LONGEST_NUMBER = 32
};

/* As "%d", for a number that is not negative. */
int format_count(char *text, int32_t count);

/* As "%.16e". */
int format_real(char text[LONGEST_NUMBER], double value);

#endif
