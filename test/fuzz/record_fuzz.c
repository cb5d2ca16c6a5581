/* The input is a file of the state folder. What is read must be written so that it reads again. */
#include "fuzz/fuzz.h"

#include "collection/record.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("{\"version\":1,\"folder\":\"/a\",\"last_id\":2,\"ratio_mode\":1,"
                     "\"ratio_goal\":1.5,\"queue_size\":3,\"queue\":[[2,0],[1,8000]]}"));
    add(span_of_text("{\"version\":1,\"folder_hex\":\"2fff\",\"has_metadata\":true,\"info_hash\":"
                     "\"c12fe1c06bba254a9dc9f519b335aa7c1367a88a\",\"magnet\":\"m\",\"seed_ms\":1,"
                     "\"labels\":[\"tv\"],\"priorities\":\"03\",\"pieces\":\"80\"}"));
}

static void try_entry(span input)
{
    entry_record record;
    if (record_read_entry(input, &record, NULL) == RECORD_SOUND) {
        char *text = record_write_entry(&record);
        entry_record again;
        if (record_read_entry(span_of_text(text), &again, NULL) != RECORD_SOUND ||
            strcmp(record.folder, again.folder) != 0 || record.pieces_size != again.pieces_size)
            abort();
        record_free_entry(&again);
        free(text);
    }
    record_free_entry(&record);
}

static void try_index(span input)
{
    index_record record = {0};
    if (record_read_index(input, &record, NULL) == RECORD_SOUND) {
        char *text = record_write_index(&record);
        index_record again = {0};
        if (record_read_index(span_of_text(text), &again, NULL) != RECORD_SOUND ||
            record.queue_count != again.queue_count)
            abort();
        free(again.queue);
        free(text);
    }
    free(record.queue);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_entry((span){data, size});
    try_index((span){data, size});
    return 0;
}
