#include "proto/krpc.h"

#include "base/memory.h"
#include "proto/bencode.h"

static const struct {
    const char *name;
    const char *target_key;
} METHODS[] = {
    [KRPC_PING] = {"ping", NULL},
    [KRPC_FIND_NODE] = {"find_node", "target"},
    [KRPC_GET_PEERS] = {"get_peers", "info_hash"},
    [KRPC_ANNOUNCE_PEER] = {"announce_peer", "info_hash"},
};

static const struct {
    const char *nodes_key;
    const char *want;
    size_t address_size;
} FAMILIES[] = {
    [KRPC_V4] = {"nodes", "n4", ENDPOINT_COMPACT_V4},
    [KRPC_V6] = {"nodes6", "n6", ENDPOINT_COMPACT_V6},
};

static const char *const KINDS[] = {[KRPC_QUERY] = "q", [KRPC_REPLY] = "r", [KRPC_ERROR] = "e"};

static span get_string(bencode dictionary, const char *key)
{
    return bencode_string(bencode_get(dictionary, key));
}

static bool read_id(bencode dictionary, const char *key, node_id *out)
{
    span bytes = get_string(dictionary, key);
    if (bytes.size != NODE_ID_SIZE)
        return false;
    memcpy(out->bytes, bytes.data, NODE_ID_SIZE);
    return true;
}

static bool read_address(span bytes, endpoint *out)
{
    if (bytes.size != ENDPOINT_COMPACT_V4 && bytes.size != ENDPOINT_COMPACT_V6)
        return false;
    *out = endpoint_from_compact(bytes.data, bytes.size);
    return true;
}

size_t krpc_read_nodes(span compact, krpc_family family, krpc_node *out, size_t max)
{
    size_t address_size = FAMILIES[family].address_size;
    size_t step = NODE_ID_SIZE + address_size;
    size_t count = 0;
    for (size_t at = 0; compact.data && at + step <= compact.size && count < max; at += step) {
        memcpy(out[count].id.bytes, compact.data + at, NODE_ID_SIZE);
        out[count].address = endpoint_from_compact(compact.data + at + NODE_ID_SIZE, address_size);
        count += krpc_family_of(&out[count].address) == family;
    }
    return count;
}

static krpc_fault read_announce(bencode arguments, krpc_message *out)
{
    int64_t port = bencode_integer(bencode_get(arguments, "port"), 0);
    out->port = port > 0 && port <= UINT16_MAX ? (uint16_t)port : 0;
    out->implied_port = bencode_integer(bencode_get(arguments, "implied_port"), 0) != 0;
    out->token = get_string(arguments, "token");
    if (out->port == 0 && !out->implied_port)
        return (krpc_fault){KRPC_PROTOCOL_ERROR, "invalid port"};
    return (krpc_fault){0};
}

static krpc_fault read_query(span name, bencode arguments, krpc_message *out)
{
    if (!read_id(arguments, "id", &out->sender))
        return (krpc_fault){KRPC_PROTOCOL_ERROR, "invalid id"};
    bencode_cursor wants = bencode_items(bencode_get(arguments, "want"));
    for (bencode item; bencode_next(&wants, &item);)
        for (size_t family = 0; family < KRPC_FAMILIES; family++)
            out->want[family] |= span_is(bencode_string(item), FAMILIES[family].want);

    for (size_t i = 0; i < COUNT_OF(METHODS); i++) {
        if (!span_is(name, METHODS[i].name))
            continue;
        out->method = (krpc_method)i;
        if (METHODS[i].target_key && !read_id(arguments, METHODS[i].target_key, &out->target))
            return (krpc_fault){KRPC_PROTOCOL_ERROR, "invalid target or info_hash"};
        return out->method == KRPC_ANNOUNCE_PEER ? read_announce(arguments, out) : (krpc_fault){0};
    }
    out->method = KRPC_FIND_NODE;
    if (read_id(arguments, "target", &out->target) || read_id(arguments, "info_hash", &out->target))
        return (krpc_fault){0};
    return (krpc_fault){KRPC_METHOD_UNKNOWN, "method unknown"};
}

static bool read_reply(bencode values, krpc_message *out)
{
    out->token = get_string(values, "token");
    for (krpc_family family = 0; family < KRPC_FAMILIES; family++) {
        span compact = get_string(values, FAMILIES[family].nodes_key);
        out->has_nodes[family] = compact.data != NULL;
        out->node_count[family] =
            krpc_read_nodes(compact, family, out->nodes[family], KRPC_NODES_MAX);
    }
    bencode_cursor peers = bencode_items(bencode_get(values, "values"));
    for (bencode item; out->peer_count < KRPC_PEERS_MAX && bencode_next(&peers, &item);)
        out->peer_count += read_address(bencode_string(item), &out->peers[out->peer_count]);
    return read_id(values, "id", &out->sender);
}

static void read_error(bencode details, krpc_message *out)
{
    bencode_cursor items = bencode_items(details);
    bencode first;
    int64_t code = bencode_next(&items, &first) ? bencode_integer(first, 0) : 0;
    out->fault.code = code > 0 && code <= INT16_MAX ? (int)code : 0;
}

bool krpc_parse(span packet, krpc_message *out)
{
    bencode top;
    if (bencode_parse(packet, &top, NULL) != BT_OK)
        return false;
    *out = (krpc_message){.transaction = get_string(top, "t")};
    if (!out->transaction.data)
        return false;
    read_address(get_string(top, "ip"), &out->seen_as);
    span kind = get_string(top, "y");
    if (span_is(kind, KINDS[KRPC_QUERY])) {
        out->kind = KRPC_QUERY;
        out->read_only = bencode_integer(bencode_get(top, "ro"), 0) != 0;
        out->fault = read_query(get_string(top, "q"), bencode_get(top, "a"), out);
        return true;
    }
    if (span_is(kind, KINDS[KRPC_REPLY])) {
        out->kind = KRPC_REPLY;
        return read_reply(bencode_get(top, "r"), out);
    }
    out->kind = KRPC_ERROR;
    read_error(bencode_get(top, "e"), out);
    return span_is(kind, KINDS[KRPC_ERROR]);
}

static void put_id(buffer *out, const char *key, const node_id *id)
{
    bencode_put_string_field(out, key, (span){id->bytes, NODE_ID_SIZE});
}

static void put_address(buffer *out, const endpoint *address)
{
    uint8_t compact[ENDPOINT_COMPACT_V6];
    bencode_put_string(out, (span){compact, endpoint_to_compact(address, compact)});
}

void krpc_put_nodes(buffer *out, const krpc_node *nodes, size_t count)
{
    size_t address_size = count ? FAMILIES[krpc_family_of(&nodes->address)].address_size : 0;
    buffer_format(out, "%zu:", count * (NODE_ID_SIZE + address_size));
    for (size_t i = 0; i < count; i++) {
        uint8_t compact[ENDPOINT_COMPACT_V6];
        buffer_append(out, nodes[i].id.bytes, NODE_ID_SIZE);
        buffer_append(out, compact, endpoint_to_compact(&nodes[i].address, compact));
    }
}

static void put_query(buffer *out, const krpc_message *m)
{
    bool announces = m->method == KRPC_ANNOUNCE_PEER;
    bencode_put_text(out, "a");
    bencode_open_dictionary(out);
    put_id(out, "id", &m->sender);
    if (announces && m->implied_port)
        bencode_put_integer_field(out, "implied_port", 1);
    if (METHODS[m->method].target_key)
        put_id(out, METHODS[m->method].target_key, &m->target);
    if (announces) {
        bencode_put_integer_field(out, "port", m->port);
        bencode_put_string_field(out, "token", m->token);
    }
    if (m->want[KRPC_V4] || m->want[KRPC_V6]) {
        bencode_put_text(out, "want");
        bencode_open_list(out);
        for (size_t family = 0; family < KRPC_FAMILIES; family++)
            if (m->want[family])
                bencode_put_text(out, FAMILIES[family].want);
        bencode_close(out);
    }
    bencode_close(out);
    bencode_put_text_field(out, "q", METHODS[m->method].name);
    if (m->read_only)
        bencode_put_integer_field(out, "ro", 1);
}

static void put_seen_as(buffer *out, const krpc_message *m)
{
    if (m->seen_as.port == 0)
        return;
    bencode_put_text(out, "ip");
    put_address(out, &m->seen_as);
}

static void put_reply(buffer *out, const krpc_message *m, size_t peer_count)
{
    put_seen_as(out, m);
    bencode_put_text(out, "r");
    bencode_open_dictionary(out);
    put_id(out, "id", &m->sender);
    for (size_t family = 0; family < KRPC_FAMILIES; family++) {
        if (m->has_nodes[family]) {
            bencode_put_text(out, FAMILIES[family].nodes_key);
            krpc_put_nodes(out, m->nodes[family], m->node_count[family]);
        }
    }
    if (m->token.size > 0)
        bencode_put_string_field(out, "token", m->token);
    if (peer_count > 0) {
        bencode_put_text(out, "values");
        bencode_open_list(out);
        for (size_t i = 0; i < peer_count; i++)
            put_address(out, &m->peers[i]);
        bencode_close(out);
    }
    bencode_close(out);
}

static void put_error(buffer *out, const krpc_message *m)
{
    bencode_put_text(out, "e");
    bencode_open_list(out);
    bencode_put_integer(out, m->fault.code);
    bencode_put_text(out, m->fault.text ? m->fault.text : "");
    bencode_close(out);
    put_seen_as(out, m);
}

static bool put_message(buffer *out, const krpc_message *m, size_t peer_count)
{
    out->size = 0;
    out->overflowed = false;
    bencode_open_dictionary(out);
    if (m->kind == KRPC_QUERY)
        put_query(out, m);
    else if (m->kind == KRPC_REPLY)
        put_reply(out, m, peer_count);
    else
        put_error(out, m);
    bencode_put_string_field(out, "t", m->transaction);
    bencode_put_text_field(out, "y", KINDS[m->kind]);
    bencode_close(out);
    return !out->overflowed;
}

bool krpc_write(buffer *out, const krpc_message *message)
{
    if (!put_message(out, message, 0))
        return false;
    size_t size = out->size + strlen("6:valuesle");
    size_t fitting = 0;
    for (; fitting < message->peer_count; fitting++) {
        size += endpoint_is_v4(&message->peers[fitting]) ? strlen("6:") + ENDPOINT_COMPACT_V4
                                                         : strlen("18:") + ENDPOINT_COMPACT_V6;
        if (size > out->maximum)
            break;
    }
    return fitting == 0 || put_message(out, message, fitting);
}

const char *krpc_name(const krpc_message *message)
{
    if (message->kind == KRPC_QUERY)
        return METHODS[message->method].name;
    return message->kind == KRPC_REPLY ? "reply" : "error";
}
