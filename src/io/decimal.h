/* Numbers as text, several times as quickly as by printf. Every function is local. Those that write
 * return the length, and promise no null after it. */
#ifndef IO_DECIMAL_H
#define IO_DECIMAL_H

#include <stdint.h>

enum {
    LONGEST_NUMBER = 32
};

/* With 64 bits and a power up to 10^27, it rounds at most once. */
long double times_power_of_ten(long double value, int exponent);

/* As "%d", for a number that is not negative. */
int format_count(char *text, int32_t count);

/* As "%.16e". */
int format_real(char text[LONGEST_NUMBER], double value);

#endif
