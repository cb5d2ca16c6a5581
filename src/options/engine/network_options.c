#include "options/engine/network_options.h"

#include "base/memory.h"

#include <stdlib.h>

const char *const NETWORK_ENCRYPTIONS[] = {
    [BT_ENCRYPTION_ALLOW] = "allow",
    [BT_ENCRYPTION_PREFER] = "prefer",
    [BT_ENCRYPTION_REQUIRE] = "require",
    [BT_ENCRYPTION_OFF] = "off",
    NULL,
};

const char *network_options_contradiction(const option_value *values)
{
    if (values[NETWORK_NO_DHT].count && values[NETWORK_DHT_BOOTSTRAP].count)
        return "--no-dht and --dht-bootstrap contradict each other; give one";
    return NULL;
}

/* The XDG rules ignore a relative path. */
char *network_options_state_path(const char *leaf)
{
    const char *state = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");
    if (state && *state == '/')
        return memory_format("%s/bittorrent%s", state, leaf);
    return home && *home == '/' ? memory_format("%s/.local/state/bittorrent%s", home, leaf) : NULL;
}

bt_session_options network_options_read(const option_value *values, const char *state_folder)
{
    bt_session_options o = bt_session_defaults();
    o.port = values[NETWORK_PORT].count ? (int)values[NETWORK_PORT].number : BT_PORT_AUTOMATIC;
    o.bind = values[NETWORK_BIND].text;
    if (values[NETWORK_MAX_PEERS].count)
        o.max_peers = (uint32_t)values[NETWORK_MAX_PEERS].number;
    o.upload_limit = values[NETWORK_UPLOAD_LIMIT].number;
    o.download_limit = values[NETWORK_DOWNLOAD_LIMIT].number;
    if (values[NETWORK_ENCRYPTION].count)
        o.encryption = (bt_encryption)values[NETWORK_ENCRYPTION].number;
    o.portmap = !values[NETWORK_NO_PORTMAP].count;
    o.dht = !values[NETWORK_NO_DHT].count;
    o.pex = !values[NETWORK_NO_PEX].count;
    o.lsd = !values[NETWORK_NO_LSD].count;
    o.dht_bootstrap = values[NETWORK_DHT_BOOTSTRAP].texts;
    o.dht_bootstrap_count = values[NETWORK_DHT_BOOTSTRAP].count;
    if (o.dht)
        o.dht_state_path = state_folder ? memory_format("%s/dht.dat", state_folder)
                                        : network_options_state_path("/dht.dat");
    return o;
}

void network_options_free(bt_session_options *options)
{
    free((void *)options->dht_state_path);
}

/* Returns the fields that it has set. */
static unsigned read_limit(const option_value *value, bt_limit *limit, unsigned switch_field,
                           unsigned rate_field)
{
    if (!value->count)
        return 0;
    limit->enabled = value->number > 0;
    if (!limit->enabled)
        return switch_field;
    limit->rate = value->number;
    return switch_field | rate_field;
}

void network_options_limit(const option_value *values, bt_collection_options *c)
{
    c->overrides |= read_limit(&values[NETWORK_UPLOAD_LIMIT], &c->settings.upload_limit,
                               BT_SET_UPLOAD_ENABLED, BT_SET_UPLOAD_RATE);
    c->overrides |= read_limit(&values[NETWORK_DOWNLOAD_LIMIT], &c->settings.download_limit,
                               BT_SET_DOWNLOAD_ENABLED, BT_SET_DOWNLOAD_RATE);
    if (values[NETWORK_MAX_PEERS].count)
        c->torrent.max_peers = (uint32_t)values[NETWORK_MAX_PEERS].number;
}
