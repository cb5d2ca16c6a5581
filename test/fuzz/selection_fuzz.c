/* The selection's parser: whatever it accepts must choose a file, and a refusal must say why. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "storage/selection.h"

static const bt_file FILES[] = {
    {.path = "top/a.iso", .length = 5},
    {.path = "top/.pad/3", .offset = 5, .length = 3, .pad = true},
    {.path = "top/d/[1,2]_", .original_path = "top/d/[1,2]\\", .offset = 8, .length = 9},
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bt_metainfo_facts facts = {.files = FILES, .file_count = COUNT_OF(FILES)};
    bt_priority priorities[COUNT_OF(FILES)];
    bt_error error = {0};
    char *text = memory_copy(data, size);
    bool accepted = selection_parse(text, &facts, priorities, &error) == BT_OK;
    free(text);
    bool chose = priorities[0] == BT_PRIORITY_NORMAL || priorities[2] == BT_PRIORITY_NORMAL;
    if (accepted ? !chose : !error.message[0])
        abort();
    return 0;
}

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("0,1-2,*.iso"));
    add(span_of_text("top/d/,\\[1\\,2]_"));
}
