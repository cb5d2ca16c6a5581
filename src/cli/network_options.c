#include "cli/network_options.h"

#include "options/line.h"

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
        return line_format("%s/bittorrent%s", state, leaf);
    return home && *home == '/' ? line_format("%s/.local/state/bittorrent%s", home, leaf) : NULL;
}

bt_session_options network_options_read(const option_value *values)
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
    o.dht_state_path = o.dht ? network_options_state_path("/dht.dat") : NULL;
    return o;
}

void network_options_free(bt_session_options *options)
{
    free((void *)options->dht_state_path);
}
