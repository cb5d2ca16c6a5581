/* Other projects' torrents, each against its verdict. They are parsed, and nothing more. */
#include "proto/metainfo_invariants.h"
#include "support/suite.h"

#include <stdio.h>
#include <unistd.h>

#define CORPUS "../shared/torrents"

typedef struct {
    const char *file, *verdict, *kind, *info_hash, *piece_length, *piece_count;
} row;

static row split_row(char *line)
{
    row r;
    const char **columns[] = {&r.file,      &r.verdict,      &r.kind,
                              &r.info_hash, &r.piece_length, &r.piece_count};
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        *columns[i] = strsep(&line, "\t");
        ck_assert_ptr_nonnull(*columns[i]);
    }
    return r;
}

static void check_loaded(const row *r, const bt_metainfo *metainfo)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    const char *broken = broken_metainfo_invariant(metainfo);
    ck_assert_msg(strcmp(r->verdict, "load") == 0 || strcmp(r->verdict, "either") == 0, "%s loads",
                  r->file);
    ck_assert_msg(!broken, "%s: %s", r->file, broken);
    ck_assert_msg(strcmp(facts->info_hash_hex, r->info_hash) == 0 &&
                      facts->piece_length == strtoul(r->piece_length, NULL, 10) &&
                      facts->piece_count == strtoul(r->piece_count, NULL, 10),
                  "%s has another info hash or other pieces", r->file);
}

static void check_row(const row *r)
{
    char *path = memory_format(CORPUS "/%s", r->file);
    ck_assert_msg(access(path, R_OK) == 0, "cannot read %s", path);
    bt_metainfo *metainfo;
    bt_error error;
    if (bt_metainfo_load(path, &metainfo, &error) == BT_OK) {
        check_loaded(r, metainfo);
    } else {
        bool called_v2 = strstr(error.message, "pure BitTorrent v2") != NULL;
        ck_assert_msg(error.status == BT_BAD_TORRENT && strcmp(r->verdict, "load") != 0, "%s",
                      error.message);
        ck_assert_msg(called_v2 ? strcmp(r->kind, "v2") == 0 : strcmp(r->verdict, "v2") != 0, "%s",
                      error.message);
    }
    bt_metainfo_release(metainfo);
    free(path);
}

START_TEST(every_torrent_gets_its_verdict)
{
    if (access(CORPUS "/expected.tsv", R_OK) != 0) {
        puts("skipped: there is no " CORPUS);
        return;
    }
    buffer table = test_read_file(CORPUS "/expected.tsv");
    char *rest = (char *)buffer_text(&table);
    ck_assert_str_eq(split_row(strsep(&rest, "\n")).verdict, "verdict");
    size_t rows = 0;
    for (; rest && *rest; rows++) {
        row r = split_row(strsep(&rest, "\n"));
        check_row(&r);
    }
    ck_assert_uint_gt(rows, 0);
    buffer_free(&table);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_torrent_gets_its_verdict);
}
