/* The input is what a peer sends: perhaps a handshake, then messages. */
#include "fuzz/fuzz.h"

#include "proto/client_name.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    buffer stream = buffer_make(KIB);
    wire_put_handshake(&stream, &(wire_handshake){.peer_id = CLIENT_ID_PREFIX, .fast = true});
    wire_put(&stream, &(wire_message){.type = WIRE_KEEP_ALIVE});
    wire_put(&stream, &(wire_message){.type = WIRE_PIECE, .payload = span_of_text("data")});
    for (wire_type type = WIRE_CHOKE; type <= WIRE_EXTENDED; type++)
        wire_put(&stream, &(wire_message){.type = type, .block = {1, 2, 3}, .number = 4});
    add(buffer_span(&stream));
    buffer_consume(&stream, WIRE_HANDSHAKE_SIZE);
    add(buffer_span(&stream));
    buffer_free(&stream);
}

static void expect_same_bytes(const wire_message *message, span bytes)
{
    buffer again = buffer_make(bytes.size);
    wire_put(&again, message);
    if (again.size != bytes.size || memcmp(again.data, bytes.data, bytes.size) != 0)
        abort();
    buffer_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char text[CLIENT_NAME_SIZE];
    size_t at = 0;
    if (wire_may_be_handshake((span){data, size}) && size >= WIRE_HANDSHAKE_SIZE) {
        wire_handshake handshake = wire_parse_handshake(data);
        client_name_from_id(handshake.peer_id, text);
        at = WIRE_HANDSHAKE_SIZE;
    }
    wire_message message;
    bt_error error;
    size_t length;
    while (wire_parse((span){data + at, size - at}, &message, &length, &error) == BT_OK) {
        if (length < 4 || length > 4 + WIRE_MESSAGE_MAX)
            abort();
        if (length > size - at)
            break;
        wire_describe(&message, text, sizeof text);
        if (message.type != WIRE_UNKNOWN)
            expect_same_bytes(&message, (span){data + at, length});
        at += length;
    }
    return 0;
}
