/* How an option is described, so that its owner can declare it. driver/options.c sets it from text. */
#ifndef BASE_OPTION_H
#define BASE_OPTION_H

#include <stddef.h>

enum {
    AUTOMATIC = -1
};

/* The first four are stored as an int. */
typedef enum {
    SWITCH,
    INTEGER,           /* It lies between `low` and `high`, inclusive. */
    CHOICE,            /* the index of one of the words of `argument` */
    CHOICE_OR_INTEGER, /* The last word stands for the integer, and `low` is above every index. */
    REAL,              /* strictly between them */
    REAL_FROM,         /* the same, but `low` is allowed */
    PATH,
} OptionType;

/* A list of these ends with one that has no name. */
typedef struct {
    const char *name;
    const char *argument;
    OptionType type;
    size_t offset; /* The value lies here in its owner's struct. */
    double low;
    double high;
    const char *help;
} Option;

#endif
