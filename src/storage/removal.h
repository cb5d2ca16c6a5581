/* Deletes what a torrent has put in the output folder, and nothing else. */
#pragma once

#include "base/log.h"
#include "storage/file_set.h"

/* storage_delete() gives the contract. Close the set afterwards. */
bt_status removal_run(const bt_metainfo *metainfo, file_set *files, const log_source *log,
                      bt_error *error);
