#include "tracker/cluster/broker.h"

#include "base/bytes.h"
#include "base/error.h"
#include "base/memory.h"
#include "tracker/rounds.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum {
    SERVERS_MAX = 16,
    REPLICAS_WANTED = 3,
    CONNECT_WAIT_MS = 1000,
    RETRY_MS = 250,
    PING_MS = 1000,
    PINGS_UNANSWERED_MAX = 3,
    WRITE_WAIT_MS = 2000,
    /* Servers that start together must not be taken for a smaller cluster. */
    SHORTAGE_PATIENCE_MS = 8000,
    NEWS_SIZE = 512,
};

static const char NAME_LETTERS[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";

struct broker {
    const char *name;
    log_source log;
    natsOptions *options;
    natsConnection *_Atomic connection;
    jsCtx *_Atomic jetstream;
    _Atomic msec short_since; /* when the servers were first too few for three replicas, or 0 */
    rounds *rounds;
    char news[NEWS_SIZE]; /* the thread's last line in the log */
};

/* What follows the scheme and any secret. */
static const char *host_of(const char *url)
{
    const char *at = strrchr(url, '@'), *scheme_end = strstr(url, "://");
    if (at)
        return at + 1;
    return scheme_end ? scheme_end + strlen("://") : url;
}

static bool has_scheme(const char *url, const char *scheme)
{
    return strncmp(url, scheme, strlen(scheme)) == 0;
}

static bool is_server_url(const char *url)
{
    const char *host = host_of(url), *colon = strrchr(host, ':');
    if (colon && !strchr(colon, ']')) {
        char *end;
        long port = strtol(colon + 1, &end, 10);
        if (*end || port < 1 || port > UINT16_MAX || colon == host)
            return false;
    }
    return (has_scheme(url, "nats://") || has_scheme(url, "tls://")) && *host &&
           !strpbrk(host, " /");
}

/* A URL is never quoted, as it may hold a secret. */
static bt_status set_servers(natsOptions *options, const char *list, bt_error *error)
{
    char *copy = memory_copy_text(list), *rest = copy;
    const char *urls[SERVERS_MAX];
    int count = 0;
    bool good = true;
    while (good && rest && count < SERVERS_MAX) {
        const char *url = strsep(&rest, ",");
        url += strspn(url, " ");
        urls[count++] = url;
        good = is_server_url(url) &&
               (!has_scheme(url, "tls://") || natsOptions_SetSecure(options, true) == NATS_OK);
    }
    good = good && !rest && natsOptions_SetServers(options, urls, count) == NATS_OK;
    free(copy);
    return good ? BT_OK
                : error_set(error, BT_INVALID,
                            "--nats takes up to %d of nats://HOST:PORT or tls://HOST:PORT, "
                            "separated by commas; see number %d",
                            SERVERS_MAX, count);
}

static bt_status refuse_file(const char *option, const char *path, bt_error *error)
{
    return error_set(error, BT_INVALID, "%s \"%s\" is not a readable PEM file of that kind: %s",
                     option, path, nats_GetLastError(NULL));
}

static bt_status set_trust(natsOptions *options, const broker_settings *s, bt_error *error)
{
    if (!s->certificate_path != !s->key_path)
        return error_set(error, BT_INVALID, "give --nats-cert and --nats-key together");
    if (!s->user != !s->password)
        return error_set(error, BT_INVALID, "give nats-user and nats-password together");
    if (s->credentials_path && access(s->credentials_path, R_OK) != 0)
        return error_set(error, BT_INVALID, "cannot read --nats-creds \"%s\": %m",
                         s->credentials_path);
    if (s->authority_path &&
        natsOptions_LoadCATrustedCertificates(options, s->authority_path) != NATS_OK)
        return refuse_file("--nats-ca", s->authority_path, error);
    if (s->certificate_path &&
        natsOptions_LoadCertificatesChain(options, s->certificate_path, s->key_path) != NATS_OK)
        return refuse_file("--nats-cert, or the key of", s->certificate_path, error);
    if (((s->authority_path || s->key_path) && natsOptions_SetSecure(options, true) != NATS_OK) ||
        (s->user && natsOptions_SetUserInfo(options, s->user, s->password) != NATS_OK) ||
        (s->token && natsOptions_SetToken(options, s->token) != NATS_OK) ||
        (s->credentials_path &&
         natsOptions_SetUserCredentialsFromFiles(options, s->credentials_path, NULL) != NATS_OK))
        return error_set(error, BT_INVALID, "bad NATS credentials: %s", nats_GetLastError(NULL));
    return BT_OK;
}

static void set_timing(natsOptions *options)
{
    natsOptions_SetTimeout(options, CONNECT_WAIT_MS);
    natsOptions_SetMaxReconnect(options, -1);
    natsOptions_SetReconnectWait(options, RETRY_MS);
    natsOptions_SetReconnectBufSize(options, 1); /* 0 would be the default of 8 MiB */
    natsOptions_SetFailRequestsOnDisconnect(options, true);
    natsOptions_SetPingInterval(options, PING_MS);
    natsOptions_SetMaxPingsOut(options, PINGS_UNANSWERED_MAX);
    natsOptions_SetWriteDeadline(options, WRITE_WAIT_MS);
    natsOptions_SetSendAsap(options, true);
}

/* Says nothing twice in a row. */
static void tell(broker *b, bt_log_level level, const char *what, const char *detail)
{
    char news[NEWS_SIZE];
    snprintf(news, sizeof news, "%s%s", what, detail);
    if (strcmp(news, b->news) != 0)
        log_write(&b->log, level, "%s", news);
    memcpy(b->news, news, sizeof news);
}

static void connect_first(broker *b)
{
    natsConnection *connection = NULL;
    jsCtx *jetstream = NULL;
    natsStatus status = natsConnection_Connect(&connection, b->options);
    if (status == NATS_OK)
        status =
            natsConnection_JetStream(&jetstream, connection, &(jsOptions){.Wait = BROKER_WAIT_MS});
    if (status == NATS_OK) {
        b->connection = connection;
        b->jetstream = jetstream;
        return;
    }
    natsConnection_Destroy(connection);
    tell(b, BT_LOG_WARNING,
         "cannot connect to a broker, and will keep trying: ", natsStatus_GetText(status));
}

static void report_connection(broker *b)
{
    char url[NEWS_SIZE] = "";
    natsConnection_GetConnectedUrl(b->connection, url, sizeof url);
    /* A URL that was cut short may end within its secret. */
    if (*url)
        tell(b, BT_LOG_INFO, "connected to the broker ",
             strlen(url) < sizeof url - 1 ? host_of(url) : "");
    else if (natsConnection_IsClosed(b->connection))
        tell(b, BT_LOG_ERROR, "the brokers turned this node away; ",
             "check its credentials and restart it");
    else
        tell(b, BT_LOG_WARNING, "lost the broker, and will keep trying", "");
}

static msec keep_connected(void *context)
{
    broker *b = context;
    if (!b->connection)
        connect_first(b);
    if (b->connection)
        report_connection(b);
    return clock_now() + RETRY_MS;
}

static void broker_free(broker *b)
{
    jsCtx_Destroy(b->jetstream);
    natsConnection_Destroy(b->connection);
    natsOptions_Destroy(b->options);
    nats_CloseAndWait(CONNECT_WAIT_MS);
    free(b);
}

bt_status broker_open(const broker_settings *settings, logger *l, broker **out, bt_error *error)
{
    size_t length = strspn(settings->name, NAME_LETTERS);
    if (settings->name[length] || length == 0 || length > BROKER_NAME_LENGTH_MAX)
        return error_set(error, BT_INVALID, "--cluster takes 1 to %d letters, digits, - and _",
                         BROKER_NAME_LENGTH_MAX);
    broker *b = memory_new(1, sizeof *b);
    b->name = settings->name;
    b->log = log_source_make(l, 0, "broker");
    bt_status status = natsOptions_Create(&b->options) == NATS_OK
                           ? set_servers(b->options, settings->urls, error)
                           : error_set(error, BT_SYSTEM, "cannot start the NATS library");
    if (status == BT_OK)
        status = set_trust(b->options, settings, error);
    if (status == BT_OK) {
        set_timing(b->options);
        b->rounds = rounds_start("broker", keep_connected, b);
        if (!b->rounds)
            status = error_set(error, BT_SYSTEM, "cannot start a thread: %m");
    }
    if (status == BT_OK)
        *out = b;
    else
        broker_free(b);
    return status;
}

void broker_close(broker *b)
{
    if (!b)
        return;
    rounds_stop(b->rounds);
    broker_free(b);
}

natsConnection *broker_connection(broker *b)
{
    return b->jetstream ? b->connection : NULL;
}

jsCtx *broker_jetstream(broker *b)
{
    return b->jetstream;
}

bool broker_is_connected(broker *b)
{
    return b->jetstream && natsConnection_Status(b->connection) == NATS_CONN_STATUS_CONNECTED;
}

const char *broker_name(const broker *b)
{
    return b->name;
}

/* How many replicas to ask for after a failure to create `replicas`, or 0 to give up. Creating a
 * bucket returns no error code, which leaves the server's words. */
static int fewer_replicas(broker *b, int replicas)
{
    const char *words = nats_GetLastError(NULL);
    if (!words || replicas == 1)
        return 0;
    if (strstr(words, "non-clustered"))
        return 1;
    if (!strstr(words, "no suitable peers") && !strstr(words, "insufficient resources"))
        return 0;
    msec unset = 0, now = clock_now();
    atomic_compare_exchange_strong(&b->short_since, &unset, now);
    return now - b->short_since >= SHORTAGE_PATIENCE_MS ? replicas - 1 : 0;
}

/* A stream that was made on fewer servers grows if there are more. */
static natsStatus find_stream(broker *b, const char *name)
{
    if (!broker_is_connected(b))
        return NATS_CONNECTION_DISCONNECTED;
    jsStreamInfo *info = NULL;
    natsStatus status = js_GetStreamInfo(&info, b->jetstream, name, NULL, NULL);
    if (status == NATS_OK && info->Config->Replicas < REPLICAS_WANTED && info->Cluster &&
        info->Cluster->Name) {
        info->Config->Replicas = REPLICAS_WANTED;
        js_UpdateStream(NULL, b->jetstream, info->Config, NULL, NULL);
    }
    jsStreamInfo_Destroy(info);
    return status;
}

static void report_creation(broker *b, const char *name, int replicas)
{
    log_write(&b->log, replicas < REPLICAS_WANTED ? BT_LOG_WARNING : BT_LOG_INFO,
              "created %s on %d broker%s", name, replicas, replicas == 1 ? "" : "s");
}

natsStatus broker_ensure_stream(broker *b, jsStreamConfig *config)
{
    natsStatus status = find_stream(b, config->Name);
    if (status != NATS_NOT_FOUND)
        return status;
    for (int replicas = REPLICAS_WANTED; replicas > 0; replicas = fewer_replicas(b, replicas)) {
        config->Replicas = replicas;
        status = js_AddStream(NULL, b->jetstream, config, NULL, NULL);
        if (status == NATS_OK) {
            report_creation(b, config->Name, replicas);
            break;
        }
    }
    return status;
}

natsStatus broker_ensure_bucket(broker *b, kvConfig *config, kvStore **out)
{
    char *stream = memory_format("KV_%s", config->Bucket);
    natsStatus status = find_stream(b, stream);
    free(stream);
    if (status != NATS_NOT_FOUND)
        return status == NATS_OK ? js_KeyValue(out, b->jetstream, config->Bucket) : status;
    for (int replicas = REPLICAS_WANTED; replicas > 0; replicas = fewer_replicas(b, replicas)) {
        config->Replicas = replicas;
        status = js_CreateKeyValue(out, b->jetstream, config);
        if (status == NATS_OK) {
            report_creation(b, config->Bucket, replicas);
            break;
        }
    }
    return status;
}
