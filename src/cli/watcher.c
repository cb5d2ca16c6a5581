#include "cli/watcher.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"
#include "base/wakeup.h"
#include "cli/watch_file.h"

#include <dirent.h>
#include <poll.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* For network file systems, which tell inotify nothing, and a folder that was replaced. */
    RESCAN_MS = 10000,
    /* A magnet cut short may still parse, and a torrent cut short is not bad yet. */
    SETTLE_MS = 1000,
    SCAN_GAP_MS = 50,
};

typedef enum {
    FILE_WAITING,
    FILE_ADDED, /* and to be renamed once that is durable */
    FILE_DONE,
} file_stage;

typedef struct {
    char *path;
    struct stat seen;
    msec settles_at;
    file_stage stage;
} sighting;

struct watcher {
    const char *folder;
    bt_session *session;
    bt_collection *collection;
    int inotify; /* -1 if the system has none to give */
    wakeup stop;
    pthread_t thread;
    sighting *files; /* in order of path */
    size_t file_count;
    bool folder_is_lost;
};

/* Frees `text`. */
static void tell(const watcher *w, bt_log_level level, char *text)
{
    bt_session_log(w->session, level, text);
    free(text);
}

static bool is_unchanged(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

static int is_candidate(const struct dirent *entry)
{
    return watch_file_kind_of(entry->d_name) != WATCH_FILE_OTHER;
}

static int compare_names(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const sighting *)a)->path, ((const sighting *)b)->path);
}

static void forget_files(watcher *w)
{
    for (size_t i = 0; i < w->file_count; i++)
        free(w->files[i].path);
    free(w->files);
}

/* False unless it is a regular file. What is known of one that has not changed carries over. */
static bool sight(const watcher *w, const char *name, sighting *file)
{
    *file = (sighting){.path = memory_format("%s/%s", w->folder, name),
                       .settles_at = clock_now() + SETTLE_MS};
    if (stat(file->path, &file->seen) != 0 || !S_ISREG(file->seen.st_mode)) {
        free(file->path);
        return false;
    }
    const sighting *known =
        w->files ? bsearch(file, w->files, w->file_count, sizeof *file, compare_paths) : NULL;
    if (known && is_unchanged(&known->seen, &file->seen)) {
        file->settles_at = known->settles_at;
        file->stage = known->stage;
    }
    return true;
}

static bool list_files(watcher *w)
{
    struct dirent **entries;
    int found = scandir(w->folder, &entries, is_candidate, compare_names);
    if (found < 0 && !w->folder_is_lost)
        tell(w, BT_LOG_WARNING,
             memory_format("cannot read the watch folder \"%s\": %m", w->folder));
    w->folder_is_lost = found < 0;
    if (found < 0)
        return false;
    sighting *files = memory_new((size_t)found + 1, sizeof *files);
    size_t count = 0;
    for (int i = 0; i < found; i++) {
        count += sight(w, entries[i]->d_name, &files[count]);
        free(entries[i]);
    }
    free(entries);
    forget_files(w);
    w->files = files;
    w->file_count = count;
    return true;
}

static file_stage try_file(const watcher *w, const sighting *file)
{
    watch_file_kind kind = watch_file_kind_of(strrchr(file->path, '/') + 1);
    bool settled = clock_now() >= file->settles_at && !watch_file_is_being_written(file->path);
    if (kind == WATCH_FILE_MAGNET && !settled)
        return FILE_WAITING;
    bt_source source;
    bt_error error;
    bt_status status = watch_file_load(file->path, kind, &source, &error);
    if (status == BT_OK) {
        bt_entry_id id;
        status = bt_collection_add(w->collection, &source, NULL, &id, &error);
        bt_metainfo_release(source.metainfo);
        bt_magnet_free(source.magnet);
    }
    if (status == BT_OK || status == BT_DUPLICATE)
        return FILE_ADDED;
    if (!settled)
        return FILE_WAITING;
    tell(w, BT_LOG_WARNING, memory_format("left in the watch folder: %s", error.message));
    return FILE_DONE;
}

/* A file that was replaced since it was read is another's, and keeps its name. */
static void retire(const watcher *w, sighting *file)
{
    struct stat now;
    file->stage = FILE_DONE;
    if (stat(file->path, &now) != 0 || !is_unchanged(&now, &file->seen))
        return;
    if (watch_file_retire(file->path))
        tell(w, BT_LOG_INFO, memory_format("took \"%s\" from the watch folder", file->path));
    else
        tell(w, BT_LOG_WARNING,
             memory_format("added \"%s\", but cannot rename it: %m; move it away, or the next "
                           "start adds it again",
                           file->path));
}

static bool is_stopped_within(const watcher *w, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = w->stop.fd, .events = POLLIN}, 1, timeout_ms) > 0;
}

/* Returns how long the next may wait. */
static int scan(watcher *w)
{
    inotify_add_watch(w->inotify, w->folder, IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_ATTRIB);
    if (!list_files(w))
        return RESCAN_MS;
    bool any_waiting = false;
    bool any_added = false;
    for (size_t i = 0; i < w->file_count && !is_stopped_within(w, 0); i++) {
        sighting *file = &w->files[i];
        if (file->stage == FILE_WAITING)
            file->stage = try_file(w, file);
        any_waiting |= file->stage == FILE_WAITING;
        any_added |= file->stage == FILE_ADDED;
    }
    bt_error error;
    bool durable = any_added && bt_collection_flush(w->collection, &error) == BT_OK;
    for (size_t i = 0; durable && i < w->file_count; i++) {
        if (w->files[i].stage == FILE_ADDED)
            retire(w, &w->files[i]);
    }
    return any_waiting ? SETTLE_MS : RESCAN_MS;
}

static void *run(void *argument)
{
    watcher *w = argument;
    do {
        char events[4096];
        while (read(w->inotify, events, sizeof events) > 0)
            continue;
        struct pollfd sources[] = {{.fd = w->stop.fd, .events = POLLIN},
                                   {.fd = w->inotify, .events = POLLIN}};
        poll(sources, COUNT_OF(sources), scan(w));
    } while (!is_stopped_within(w, SCAN_GAP_MS));
    return NULL;
}

static void release(watcher *w)
{
    if (w->inotify >= 0)
        close(w->inotify);
    wakeup_close(&w->stop);
    forget_files(w);
    free(w);
}

bt_status watcher_start(const char *folder, bt_session *session, bt_collection *collection,
                        watcher **out, bt_error *error)
{
    watcher *w = memory_new(1, sizeof *w);
    w->folder = folder;
    w->session = session;
    w->collection = collection;
    w->inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (wakeup_open(&w->stop) && thread_start(&w->thread, "watch", run, w)) {
        *out = w;
        return BT_OK;
    }
    error_set(error, BT_SYSTEM, "cannot watch \"%s\": %m", folder);
    release(w);
    return BT_SYSTEM;
}

void watcher_stop(watcher *w)
{
    if (!w)
        return;
    wakeup_raise(&w->stop);
    thread_join(w->thread);
    release(w);
}
