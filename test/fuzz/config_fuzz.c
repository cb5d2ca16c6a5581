/* The input is the tracker's config file. */
#include "fuzz/fuzz.h"

#include "base/text.h"
#include "options/config.h"
#include "tracker/settings.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    static const char WIDE[] = "\xff\xfeu\0d\0p\0=\0*\0:\0\x31\0\r\0\n\0";
    add(span_of_text("\ufeff# A\r\nhttp = [::1]:80 # b\ndb = \"~/a b\"\nallow_ip\nverbose = no"));
    add(span_of_text("trusted-proxy = ::1\rtoken = \u201cx\u201d\ninterval=5\nlog=a\u00a0\n"));
    add((span){(const uint8_t *)WIDE, sizeof WIDE - 1});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    arguments a = arguments_read(&SETTINGS_SYNTAX, (char *[]){NULL});
    bt_error error;
    if (config_parse(&a, (span){data, size}, "etc/fuzz.conf", &error) != BT_OK &&
        (!text_is_utf8(span_of_text(error.message)) || strpbrk(error.message, "\033\r\n")))
        abort();
    for (size_t row = 0; row < SETTINGS_SYNTAX.option_count; row++) {
        const char *text = a.values[row].text;
        if (text && !option_read(&SETTINGS_SYNTAX.options[row], text, &(option_value){0}))
            abort();
    }
    arguments_free(&a);
    return 0;
}
