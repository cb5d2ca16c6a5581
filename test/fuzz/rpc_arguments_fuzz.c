/* The readers of RPC arguments. No method runs, so no input can reach a file or an address. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "rpc/base64.h"
#include "rpc/choices.h"
#include "rpc/quotas.h"
#include "rpc/value.h"

static const parameter PARAMETERS[] = {
    {"ids", PARAMETER_IDS}, CHOICES_PARAMETERS, QUOTAS_TORRENT_PARAMETERS, {0}};

static void try_bytes(span bytes)
{
    buffer decoded = buffer_make(bytes.size);
    base64_decode(bytes, &decoded);
    buffer_free(&decoded);
    char *text = base64_encode(bytes);
    if (!base64_decode(span_of_text(text), &decoded) || decoded.size != bytes.size ||
        (bytes.size && memcmp(decoded.data, bytes.data, bytes.size) != 0))
        abort();
    buffer_free(&decoded);
    free(text);
}

static void try_arguments(rpc_call *call)
{
    bt_priority priorities[] = {BT_PRIORITY_SKIP, BT_PRIORITY_NORMAL, BT_PRIORITY_HIGH};
    bt_entry_settings settings;
    if (parameters_check(call->arguments, PARAMETERS, &call->error) != BT_OK ||
        choices_apply(call, true, priorities, COUNT_OF(priorities)) != BT_OK) {
        if (!call->error.message[0])
            abort();
        return;
    }
    quotas_read_torrent(call->arguments, &settings);
    for (size_t i = 0; i < BT_GOAL_COUNT; i++) {
        if (settings.goals[i].mode > BT_GOAL_NONE || settings.goals[i].value < 0)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_bytes((span){data, size});
    char *text = memory_copy(data, size);
    json_t *string = value_path(text);
    if (!string)
        abort();
    json_decref(string);
    rpc_call call = {.arguments = json_loads(text, 0, NULL)};
    if (json_is_object(call.arguments))
        try_arguments(&call);
    json_decref(call.arguments);
    free(text);
    return 0;
}

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("dXNl\ncjpwdw=="));
    add(span_of_text("{\"ids\":[1,\"a\"],\"files-unwanted\":[],\"files-wanted\":[0,2],"
                     "\"priority-low\":[2],\"labels\":[\"tv\"],\"seedRatioLimit\":1.5,"
                     "\"seedIdleMode\":2,\"uploadLimit\":9,\"uploadLimited\":true}"));
}
