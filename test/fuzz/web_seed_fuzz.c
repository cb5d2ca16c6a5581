/* The input is a Content-Range value, and then both a web seed's URL and a file's path. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "proto/web_seed.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text(" bytes 0-99/1000\r\n"));
    add(span_of_text("bytes=5-5/*"));
    add(span_of_text("https://host/folder/?key=1#part"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    content_range range;
    if (web_seed_parse_range((span){data, size}, &range) &&
        (range.begin >= range.end || range.end > range.file_size))
        abort();

    char *text = memory_copy(data, size);
    bt_file file = {.path = text};
    free(web_seed_url(text, false, &file));
    char *url = web_seed_url("http://host/", true, &file);
    if (strpbrk(url, "?# \r\n"))
        abort();
    free(url);
    free(text);
    return 0;
}
