#include "tracker/cluster/batch.h"

#include "base/memory.h"

enum {
    FORMAT_VERSION = 1,
    IS_CLAIM = 0x01,
    HEADER_SIZE = 26,
    MINUTE_SIZE = 40,
    ROW_SIZE = 20,
    PREFIX_SIZE = 4,
};

/* Far above any real count or time, and far enough below INT64_MAX for sums. */
#define NUMBER_MAX ((uint64_t)1 << 60)

static uint8_t *add_item(batch_draft *d, buffer *part, size_t size)
{
    if (part->size == 0)
        *part = buffer_make(SIZE_MAX / 2);
    d->items++;
    return buffer_extend(part, size);
}

void batch_add_change(batch_draft *d, const change *c)
{
    change_pack_add(&d->changes, c);
    d->items++;
}

void batch_add_minute(batch_draft *d, const history_sample *minute)
{
    const uint64_t fields[] = {(uint64_t)minute->start_s, minute->seeders, minute->leechers,
                               minute->torrents, minute->completed};
    uint8_t *at = add_item(d, &d->minutes, MINUTE_SIZE);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        store_u64(at + i * sizeof *fields, fields[i]);
}

void batch_add_row(batch_draft *d, ledger_row row)
{
    uint8_t *at = add_item(d, &d->rows, ROW_SIZE);
    store_u32(at, row.slot);
    store_u64(at + 4, row.name);
    store_u64(at + 12, row.value);
}

void batch_finish(batch_draft *d, batch_header header, buffer *out)
{
    uint8_t head[HEADER_SIZE] = {FORMAT_VERSION, header.is_claim ? IS_CLAIM : 0};
    store_u64(head + 2, header.sender);
    store_u64(head + 10, header.number);
    store_u32(head + 18, (uint32_t)(d->minutes.size / MINUTE_SIZE));
    store_u32(head + 22, (uint32_t)(d->rows.size / ROW_SIZE));
    buffer_append(out, head, sizeof head);
    buffer *parts[] = {&d->minutes, &d->rows, &d->changes.bytes};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (parts[i]->size > 0)
            buffer_append(out, parts[i]->data, parts[i]->size);
        buffer_free(parts[i]);
    }
    *d = (batch_draft){0};
}

static void check_change(void *context, const change *c)
{
    bool *sound = context;
    *sound = *sound && (uint64_t)c->at <= NUMBER_MAX && c->completed <= NUMBER_MAX;
}

static bool is_sound(const batch *b)
{
    bool sound = true;
    for (size_t at = 0; at < b->minute_count * MINUTE_SIZE; at += sizeof(uint64_t))
        sound = sound && load_u64(b->minutes + at) <= NUMBER_MAX;
    for (size_t i = 0; i < b->row_count; i++)
        sound = sound && batch_row(b, i).slot < LEDGER_SLOTS;
    return (b->changes.size == 0 || change_pack_read(b->changes, check_change, &sound)) && sound;
}

batch_verdict batch_parse(span bytes, batch *out)
{
    const uint8_t *head = bytes.data;
    if (bytes.size > 0 && head[0] > FORMAT_VERSION)
        return BATCH_NEWER;
    if (bytes.size < HEADER_SIZE || head[0] != FORMAT_VERSION || head[1] > IS_CLAIM)
        return BATCH_MALFORMED;
    *out = (batch){
        .header = {load_u64(head + 2), load_u64(head + 10), head[1] == IS_CLAIM},
        .minute_count = load_u32(head + 18),
        .row_count = load_u32(head + 22),
        .minutes = head + HEADER_SIZE,
    };
    uint64_t fixed = HEADER_SIZE + (uint64_t)out->minute_count * MINUTE_SIZE +
                     (uint64_t)out->row_count * ROW_SIZE;
    if (fixed > bytes.size)
        return BATCH_MALFORMED;
    out->rows = out->minutes + out->minute_count * MINUTE_SIZE;
    out->changes = (span){head + fixed, bytes.size - fixed};
    return is_sound(out) ? BATCH_OK : BATCH_MALFORMED;
}

history_sample batch_minute(const batch *b, size_t index)
{
    const uint8_t *at = b->minutes + index * MINUTE_SIZE;
    return (history_sample){
        .start_s = (int64_t)load_u64(at),
        .peers = load_u64(at + 8) + load_u64(at + 16),
        .seeders = load_u64(at + 8),
        .leechers = load_u64(at + 16),
        .torrents = load_u64(at + 24),
        .completed = load_u64(at + 32),
    };
}

ledger_row batch_row(const batch *b, size_t index)
{
    const uint8_t *at = b->rows + index * ROW_SIZE;
    return (ledger_row){load_u32(at), load_u64(at + 4), load_u64(at + 12)};
}

void batch_visit_changes(const batch *b, change_visitor *visit, void *context)
{
    if (b->changes.size > 0)
        change_pack_read(b->changes, visit, context);
}

void batch_finish_in_series(batch_draft *d, buffer *series)
{
    size_t start = series->size;
    buffer_extend(series, PREFIX_SIZE);
    batch_finish(d, (batch_header){0}, series);
    if (!series->overflowed)
        store_u32(series->data + start, (uint32_t)(series->size - start - PREFIX_SIZE));
}

bool batch_next_in_series(span *rest, span *out)
{
    if (rest->size < PREFIX_SIZE || load_u32(rest->data) > rest->size - PREFIX_SIZE)
        return false;
    *out = (span){rest->data + PREFIX_SIZE, load_u32(rest->data)};
    *rest = (span){out->data + out->size, rest->size - PREFIX_SIZE - out->size};
    return true;
}
