#include "support/require.h"
#include "support/suite.h"
#include "swarm/request_queue.h"

enum {
    LENGTH_MAX = 50
};

static block block_made_at(msec time)
{
    return (block){(uint32_t)(time % 40), 0, 1};
}

START_TEST(random_steps_match_a_plain_array_in_bounded_space)
{
    rng random = test_rng();
    request_queue q = {0};
    msec times[LENGTH_MAX] = {0};
    size_t count = 0;
    for (msec now = 1; now < 50000; now++) {
        size_t gone = 0;
        if (count < LENGTH_MAX && rng_below(&random, 2)) {
            request_queue_push(&q, block_made_at(now), now);
            times[count++] = now;
            continue;
        }
        if (count > 0 && rng_below(&random, 2)) {
            REQUIRE(request_queue_pop(&q).made_at == times[0]);
        } else {
            block b = block_made_at(rng_below(&random, 40));
            while (gone < count && !block_equal(block_made_at(times[gone]), b))
                gone++;
            msec made_at = 0;
            REQUIRE(request_queue_remove(&q, b, &made_at) == (gone < count));
            REQUIRE(gone == count || made_at == times[gone]);
        }
        if (gone < count)
            memmove(times + gone, times + gone + 1, (--count - gone) * sizeof *times);
        REQUIRE(q.count == count && q.capacity <= (size_t)4 * LENGTH_MAX);
        for (size_t i = 0; i < count; i++)
            REQUIRE(request_queue_at(&q, i)->made_at == times[i]);
    }
    request_queue_free(&q);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, random_steps_match_a_plain_array_in_bounded_space);
}
