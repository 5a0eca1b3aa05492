/* Quad-doubles as an Arithmetic. */
#define WORDS 4
#define NAME(f) f##_of_quadruples
#include "linalg/precise/multiword.h"

Arithmetic quad_double_arithmetic(void) {
    return multiword_arithmetic(7);
}
