/* Double-doubles as an Arithmetic. */
#define WORDS 2
#define NAME(f) f##_of_pairs
#include "linalg/precise/multiword.h"

Arithmetic double_double_arithmetic(void) {
    return multiword_arithmetic(1);
}
