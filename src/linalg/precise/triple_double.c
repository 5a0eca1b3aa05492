/* Triple-doubles as an Arithmetic. */
#define WORDS 3
#define NAME(f) f##_of_triples
#include "linalg/precise/multiword.h"

Arithmetic triple_double_arithmetic(void) {
    return multiword_arithmetic(3);
}
