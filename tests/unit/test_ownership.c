/* The size and shape of a block's group, on both sides of each choice. */
#include "base/option.h"
#include "harness.h"
#include "product/ownership.h"

static Owners owners_of(Pool *pool, BlockSpec spec, int ranks, Scaling scaling) {
    name_case("order %d on %d ranks, scaling %d", spec.order, ranks, scaling);
    Ownership ownership;
    CHECK(assign_blocks(pool, &spec, 1, (OwnershipRequest){ranks, 32, AUTOMATIC, scaling}, &ownership) == OK);
    return ownership.owners[0];
}

void run_tests(Context *context, Pool *pool) {
    (void)context;
    const BlockSpec small = {CONE_SYMMETRIC, 100, false};
    const BlockSpec middling = {CONE_SYMMETRIC, 512, false};
    const BlockSpec large = {CONE_SYMMETRIC, 20000, false};
    const BlockSpec large_and_sparse = {CONE_SYMMETRIC, 20000, true};
    CHECK(owners_of(pool, small, 16, SCALING_HKM).ranks == 1);
    CHECK(owners_of(pool, (BlockSpec){CONE_SYMMETRIC, 256, false}, 2, SCALING_HKM).ranks == 2);

    /* One row saves HKM waits, and more rows save bytes. */
    const Owners flat = owners_of(pool, middling, 16, SCALING_HKM);
    CHECK(flat.ranks >= 8 && flat.grid_rows == 1);
    CHECK(owners_of(pool, middling, 16, SCALING_NT).grid_rows > 1);
    CHECK(owners_of(pool, large, 256, SCALING_HKM).grid_rows > 1);
    CHECK(owners_of(pool, large_and_sparse, 256, SCALING_HKM).grid_rows == 1);
}
