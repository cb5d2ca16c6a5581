#include "tracker/settings.h"

#include "base/error.h"
#include "base/memory.h"
#include "options/config.h"
#include "options/text_file.h"

enum {
    DEFAULT_PORT = 6969,
    INTERVAL_MAX_S = 86400,
    CAP_MAX = 100000000,
    TOKEN_LENGTH_MAX = 256,
};

enum {
    HTTP,
    UDP,
    DB,
    TORRENTS,
    INTERVAL,
    CONFIG,
    TOKEN,
    TOKEN_FILE,
    TRUSTED_PROXY,
    ALLOW_IP,
    MAX_TORRENTS,
    MAX_PEERS,
    MAX_ADDRESS_TORRENTS,
    MAX_ADDRESS_PEERS,
    NATS,
    CLUSTER, /* from here to NATS_KEY, they need NATS */
    EPHEMERAL,
    MULTICAST,
    MAX_STREAM_BYTES,
    NATS_USER,
    NATS_PASSWORD,
    NATS_TOKEN,
    NATS_CREDS,
    NATS_CA,
    NATS_CERT,
    NATS_KEY,
    LOG,
    VERBOSE,
};

#define A_FILE .kind = OPTION_PATH, .placeholder = "FILE"
#define A_SECRET .kind = OPTION_NAME, .placeholder = "SECRET", .secret = true
#define A_CAP .kind = OPTION_WHOLE, .placeholder = "N", .minimum = 1, .maximum = CAP_MAX

static const option OPTIONS[] = {
    [HTTP] = {.heading = "Serving",
              .name = "http",
              .kind = OPTION_LISTEN,
              .placeholder = "ADDR:PORT",
              .help = "where to serve HTTP announces and the page (default: as --udp, or port 6969 "
                      "of every address)"},
    [UDP] = {.name = "udp",
             .kind = OPTION_LISTEN,
             .placeholder = "ADDR:PORT",
             .help = "where to serve UDP announces (default: as --http)"},
    [DB] = {.name = "db",
            .kind = OPTION_PATH,
            .placeholder = "FILE",
            .help = "the SQLite file (default: bittorrent-tracker.db)"},
    [TORRENTS] =
        {.name = "torrents",
         .kind = OPTION_PATH,
         .placeholder = "LIST",
         .help =
             "host only these: a .torrent path or a hex info hash on each line; reread on SIGHUP"},
    [INTERVAL] =
        {.name = "interval",
         .kind = OPTION_WHOLE,
         .placeholder = "SECONDS",
         .minimum = 1,
         .maximum = INTERVAL_MAX_S,
         .help = "between a peer's announces; silent peers expire after twice that (default 1800)"},
    [CONFIG] = {.name = "config",
                .kind = OPTION_PATH,
                .placeholder = "FILE",
                .not_in_file = true,
                .help = "read long options from lines of \"key = value\"; the command line wins"},
    [TOKEN] = {.name = "token", A_SECRET},
    [TOKEN_FILE] = {.heading = "Trust",
                    .name = "token-file",
                    .kind = OPTION_PATH,
                    .placeholder = "FILE",
                    .help = "holds the token that shows hashes, names and peers to other machines; "
                            "or put \"token = SECRET\" in the config file"},
    [TRUSTED_PROXY] = {.name = "trusted-proxy",
                       .kind = OPTION_IP,
                       .placeholder = "ADDR",
                       .repeats = true,
                       .help = "believe its X-Forwarded-For; may be repeated"},
    [ALLOW_IP] = {.name = "allow-ip", .help = "believe the address that an announce names"},
    [MAX_TORRENTS] = {.heading = "Caps",
                      .name = "max-torrents",
                      A_CAP,
                      .help = "in all (default 200000)"},
    [MAX_PEERS] = {.name = "max-peers", A_CAP, .help = "in all (default 2000000)"},
    [MAX_ADDRESS_TORRENTS] = {.name = "max-address-torrents",
                              A_CAP,
                              .help = "that one address may add (default 5000)"},
    [MAX_ADDRESS_PEERS] = {.name = "max-address-peers",
                           A_CAP,
                           .help = "that one address may add (default 10000)"},
    [NATS] = {.heading = "Cluster",
              .name = "nats",
              .kind = OPTION_NAME,
              .placeholder = "URLS",
              .help = "act as one with the other trackers on these NATS servers: "
                      "nats://A:4222,nats://B:4222"},
    [CLUSTER] = {.name = "cluster",
                 .kind = OPTION_NAME,
                 .placeholder = "NAME",
                 .help = "tells clusters on the same servers apart (default: tracker)"},
    [EPHEMERAL] = {.name = "ephemeral", .help = "delete this node's database on a clean exit"},
    [MULTICAST] = {.name = "multicast",
                   .kind = OPTION_LISTEN,
                   .placeholder = "GROUP:PORT",
                   .help = "hear UDP announces on this group too, and answer them while master"},
    [MAX_STREAM_BYTES] =
        {.name = "max-stream-bytes",
         .kind = OPTION_WHOLE,
         .placeholder = "N",
         .minimum = MIB, /* holds the largest batch */
         .maximum = INT64_MAX,
         .help =
             "of changes that the servers keep, if this node creates the stream (default 256 MiB)"},
    [NATS_USER] = {.name = "nats-user",
                   .kind = OPTION_NAME,
                   .placeholder = "NAME",
                   .help = "log in with \"nats-password = SECRET\" from the config file; or put "
                           "\"nats-token = SECRET\" there"},
    [NATS_PASSWORD] = {.name = "nats-password", A_SECRET},
    [NATS_TOKEN] = {.name = "nats-token", A_SECRET},
    [NATS_CREDS] = {.name = "nats-creds", A_FILE, .help = "log in with this .creds file"},
    [NATS_CA] = {.name = "nats-ca",
                 A_FILE,
                 .help = "demand TLS, and trust this authority; a tls:// URL trusts the system's"},
    [NATS_CERT] = {.name = "nats-cert", A_FILE, .help = "show the servers this certificate"},
    [NATS_KEY] = {.name = "nats-key", A_FILE, .help = "the certificate's private key"},
    [LOG] = {.heading = "Output",
             .name = "log",
             .letter = 'l',
             .kind = OPTION_PATH,
             .placeholder = "FILE",
             .help = "log to this file as well as to standard error"},
    [VERBOSE] = {.name = "verbose",
                 .letter = 'v',
                 .help = "log the totals each second that they change"},
};

const syntax SETTINGS_SYNTAX = {
    .name = "bittorrent-tracker",
    .synopsis = "[OPTIONS]",
    .summary = "Serve a BitTorrent tracker over HTTP and UDP, with a page of statistics.",
    .notes = "ADDR:PORT is 192.0.2.1:6969, [2001:db8::1]:6969, or a port alone for every address. "
             "Port 0 takes a free one. The addresses in use go to standard output.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

static bt_status set_token(settings *s, const char *token, bt_error *error)
{
    size_t length = 0;
    while (token[length] > ' ' && token[length] <= '~')
        length++;
    if (token[length] || length == 0 || length > TOKEN_LENGTH_MAX)
        return error_set(error, BT_INVALID,
                         "the token must be 1 to %d ASCII letters, digits or signs, without spaces",
                         TOKEN_LENGTH_MAX);
    s->token = memory_copy_text(token);
    return BT_OK;
}

static bt_status read_token_line(void *context, char *line, bt_error *error)
{
    settings *s = context;
    if (s->token)
        return error_set(error, BT_INVALID, "expected the token alone, on one line");
    const char *token = text_file_value(line, error);
    return token ? set_token(s, token, error) : BT_INVALID;
}

static bt_status read_token(const option_value *values, settings *s, bt_error *error)
{
    const char *path = values[TOKEN_FILE].text;
    if (!path)
        return values[TOKEN].text ? set_token(s, values[TOKEN].text, error) : BT_OK;
    bt_status status = text_file_read(path, read_token_line, s, error);
    if (status == BT_OK && !s->token)
        return error_set(error, BT_INVALID,
                         "\"%s\" holds no token; quote one that begins with # or ;", path);
    return status;
}

/* Whoever keeps one protocol to loopback does not expect the other to be open to the world. */
static endpoint listen_address(const option_value *own, const option_value *other)
{
    endpoint address = {.port = DEFAULT_PORT};
    if (own->text || other->text)
        option_listen_address(own->text ? own->text : other->text, &address);
    return address;
}

static bt_status read_cluster(const option_value *values, settings *s, bt_error *error)
{
    for (size_t row = CLUSTER; row <= NATS_KEY; row++)
        if (values[row].count && !values[NATS].text)
            return error_set(error, BT_INVALID, "--%s needs --nats", OPTIONS[row].name);
    s->broker = (broker_settings){
        .urls = values[NATS].text,
        .name = values[CLUSTER].text ? values[CLUSTER].text : "tracker",
        .user = values[NATS_USER].text,
        .password = values[NATS_PASSWORD].text,
        .token = values[NATS_TOKEN].text,
        .credentials_path = values[NATS_CREDS].text,
        .authority_path = values[NATS_CA].text,
        .certificate_path = values[NATS_CERT].text,
        .key_path = values[NATS_KEY].text,
    };
    s->ephemeral = values[EPHEMERAL].count > 0;
    s->stream_bytes_max = values[MAX_STREAM_BYTES].number;
    const char *group = values[MULTICAST].text;
    if (group && (!option_listen_address(group, &s->multicast) ||
                  !endpoint_is_multicast(&s->multicast) || s->multicast.port == 0))
        return error_set(
            error, BT_INVALID,
            "--multicast takes a multicast group and a port, such as 239.192.0.69:6969");
    return BT_OK;
}

bt_status settings_read(arguments *a, settings *out, bt_error *error)
{
    const option_value *values = a->values;
    *out = (settings){0};
    if (values[CONFIG].text && config_read(a, values[CONFIG].text, error) != BT_OK)
        return BT_INVALID;
    *out = (settings){
        .http = listen_address(&values[HTTP], &values[UDP]),
        .udp = listen_address(&values[UDP], &values[HTTP]),
        .database_path = values[DB].text ? values[DB].text : "bittorrent-tracker.db",
        .list_path = values[TORRENTS].text,
        .log_path = values[LOG].text,
        .proxies = memory_new(values[TRUSTED_PROXY].count + 1, sizeof(endpoint)),
        .proxy_count = values[TRUSTED_PROXY].count,
        .allow_ip = values[ALLOW_IP].count > 0,
        .verbose = values[VERBOSE].count > 0,
        .registry.interval_s = (uint32_t)values[INTERVAL].number,
        .registry.torrents_max = (uint32_t)values[MAX_TORRENTS].number,
        .registry.peers_max = (uint32_t)values[MAX_PEERS].number,
        .registry.address_torrents_max = (uint32_t)values[MAX_ADDRESS_TORRENTS].number,
        .registry.address_peers_max = (uint32_t)values[MAX_ADDRESS_PEERS].number,
    };
    for (size_t i = 0; i < out->proxy_count; i++)
        endpoint_from_ip(values[TRUSTED_PROXY].texts[i], 0, &out->proxies[i]);
    return read_cluster(values, out, error) == BT_OK ? read_token(values, out, error) : BT_INVALID;
}

void settings_free(settings *s)
{
    free(s->token);
    free(s->proxies);
}
