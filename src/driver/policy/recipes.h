/* The ways in which a solve is tried, and when each may help. Every function is local and pure. */
#ifndef DRIVER_RECIPES_H
#define DRIVER_RECIPES_H

#include "driver/policy/history.h"

Recipe first_recipe(const Policy *policy, const History *history);

/* Returns false if no retry is left that may help. */
bool find_retry(const Policy *policy, const History *history, Recipe *recipe);

#endif
