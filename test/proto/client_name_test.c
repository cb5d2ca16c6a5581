#include "base/memory.h"
#include "base/text.h"
#include "proto/client_name.h"
#include "support/require.h"
#include "support/suite.h"

#include <bittorrent/version.h>

START_TEST(known_ids_give_a_name_and_others_their_first_bytes)
{
    static const struct {
        uint8_t id[WIRE_ID_SIZE];
        const char *name;
    } CASES[] = {
        {"-TR3000-", "Transmission 3.0.0"},
        {"-LT2080-", "libtorrent 2.0.8"},
        {"-lt0D80-", "libTorrent 0.D.8"},
        {"A2-1-36-0-", "aria2"},
        {"-qB\033[2J-", "qBittorrent"},
        {"-ZZ1234-abc", "-ZZ1234-"},
        {CLIENT_ID_PREFIX, "bittorrent " BT_VERSION},
    };
    char name[CLIENT_NAME_SIZE];
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        ck_assert_str_eq(client_name_from_id(CASES[i].id, name), CASES[i].name);
}
END_TEST

START_TEST(any_id_gives_printable_text)
{
    rng random = test_rng();
    for (int i = 0; i < 20000; i++) {
        uint8_t id[WIRE_ID_SIZE] = "-TR";
        size_t kept = i % 2 ? 3 : 0;
        rng_fill(&random, id + kept, sizeof id - kept);
        char name[CLIENT_NAME_SIZE];
        REQUIRE(text_is_utf8(span_of_text(client_name_from_id(id, name))));
        for (const char *c = name; *c; c++)
            REQUIRE((uint8_t)*c >= ' ' && *c != 0x7f);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, known_ids_give_a_name_and_others_their_first_bytes);
    tcase_add_test(tests, any_id_gives_printable_text);
}
